import type { Invocation, MessageHeaders } from "../../protocol/messages.js";
import type { HubConnection } from "../connection/hub-connection.js";
import type { MountedHub } from "../connection/hub-path.js";
import { tied } from "../routing/presence.js";
import { type Origin, TargetPicker } from "../routing/target-picker.js";
import type { Call, CallerClients, Connection, Connections, Groups, User, Users } from "../types.js";

const NO_HEADERS: MessageHeaders = Object.freeze({});

/** The state behind one `call`: what it is aborted with, and who wants to know. */
export class Scope implements Origin {
  readonly connection: HubConnection;
  readonly call: Call;
  /** What the client sent. A hook has none. */
  declare readonly message?: Invocation;
  aborted: Error | undefined;
  /** Whose error the call failed with, for the log. */
  culprit: "handler" | "filter" = "handler";
  #controller: AbortController | undefined;

  constructor(connection: HubConnection, hub: MountedHub, headers?: MessageHeaders) {
    this.connection = connection;
    this.call = new CallView(this, hub, headers ?? NO_HEADERS);
  }

  get connectionId(): string {
    return this.connection.id;
  }

  /** Most handlers never look at it, and making one costs more than the rest of a call. */
  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.aborted) this.#controller.abort(this.aborted);
    return this.#controller.signal;
  }

  abort(reason: Error): void {
    this.aborted ??= reason;
    this.#controller?.abort(this.aborted);
  }

  asking(): void {}
}

class CallView implements Call {
  readonly headers: MessageHeaders;
  readonly #scope: Scope;
  readonly #hub: MountedHub;

  constructor(scope: Scope, hub: MountedHub, headers: MessageHeaders) {
    this.headers = headers;
    this.#scope = scope;
    this.#hub = hub;
  }

  get clients(): CallerClients {
    return new TargetPicker(this.#hub.live.sender.address, this.#scope);
  }

  get groups(): Groups {
    const { groups } = this.#hub.live.context;
    return { ...groups, watch: tied(groups.watch, () => this.#watches()) };
  }

  get users(): Users {
    const { users } = this.#hub.live.context;
    return { ...users, watch: tied(users.watch, () => this.#watches()) };
  }

  get connections(): Connections {
    return this.#hub.live.context.connections;
  }

  get hubName(): string {
    return this.#hub.contract.name;
  }

  get connection(): Connection {
    return this.#scope.connection.view;
  }

  get user(): User | undefined {
    return this.#scope.connection.user;
  }

  get signal(): AbortSignal {
    return this.#scope.signal;
  }

  get invocation(): Invocation | undefined {
    return this.#scope.message;
  }

  #watches(): Set<() => void> | undefined {
    return this.#hub.live.localRouter.watchesOf(this.#scope.connectionId);
  }
}
