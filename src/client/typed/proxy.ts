import { type Contract, type ContractMember, membersOf } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import type { CallOptions } from "../../contract/infer.js";
import type { ValueParser } from "../../contract/parse.js";
import type { Exact } from "../../contract/revive.js";
import {
  argumentsLayout,
  callOptions,
  omittedArguments,
  valueLayout,
  wireArguments,
} from "../../protocol/arguments.js";
import { isPromise } from "../../util/promise.js";
import { AsyncQueue } from "../../util/queue.js";
import { asIterator, isSource } from "../../util/source.js";
import {
  type ClientConnection,
  interruptible,
  type Observer,
  type OutgoingCall,
  type SendCall,
} from "../connection/client-connection.js";
import type { FollowFunction } from "./resuming-stream.js";
import type { ServerProxy } from "./types.js";

/** Returns a function that cancels the call. */
type StartCall = (observer: Observer) => () => void;

/** Builds the function for each server member of a contract. */
export function serverProxy<C extends Contract>(
  contract: C,
  prefix: string,
  connection: ClientConnection,
  send: SendCall,
): ServerProxy<C> {
  const { settings } = connection;
  const { messagePackCase, maxBufferedItems } = settings;
  const proxy: Record<string, unknown> = Object.create(null);
  for (const member of membersOf(contract, "server")) {
    const { result } = member;
    const { follow } = contract.server[member.key] as { follow?: FollowFunction };
    const kind = (follow ? "stream" : member.kind) as OutgoingCall["kind"];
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
        const uploads = member.uploads.map((parser) => {
          const source = args[member.args.indexOf(parser)];
          if (!isSource(source))
            throw localError("INVALID_ARGUMENT", `${parser.label} must be an iterable or a stream.`);
          return { source, layout: valueLayout(parser, messagePackCase) };
        });
        const call = {
          kind,
          target,
          headers: settings.messageHeaders?.(),
          args: [...wireArguments(member, args), ...more],
          omitted: omittedArguments(member, args),
          resumable: follow !== undefined,
          layout,
          uploads,
        };
        return signal ? abortable(signal, observer, (guarded) => send(call, guarded)) : send(call, observer);
      };
      if (follow) return follow({ member, options, maxBufferedItems, open: start, client: connection });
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

function abortable(signal: AbortSignal, observer: Observer, start: StartCall): () => void {
  signal.throwIfAborted();
  const listeners = {
    add: (abort: () => void) => signal.addEventListener("abort", abort),
    delete: (abort: () => void) => signal.removeEventListener("abort", abort),
  };
  return interruptible(listeners, () => signal.reason, observer, start);
}

/** Starts a stream at once. The protocol cannot slow down a single stream, so one whose buffer is full fails. */
function iterate(start: StartCall, { key, result }: ContractMember, limit: number, signal?: AbortSignal) {
  const queue = new AsyncQueue<[unknown, Exact | undefined]>();
  let cancel: (() => void) | undefined;
  try {
    cancel = start({
      item(value, exact) {
        if (queue.length < limit) return queue.push([value, exact]);
        cancel?.();
        const fix = "Read faster, or raise maxBufferedItems.";
        queue.end(localError("BUFFER_FULL", `${limit} items of '${key}' are unread. ${fix}`));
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
  const next = async (): Promise<IteratorResult<unknown>> => {
    try {
      signal?.throwIfAborted();
      // Items come in bursts, and each needless `await` would cost about as much as validating one.
      const item = queue.length > 0 ? queue.take() : (await queue.next()).value;
      if (!item) return { done: true, value: undefined };
      const value = (result as ValueParser).parse(item[0], item[1]);
      return { done: false, value: isPromise(value) ? await value : value };
    } catch (error) {
      stop();
      throw error;
    }
  };
  return asIterator({}, next, stop);
}
