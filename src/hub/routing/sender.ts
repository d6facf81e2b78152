import { type Contract, type ContractMember, membersOf } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import { argumentsLayout, callOptions, wireArguments } from "../../protocol/arguments.js";
import { remoteError } from "../../protocol/failure.js";
import { INVOCATION, type PayloadLayout, type PropertyCase } from "../../protocol/messages.js";
import { startTimer } from "../../util/timer.js";
import { OutgoingMessage } from "../outbound/outgoing-message.js";
import type { ServerServices } from "../services.js";
import type { ClientCallOptions, Recipient } from "../types.js";
import { noSuchConnection } from "./local-router.js";
import { type HubRouter, memoryBackplane, type Target } from "./router.js";
import type { Addresser, SendingCall } from "./target-picker.js";

/** How a hub sends, which is settled when it is mapped. */
export interface SendOptions {
  /** Put before every wire name. */
  readonly prefix: string;
  readonly propertyCase: PropertyCase | undefined;
  readonly clientResultTimeoutMs: number;
}

const TARGET = Symbol("target");
const FROM = Symbol("from");

interface Addressed {
  [TARGET]: Target;
  [FROM]: SendingCall | undefined;
}

interface ClientMethod {
  readonly member: ContractMember;
  readonly name: string;
  readonly layout: PayloadLayout;
}

let lastInvocation = 0;

/** Turns calls of a contract's client members into messages. */
export class Sender {
  readonly #services: ServerServices;
  readonly #router: HubRouter;
  readonly #contract: Contract;
  #options: SendOptions;
  #methods: ClientMethod[];
  /** Whether it has yet to warn that the hub is not mapped. With a backplane, another server may map it. */
  #unmapped: boolean;
  // It has no prototype, so that a member may be called `constructor`.
  readonly #members: object = Object.create(null);

  constructor(services: ServerServices, router: HubRouter, contract: Contract, options: SendOptions) {
    this.#services = services;
    this.#router = router;
    this.#contract = contract;
    this.#options = options;
    this.#unmapped = services.backplane === memoryBackplane;
    this.#methods = this.#describe();
    const bind = this.#bind.bind(this);
    for (const [index, { member }] of this.#methods.entries()) {
      // A getter, so that the function still knows its target when it is passed on as a callback.
      Object.defineProperty(this.#members, member.key, {
        get(this: Addressed) {
          return bind(index, this[TARGET], this[FROM]);
        },
      });
    }
  }

  readonly address: Addresser = (target, from) => {
    const addressed: Addressed & Recipient<Contract> = Object.create(this.#members);
    addressed[TARGET] = target;
    addressed[FROM] = from;
    return addressed;
  };

  configure(options: SendOptions): void {
    this.#options = options;
    this.#methods = this.#describe();
    this.#unmapped = false;
  }

  /** Warns once. Until the server listens, the hub may well be about to be mapped. */
  warnIfUnmapped(): void {
    if (!this.#unmapped || !this.#services.isListening()) return;
    this.#unmapped = false;
    const hub = this.#contract.name;
    this.#services.logger.warn({ hub }, `${hub} is not mapped, so it has no clients. Pass its hub to server.map.`);
  }

  #describe(): ClientMethod[] {
    const { prefix, propertyCase } = this.#options;
    return membersOf(this.#contract, "client").map((member) => ({
      member,
      name: prefix + member.wireName,
      layout: argumentsLayout(member, propertyCase),
    }));
  }

  #bind(index: number, target: Target, from: SendingCall | undefined): (...args: unknown[]) => unknown {
    return (...args) => {
      this.warnIfUnmapped();
      let method = this.#methods[index] as ClientMethod;
      if (method.member.anyName) method = this.#named(method, args.shift());
      const { member, name, layout } = method;
      if (member.kind !== "event") {
        // Clients come and go, so this is routine. A handler that awaits it has the error anyway.
        return this.#services.logRejection(
          this.#ask(method, target, from, args),
          `'${name}' got no result from a client.`,
          "debug",
        );
      }
      const message = { type: INVOCATION, target: name, arguments: wireArguments(member, args) } as const;
      return this.#router.send(target, new OutgoingMessage(message, layout, member.whenSlow));
    };
  }

  #named(method: ClientMethod, name: unknown): ClientMethod {
    if (typeof name === "string" && name !== "") return { ...method, name: this.#options.prefix + name };
    throw localError(
      "INVALID_ARGUMENT",
      `The first argument of ${method.member.key} is the name that clients listen for.`,
    );
  }

  async #ask(
    { member, name, layout }: ClientMethod,
    target: Target,
    from: SendingCall | undefined,
    args: unknown[],
  ): Promise<unknown> {
    const [connectionId] = target.names;
    if (target.kind !== "connections" || connectionId === undefined || target.names.length > 1) {
      throw localError("INVALID_ARGUMENT", `'${member.key}' returns a result, so call it on caller or client(id).`);
    }
    if (target.except.includes(connectionId)) throw noSuchConnection(connectionId);
    const given = callOptions(member, args, ["signal", "timeoutMs"]) as ClientCallOptions;
    const { signal, timeoutMs = this.#options.clientResultTimeoutMs } = given;
    signal?.throwIfAborted();

    const stop = new AbortController();
    const cancel = (): void => stop.abort(signal?.reason);
    const deadline = startTimer(() => {
      const fix = "Pass timeoutMs, or raise clientResultTimeoutMs.";
      stop.abort(localError("TIMEOUT", `The client did not answer '${name}' within ${timeoutMs} ms. ${fix}`));
    }, timeoutMs);
    signal?.addEventListener("abort", cancel);
    try {
      // Unique across servers, and never a number, which is what clients use for their uploads.
      const invocationId = `s${this.#services.id}${++lastInvocation}`;
      const message = { type: INVOCATION, invocationId, target: name, arguments: wireArguments(member, args) } as const;
      const answer = this.#router.ask(connectionId, invocationId, new OutgoingMessage(message, layout), stop.signal);
      from?.awaitsResult();
      const completion = await answer;
      if (completion.error !== undefined) throw remoteError(completion);
      return await member.result?.parse(completion.result, completion.exact);
    } finally {
      clearTimeout(deadline);
      signal?.removeEventListener("abort", cancel);
    }
  }
}
