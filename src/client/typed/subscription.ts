import { localError, toError } from "../../contract/errors.js";
import type { Arguments, Subscription } from "../../contract/members.js";
import type { ValueParser } from "../../contract/parse.js";
import {
  batchShape,
  type FollowState,
  type Gap,
  isPosition,
  type Position,
  type TopicBatch,
} from "../../contract/position.js";
import { type Exact, revive } from "../../contract/revive.js";
import type { Schema } from "../../contract/schema.js";
import type { Settled } from "../../contract/type-display.js";
import { deferred } from "../../util/deferred.js";
import { AsyncQueue } from "../../util/queue.js";
import { type FollowCall, type FollowFunction, type FollowWatcher, ResumingStream } from "./resuming-stream.js";

export const SUBSCRIBE_KEYS = ["from", "onGap", "onInvalid", "onState", "retry", "signal"];

/**
 * Declares a stream of a topic's values, which continues where it left off after a reconnect.
 *
 * @example
 * const history = subscription({ args: [z.string()], yields: Message });
 */
export function subscription<Yields extends Schema, const Args extends Arguments = []>(
  definition: Omit<Subscription<Args, Yields>, "kind" | "follow">,
): Settled<Subscription<Args, Yields>, Args> {
  const follow: FollowFunction = Object.assign(followTopic, { optionKeys: SUBSCRIBE_KEYS });
  return { ...definition, kind: "subscription", follow };
}

/** A topic's values, in order and without repeats. Every gap is reported. */
export interface TopicIterator<T> extends AsyncIterableIterator<T> {
  /** The position of the last value or gap that was read or skipped. Pass it as `from` to continue later. */
  readonly position: Position | undefined;
  /** Resolves once the server has settled where the subscription begins, or once it has ended. */
  readonly ready: Promise<void>;
  readonly state: FollowState;
  /** @internal */
  setWatcher(watcher: FollowWatcher): void;
}

interface Entry {
  readonly position: Position;
  readonly gap?: Gap;
  readonly value?: unknown;
  readonly exact?: Exact;
}

export function followTopic(call: FollowCall): TopicIterator<unknown> {
  const { member, options, maxBufferedItems } = call;
  const { from, onGap, onInvalid, signal } = options;
  // `{ last: 20 }` without its `from` would otherwise give all of the history.
  for (const name of Object.keys(options).filter((key) => !SUBSCRIBE_KEYS.includes(key))) {
    const known = SUBSCRIBE_KEYS.join(", ");
    throw localError("INVALID_OPTION", `'${member.key}' has no option '${name}'. It takes: ${known}.`);
  }
  const shape = batchShape("any");
  const queue = new AsyncQueue<Entry>();
  let delivered = isPosition(from) ? from : undefined;
  let received: Position | undefined;
  let paused = false;
  let pendingReads = 0;
  let lastRead: Promise<IteratorResult<unknown>>;
  const { promise: ready, resolve: markReady } = deferred();

  const end = (error?: unknown): void => {
    paused = false;
    queue.end(error);
    stream.close();
    markReady();
  };

  const item = (decoded: unknown, exact?: Exact): void => {
    const batch = revive(decoded, shape) as TopicBatch;
    if (!isPosition(batch) || !Array.isArray(batch.values)) {
      const fix = "Declare it with stream() if the server does not serve a topic there.";
      return end(localError("PROTOCOL_ERROR", `An item of '${member.key}' has no position or values. ${fix}`));
    }
    const { epoch, values, gap } = batch;
    const before = batch.offset - values.length;
    if (gap) queue.push({ position: { epoch, offset: before }, gap });
    else delivered ??= { epoch, offset: before };
    let whole: TopicBatch | undefined;
    const exactBatch = exact && ((): TopicBatch => (whole ??= revive(exact(), shape) as TopicBatch));
    for (const [index, value] of values.entries()) {
      const own = exactBatch && (() => exactBatch().values[index]);
      queue.push({ position: { epoch, offset: before + index + 1 }, value, exact: own });
    }
    received = { epoch, offset: batch.offset };
    markReady();
    // The protocol cannot slow down a single stream, so a full buffer cancels it, and `read` subscribes again.
    paused = queue.length >= maxBufferedItems;
    if (paused) stream.cancel();
  };

  const open: FollowCall["open"] = (observer) => call.open(observer, received ?? from ?? null);
  const stream = new ResumingStream({ ...call, open }, { item, complete: () => end(), closed: end, error: end });
  const subscribe = (): void => {
    paused = false;
    stream.open();
  };
  const stop = (): void => {
    end();
    queue.abort();
  };

  const read = async (): Promise<IteratorResult<unknown>> => {
    try {
      for (;;) {
        signal?.throwIfAborted();
        if (paused && queue.length <= maxBufferedItems / 2) subscribe();
        const next = await queue.next();
        signal?.throwIfAborted();
        if (next.done) return next;
        const { position, gap, value, exact } = next.value;
        if (gap) {
          if (!onGap) throw gapError(member.key, gap);
          await onGap(gap);
          if (gap.missed === null) stream.watcher?.logLost();
        } else {
          try {
            const parsed = await (member.result as ValueParser).parse(value, exact);
            delivered = position;
            return { done: false, value: parsed };
          } catch (error) {
            if (!onInvalid) throw error;
            await onInvalid(toError(error), value);
          }
        }
        delivered = position;
      }
    } catch (error) {
      stop();
      throw error;
    } finally {
      pendingReads--;
    }
  };

  subscribe();
  const own = {
    ready,
    get position() {
      return delivered;
    },
  };
  // One read at a time. Otherwise an asynchronous schema could reorder them, or one could wait on a paused stream.
  return stream.iterator(own, () => (lastRead = pendingReads++ > 0 ? lastRead.then(read, read) : read()), stop);
}

function gapError(name: string, gap: Gap): Error {
  const cause = gap.missed === null ? "Its log was lost" : `${gap.missed} of its values are no longer retained`;
  return localError("GAP", `'${name}' has a gap. ${cause}. Pass onGap to go on, or retain more.`, undefined, gap);
}
