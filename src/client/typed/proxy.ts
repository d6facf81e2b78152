import { type Contract, type Member, membersOf } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import type { CallOptions } from "../../contract/infer.js";
import type { Slot } from "../../contract/parse.js";
import { isPromise } from "../../contract/promise.js";
import type { Exact } from "../../contract/revive.js";
import {
  argumentsLayout,
  callOptions,
  omittedArguments,
  valueLayout,
  wireArguments,
} from "../../protocol/arguments.js";
import { AsyncQueue } from "../../util/queue.js";
import { isSource } from "../../util/source.js";
import type { Channel, Observer, Request } from "../connection/channel.js";
import type { Host } from "./connect.js";
import type { Follower } from "./follow.js";
import type { ServerProxy } from "./types.js";

/** Makes a call, and returns the way to cancel it. */
type Start = (observer: Observer) => () => void;

/** Builds the function for each server member of a contract. */
export function serverProxy<C extends Contract>(
  contract: C,
  prefix: string,
  channel: Channel,
  host: Host,
): ServerProxy<C> {
  const { settings } = host;
  const { messagePackCase, maxBufferedItems } = settings;
  const proxy: Record<string, unknown> = Object.create(null);
  for (const member of membersOf(contract, "server")) {
    const { result } = member;
    const { follow } = contract.server[member.key] as { follow?: Follower };
    const kind = (follow ? "stream" : member.kind) as Request["kind"];
    const target = prefix + member.wireName;
    const layout = argumentsLayout(member, messagePackCase);
    const keys = follow?.optionKeys ?? ["signal"];
    proxy[member.key] = (...args: unknown[]) => {
      let options: CallOptions;
      try {
        options = callOptions(member, args, keys);
      } catch (error) {
        if (kind === "stream") throw error;
        return Promise.reject(error);
      }
      const { signal } = options;
      const start = (observer: Observer, ...more: unknown[]): (() => void) => {
        const uploads = member.uploads.map((slot) => {
          const source = args[member.args.indexOf(slot)];
          if (!isSource(source)) throw localError("INVALID_ARGUMENT", `${slot.label} must be an iterable or a stream.`);
          return { source, layout: valueLayout(slot, messagePackCase) };
        });
        const request = {
          kind,
          target,
          headers: settings.messageHeaders?.(),
          args: [...wireArguments(member, args), ...more],
          omitted: omittedArguments(member, args),
          patient: follow !== undefined,
          layout,
          uploads,
        };
        return abortable(signal, (watched) => channel.call(request, watched))(observer);
      };
      if (follow) return follow({ member, options, maxBufferedItems, open: start, host });
      if (kind === "stream") return iterate(start, member, maxBufferedItems, signal);
      const answer = new Promise<[unknown, Exact?]>((resolve, reject) => {
        start({ complete: (...answer) => resolve(answer as [unknown, Exact?]), error: reject });
      }).then(([value, exact]) => result?.parse(value, exact));
      // Events are often sent without `await`, and an outage must not then end the process.
      if (kind === "event") answer.catch((err: unknown) => settings.logger.warn({ err }, `'${target}' was not sent.`));
      return answer;
    };
  }
  return proxy as ServerProxy<C>;
}

function abortable(signal: AbortSignal | undefined, start: Start): Start {
  if (!signal) return start;
  return (observer) => {
    signal.throwIfAborted();
    const release = (): void => signal.removeEventListener("abort", abort);
    let cancel: (() => void) | undefined;
    const abort = (): void => {
      cancel?.();
      observer.error(signal.reason);
    };
    signal.addEventListener("abort", abort, { once: true });
    cancel = start({
      item: observer.item,
      complete(result, exact) {
        release();
        observer.complete(result, exact);
      },
      error(error) {
        release();
        observer.error(error);
      },
    });
    // Starting pulls an upload's first item, and that may have aborted the signal.
    if (signal.aborted) cancel();
    return () => {
      release();
      cancel();
    };
  };
}

/** Starts a stream at once. The server cannot be told to slow one stream down, so a full buffer fails it. */
function iterate(
  start: Start,
  { key, result }: Member,
  limit: number,
  signal?: AbortSignal,
): AsyncIterableIterator<unknown> {
  const queue = new AsyncQueue<[unknown, Exact | undefined]>();
  let cancel: (() => void) | undefined;
  try {
    cancel = start({
      item(value, exact) {
        if (queue.length < limit) return queue.push([value, exact]);
        cancel?.();
        queue.end(
          localError("BUFFER_FULL", `${limit} items of '${key}' are unread. Read faster, or raise maxBufferedItems.`),
        );
      },
      complete: () => queue.end(),
      error: (error) => queue.end(error),
    });
  } catch (error) {
    queue.end(error);
  }
  const stop = (): void => {
    cancel?.();
    queue.abort();
  };
  return {
    async next() {
      try {
        signal?.throwIfAborted();
        // Items come in bursts, and each needless `await` would cost about as much as validating one.
        const item = queue.length > 0 ? queue.take() : (await queue.next()).value;
        if (!item) return { done: true, value: undefined };
        const value = (result as Slot).parse(item[0], item[1]);
        return { done: false, value: isPromise(value) ? await value : value };
      } catch (error) {
        stop();
        throw error;
      }
    },
    async return() {
      stop();
      return { done: true, value: undefined };
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
