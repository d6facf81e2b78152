import { type Contract, type Member, membersOf } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import { argumentsLayout, callOptions, wireArguments } from "../../protocol/arguments.js";
import { remoteError } from "../../protocol/failure.js";
import { INVOCATION, type Layout, type PropertyCase } from "../../protocol/messages.js";
import { startTimer } from "../../util/timer.js";
import { OutgoingMessage } from "../outbound/outgoing-message.js";
import type { ServerServices } from "../services.js";
import type { ClientCallOptions, Recipient } from "../types.js";
import { noSuchConnection } from "./local-router.js";
import { type HubRouter, memoryBackplane, type Target } from "./router.js";
import type { Addresser, Origin } from "./target-picker.js";

/** How a hub speaks, which is settled when it is mapped. */
export interface Dialect {
  /** Put before every wire name. */
  readonly prefix: string;
  readonly propertyCase: PropertyCase | undefined;
  readonly clientResultTimeoutMs: number;
}

const TARGET = Symbol("target");
const ORIGIN = Symbol("origin");

interface Addressed {
  [TARGET]: Target;
  [ORIGIN]: Origin | undefined;
}

interface Outgoing {
  readonly member: Member;
  readonly name: string;
  readonly layout: Layout;
}

let lastInvocation = 0;

/** Turns calls of a contract's client members into packets. */
export class Sender {
  readonly #services: ServerServices;
  readonly #router: HubRouter;
  readonly #contract: Contract;
  #dialect: Dialect;
  #outgoing: Outgoing[];
  /** Whether a warning is still owed. With a backplane, another server may be the one that maps the hub. */
  #unmapped: boolean;
  // It has no prototype, so that a member may be called `constructor`.
  readonly #members: object = Object.create(null);

  constructor(services: ServerServices, router: HubRouter, contract: Contract, dialect: Dialect) {
    this.#services = services;
    this.#router = router;
    this.#contract = contract;
    this.#dialect = dialect;
    this.#unmapped = services.backplane === memoryBackplane;
    this.#outgoing = this.#describe();
    const bind = this.#bind.bind(this);
    for (const [index, { member }] of this.#outgoing.entries()) {
      // A getter, so that the function still knows its target when it is passed on as a callback.
      Object.defineProperty(this.#members, member.key, {
        get(this: Addressed) {
          return bind(index, this[TARGET], this[ORIGIN]);
        },
      });
    }
  }

  readonly address: Addresser = (target, origin) => {
    const addressed: Addressed & Recipient<Contract> = Object.create(this.#members);
    addressed[TARGET] = target;
    addressed[ORIGIN] = origin;
    return addressed;
  };

  speak(dialect: Dialect): void {
    this.#dialect = dialect;
    this.#outgoing = this.#describe();
    this.#unmapped = false;
  }

  /** Warns once. Until the server listens, the hub may well be about to be mapped. */
  warnIfUnmapped(): void {
    if (!this.#unmapped || !this.#services.host?.listening) return;
    this.#unmapped = false;
    const hub = this.#contract.name;
    this.#services.logger.warn({ hub }, `${hub} is not mapped, so it has no clients. Principal its hub to server.map.`);
  }

  #describe(): Outgoing[] {
    const { prefix, propertyCase } = this.#dialect;
    return membersOf(this.#contract, "client").map((member) => ({
      member,
      name: prefix + member.wireName,
      layout: argumentsLayout(member, propertyCase),
    }));
  }

  #bind(index: number, target: Target, origin: Origin | undefined): (...args: unknown[]) => unknown {
    return (...args) => {
      this.warnIfUnmapped();
      let outgoing = this.#outgoing[index] as Outgoing;
      if (outgoing.member.anyName) outgoing = this.#named(outgoing, args.shift());
      const { member, name, layout } = outgoing;
      if (member.kind !== "event") {
        // Clients come and go, so this is routine. A handler that awaits it has the error anyway.
        return this.#services.guard(
          this.#ask(outgoing, target, origin, args),
          `'${name}' got no result from a client.`,
          "debug",
        );
      }
      const message = { type: INVOCATION, target: name, arguments: wireArguments(member, args) } as const;
      return this.#router.send(target, new OutgoingMessage(message, layout, member.whenSlow));
    };
  }

  #named(outgoing: Outgoing, name: unknown): Outgoing {
    if (typeof name === "string" && name !== "") return { ...outgoing, name: this.#dialect.prefix + name };
    throw localError(
      "INVALID_ARGUMENT",
      `The first argument of ${outgoing.member.key} is the name that clients listen for.`,
    );
  }

  async #ask(
    { member, name, layout }: Outgoing,
    target: Target,
    origin: Origin | undefined,
    args: unknown[],
  ): Promise<unknown> {
    const [connectionId] = target.names;
    if (target.kind !== "connections" || connectionId === undefined || target.names.length > 1) {
      throw localError("INVALID_ARGUMENT", `'${member.key}' returns a result, so call it on caller or client(id).`);
    }
    if (target.except.includes(connectionId)) throw noSuchConnection(connectionId);
    const options = callOptions(member, args, ["signal", "timeoutMs"]) as ClientCallOptions;
    const { signal, timeoutMs = this.#dialect.clientResultTimeoutMs } = options;
    signal?.throwIfAborted();

    const stop = new AbortController();
    const cancel = (): void => stop.abort(signal?.reason);
    const deadline = startTimer(() => {
      const fix = "Principal timeoutMs, or raise clientResultTimeoutMs.";
      stop.abort(localError("TIMEOUT", `The client did not answer '${name}' within ${timeoutMs} ms. ${fix}`));
    }, timeoutMs);
    signal?.addEventListener("abort", cancel);
    try {
      // Unique across servers, and never a number, which is what clients use for their uploads.
      const invocationId = `s${this.#services.id}${++lastInvocation}`;
      const message = { type: INVOCATION, invocationId, target: name, arguments: wireArguments(member, args) } as const;
      const answer = this.#router.ask(connectionId, invocationId, new OutgoingMessage(message, layout), stop.signal);
      origin?.asking();
      const completion = await answer;
      if (completion.error !== undefined) throw remoteError(completion);
      return await member.result?.parse(completion.result, completion.exact);
    } finally {
      clearTimeout(deadline);
      signal?.removeEventListener("abort", cancel);
    }
  }
}
