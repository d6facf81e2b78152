import type { Invocation, MessageHeaders } from "../../protocol/messages.js";
import type { MountedHub } from "../mounted-hub.js";
import { tiedToConnection } from "../routing/presence.js";
import { type SendingCall, TargetPicker } from "../routing/target-picker.js";
import type { Call, CallerClients, Connection, Connections, Groups, User, Users } from "../types.js";
import type { Caller } from "./caller.js";

const NO_HEADERS: MessageHeaders = Object.freeze({});

/** The state behind one `call`: its abort reason, and the listeners for the abort. */
export class CallScope implements SendingCall {
  readonly caller: Caller;
  readonly call: Call;
  /** What the client sent. A hook has none. */
  declare readonly message?: Invocation;
  aborted: Error | undefined;
  /** Whose error the call failed with, for the log. */
  failedIn: "handler" | "filter" = "handler";
  #controller: AbortController | undefined;

  constructor(caller: Caller, hub: MountedHub, headers?: MessageHeaders) {
    this.caller = caller;
    this.call = new CallView(this, hub, headers ?? NO_HEADERS);
  }

  get connectionId(): string {
    return this.caller.id;
  }

  /** Made on first use, since most handlers never read it, and making a signal costs more than the rest of a call. */
  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.aborted) this.#controller.abort(this.aborted);
    return this.#controller.signal;
  }

  abort(reason: Error): void {
    this.aborted ??= reason;
    this.#controller?.abort(this.aborted);
  }

  awaitsResult(): void {}
}

class CallView implements Call {
  readonly headers: MessageHeaders;
  readonly #scope: CallScope;
  readonly #hub: MountedHub;

  constructor(scope: CallScope, hub: MountedHub, headers: MessageHeaders) {
    this.headers = headers;
    this.#scope = scope;
    this.#hub = hub;
  }

  get clients(): CallerClients {
    return new TargetPicker(this.#hub.instance.sender.address, this.#scope);
  }

  get groups(): Groups {
    const { groups } = this.#hub.instance.context;
    return { ...groups, watch: tiedToConnection(groups.watch, () => this.#watches()) };
  }

  get users(): Users {
    const { users } = this.#hub.instance.context;
    return { ...users, watch: tiedToConnection(users.watch, () => this.#watches()) };
  }

  get connections(): Connections {
    return this.#hub.instance.context.connections;
  }

  get hubName(): string {
    return this.#hub.name;
  }

  get connection(): Connection {
    return this.#scope.caller.view;
  }

  get user(): User | undefined {
    return this.#scope.caller.auth.user;
  }

  get signal(): AbortSignal {
    return this.#scope.signal;
  }

  get invocation(): Invocation | undefined {
    return this.#scope.message;
  }

  #watches(): Set<() => void> | undefined {
    return this.#hub.instance.localRouter.watchesOf(this.#scope.connectionId);
  }
}
