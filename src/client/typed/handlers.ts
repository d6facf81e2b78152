import { type Contract, membersOf } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import { andThen, type MaybePromise, parseArguments } from "../../contract/parse.js";
import { isPromise } from "../../contract/promise.js";
import { valueLayout } from "../../protocol/arguments.js";
import { noResult } from "../../protocol/failure.js";
import type { Channel } from "../connection/channel.js";
import type { Settings } from "../options.js";
import type { ContractOptions, Subscriptions } from "./types.js";

type Handler = (...args: unknown[]) => unknown;

/** Listens for each client member of a contract, and builds the functions that add handlers for them. */
export function listenTo<C extends Contract>(
  contract: C,
  prefix: string,
  channel: Pick<Channel, "listen">,
  { messagePackCase, logger, maxBufferedItems }: Settings,
  initial: ContractOptions<C>["handlers"] = {},
): Subscriptions<C> {
  const on: Record<string, (handler: Handler) => () => void> = Object.create(null);
  /** Set while an asynchronous schema is at work, so that later messages do not overtake its own. */
  let parsing: Promise<unknown> | undefined;
  let unparsed = 0;

  function inOrder(parse: () => MaybePromise<unknown[]>): MaybePromise<unknown[]> {
    if (unparsed >= maxBufferedItems) {
      throw localError(
        "BUFFER_FULL",
        `${unparsed} events wait for a schema. Make it quicker, or raise maxBufferedItems.`,
      );
    }
    const parsed = parsing ? parsing.then(parse) : parse();
    if (isPromise(parsed)) {
      const settle = (): void => {
        if (--unparsed === 0) parsing = undefined;
      };
      unparsed++;
      parsing = parsed.then(settle, settle);
    }
    return parsed;
  }

  for (const member of membersOf(contract, "client")) {
    const { key, kind, result } = member;
    // Replaced, never changed, so that a handler may add or remove others while an event is being delivered.
    let handlers: readonly { readonly run: Handler }[] = [];
    on[key] = (run) => {
      if (typeof run !== "function")
        throw localError("INVALID_ARGUMENT", `The handler of '${key}' must be a function.`);
      const handler = { run };
      handlers = [...handlers, handler];
      return () => {
        handlers = handlers.filter((other) => other !== handler);
      };
    };
    // Looked up by name, since a class keeps its methods on its prototype. What every object inherits is no handler.
    const given = (initial as Record<string, Handler | undefined>)[key];
    if (given && given !== Reflect.get({}, key)) on[key](given.bind(initial));
    const deliver = async (run: Handler, args: unknown[]): Promise<unknown> => run(...args);
    channel.listen(prefix + member.wireName, {
      layout: valueLayout(result, messagePackCase),
      receive: (decoded, exact, wantsAnswer) =>
        andThen(
          inOrder(() => parseArguments(member, decoded, exact)),
          (args) => {
            const newest = handlers.at(-1);
            if (!newest && wantsAnswer) throw noResult(key);
            if (newest && kind === "method") return deliver(newest.run, args).then((value) => result && value);
            for (const { run } of handlers) {
              deliver(run, args).catch((err: unknown) => logger.error({ err }, `A handler of '${key}' failed.`));
            }
            return undefined;
          },
        ),
    });
  }
  for (const [key, handler] of Object.entries(initial)) {
    if (typeof handler === "function" && !on[key]) {
      throw localError("INVALID_OPTION", `${contract.name} has no client member '${key}'.`);
    }
  }
  return on as unknown as Subscriptions<C>;
}
