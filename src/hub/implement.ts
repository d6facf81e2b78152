import { type Contract, membersOf } from "../contract/contract.js";
import { localError } from "../contract/errors.js";
import type { ReceivedArguments, SentResult } from "../contract/infer.js";
import type { LiveDocument, Stream, Subscription } from "../contract/members.js";
import { checkBoolean, checkKeys, checkOption } from "../contract/option-checks.js";
import type { Input } from "../contract/schema.js";
import type { Awaitable, Settled } from "../contract/type-display.js";
import type { PropertyCase } from "../protocol/messages.js";
import type { Source } from "../util/source.js";
import { checkRules, type Rule, type Visitor } from "./auth/rules.js";
import { checkFilters, type Filter } from "./filters.js";
import type { Observable } from "./streams/channel.js";
import type { Feed } from "./streams/feed.js";
import type { Call, Disconnect } from "./types.js";

// `AsyncGenerator` is listed so that a wrong `yield` is compared with it, and not with whichever source comes last.
type GeneratorOrStream<T> = AsyncGenerator<T> | Awaitable<Source<T> | Observable<T>>;

type Answer<M> = M extends Stream
  ? GeneratorOrStream<Input<M["yields"]>>
  : M extends Subscription
    ? Awaitable<Feed<"subscription", Input<M["yields"]>>>
    : M extends LiveDocument
      ? Awaitable<Feed<"document", Input<M["value"]>>>
      : [SentResult<M>] extends [void]
        ? unknown
        : Awaitable<SentResult<M>>;

/** One function for each server member of a contract. */
export type Handlers<C extends Contract> = {
  readonly [K in keyof C["server"]]: (
    call: Call<C>,
    ...args: ReceivedArguments<C["server"][K]>
  ) => Answer<C["server"][K]>;
};

/** Makes the handlers for one call. If they have `Symbol.asyncDispose` or `Symbol.dispose`, it runs when the call ends. */
export type HandlerFactory<C extends Contract> = (call: Call<C>) => Awaitable<Handlers<C>>;

/** A hub's hooks and rules. */
export interface HubOptions<C extends Contract = Contract> {
  /** Finishes before any of the connection's calls start. If it throws, the connection is closed. */
  readonly onConnected?: ((call: Call<C>) => unknown) | undefined;
  /** Runs once for each connection whose `onConnected` succeeded. */
  readonly onDisconnected?: ((call: Call<C>, disconnect: Disconnect) => unknown) | undefined;
  /** Runs for each connection when events for it may have been lost between servers: the place to send state again. */
  readonly onMissedEvents?: ((call: Call<C>) => unknown) | undefined;
  /** Who may connect. Default: anyone. */
  readonly authorize?: Rule<Visitor>;
  /** Who may call each member. A caller must pass `authorize` too. */
  readonly authorizeMethods?: { readonly [K in keyof C["server"]]?: Rule<Call<C>> };
  /** The case of property names sent in MessagePack. .NET clients need `"pascal"`. Default: `"contract"`. */
  readonly messagePackCase?: PropertyCase | undefined;
  /** Outermost first. They run inside the server's own. */
  readonly filters?: readonly Filter[] | undefined;
  /** Also serves each stream member as NDJSON, at `{path}/stream/{name}?args=[…]`. Default: off. */
  readonly httpStreams?: boolean | undefined;
}

/** A contract with its handlers, ready for `server.map`. */
export interface Hub<C extends Contract = Contract> {
  readonly contract: C;
  /** @internal */
  readonly handlers: object;
  /** @internal */
  readonly options: object;
}

export type Handler = (call: Call, ...args: unknown[]) => unknown;

const OPTIONS: readonly (keyof HubOptions)[] = [
  "onConnected",
  "onDisconnected",
  "onMissedEvents",
  "authorize",
  "authorizeMethods",
  "messagePackCase",
  "filters",
  "httpStreams",
];

/**
 * Joins a contract to its handlers: an object, or a function that makes one for each call.
 *
 * @example
 * const echo = contract("Echo", { server: { say: method({ args: [z.string()], returns: z.string() }) } });
 * const echoHub = implement(echo, { say: (_call, text) => text });
 */
export function implement<C extends Contract>(
  contract: C,
  handlers: Settled<Handlers<C> | HandlerFactory<C>, C>,
  options: Settled<HubOptions<C>, C> = {},
): Hub<C> {
  if (typeof handlers !== "function") {
    for (const { key } of membersOf(contract, "server")) handlerOf(contract, handlers, key);
    // A class may have its own methods with the options' names. In an object literal, they must be misplaced options.
    const isLiteral = Object.getPrototypeOf(handlers ?? {}) === Object.prototype;
    const misplaced =
      isLiteral && OPTIONS.find((name) => Object.hasOwn(handlers ?? {}, name) && !(name in contract.server));
    if (misplaced)
      throw localError("INVALID_OPTION", `${misplaced} is not a handler. Move it to implement's third argument.`);
  } else if (/^class\b/.test(Function.prototype.toString.call(handlers))) {
    throw localError(
      "INVALID_OPTION",
      `Pass an instance of ${handlers.name}, or a function that makes one for each call.`,
    );
  }
  checkKeys(options, OPTIONS, "implement");
  checkRules(contract, options);
  const { messagePackCase = "contract", httpStreams = false } = options;
  checkOption(["contract", "pascal"].includes(messagePackCase), "messagePackCase", '"contract" or "pascal"');
  checkBoolean(httpStreams, "httpStreams");
  checkFilters(options.filters ?? []);
  return { contract, handlers, options };
}

export function findHandler(handlers: unknown, key: string): Handler | undefined {
  const handler = (handlers as Record<string, unknown> | undefined)?.[key];
  // Every object inherits a `constructor` and a `toString`, and neither is a handler.
  return typeof handler === "function" && handler !== Reflect.get(Object.prototype, key)
    ? (handler as Handler)
    : undefined;
}

export function handlerOf(contract: Contract, handlers: unknown, key: string): Handler {
  const handler = findHandler(handlers, key);
  if (handler) return handler;
  throw localError("INVALID_CONTRACT", `${contract.name}.${key} has no handler. Add a function named '${key}'.`);
}
