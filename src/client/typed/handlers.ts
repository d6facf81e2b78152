import { type Contract, membersOf } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import { andThen, type MaybePromise, parseArguments } from "../../contract/parse.js";
import { valueLayout } from "../../protocol/arguments.js";
import { noResult } from "../../protocol/failure.js";
import { isPromise } from "../../util/promise.js";
import type { ClientConnection } from "../connection/client-connection.js";
import type { Subscriptions } from "./types.js";

type Handler = (...args: unknown[]) => unknown;

export function checkHandler(handler: unknown, label: string): void {
  if (typeof handler !== "function") throw localError("INVALID_ARGUMENT", `${label} must be a function.`);
}

/** The handler under a key. A class keeps its methods on its prototype, but what `Object` has there is no handler. */
function findHandler(handlers: object, key: string): Handler | undefined {
  const handler: unknown = Reflect.get(handlers, key);
  if (!handler || handler === Reflect.get({}, key)) return undefined;
  checkHandler(handler, `The handler of '${key}'`);
  return (handler as Handler).bind(handlers);
}

/** Listens for each client member of a contract, and builds the functions that add handlers for them. */
export function listenTo<C extends Contract>(contract: C, prefix: string, connection: ClientConnection, initial = {}) {
  const { messagePackCase, logger, maxBufferedItems } = connection.settings;
  const members = membersOf(contract, "client").map((member) => ({ member, given: findHandler(initial, member.key) }));
  for (const [key, handler] of Object.entries(initial)) {
    if (typeof handler === "function" && !Object.hasOwn(contract.client, key)) {
      throw localError("INVALID_OPTION", `${contract.name} has no client member '${key}'.`);
    }
  }
  const on: Record<string, (handler: Handler) => () => void> = Object.create(null);
  /** Set while an asynchronous schema checks a message, so that later messages wait for it. */
  let parsing: Promise<unknown> | undefined;
  let unparsed = 0;

  function inOrder(parse: () => MaybePromise<unknown[]>): MaybePromise<unknown[]> {
    if (unparsed >= maxBufferedItems) {
      const fix = "Make it quicker, or raise maxBufferedItems.";
      throw localError("BUFFER_FULL", `${unparsed} events wait for a schema. ${fix}`);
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

  const run = async (handler: Handler, args: unknown[]): Promise<unknown> => handler(...args);
  for (const { member, given } of members) {
    const { key, kind, result } = member;
    // The list is replaced and never changed, so a handler may add or remove others while an event is being delivered.
    let entries: readonly { readonly handler: Handler }[] = given ? [{ handler: given }] : [];
    on[key] = (handler) => {
      checkHandler(handler, `The handler of '${key}'`);
      const entry = { handler };
      entries = [...entries, entry];
      return () => {
        entries = entries.filter((other) => other !== entry);
      };
    };
    const deliver = (args: unknown[], wantsAnswer: boolean): unknown => {
      const newest = entries.at(-1);
      if (!newest && wantsAnswer) throw noResult(key);
      if (newest && kind === "method") return run(newest.handler, args).then((value) => result && value);
      for (const { handler } of entries) {
        run(handler, args).catch((err: unknown) => logger.error({ err }, `A handler of '${key}' failed.`));
      }
      return undefined;
    };
    connection.listen(prefix + member.wireName, {
      answers: kind === "method",
      layout: valueLayout(result, messagePackCase),
      receive(decoded, exact, wantsAnswer) {
        const parsed = inOrder(() => parseArguments(member, decoded, exact));
        return andThen(parsed, (args) => deliver(args, wantsAnswer));
      },
    });
  }
  return on as unknown as Subscriptions<C>;
}
