import type { FollowWatcher } from "../../client/typed/resuming-stream.js";
import { localError, toError } from "../../contract/errors.js";
import type { FollowOptions, Gap, Start } from "../../contract/position.js";
import { Fifo } from "../../util/queue.js";
import { inNextFrame } from "./frame.js";

const MAX_ITEMS = 100_000;

/** `idle` without arguments, `loading` until something arrives, `live`, and at last `done` or `error`. */
type Progress =
  | {
      readonly status: "idle" | "loading" | "live" | "done";
      readonly error?: undefined;
      /** While a subscription or document is being retried: the unexpected error that its handler failed with. */
      readonly retrying?: Error | undefined;
    }
  | { readonly status: "error"; readonly error: Error; readonly retrying?: undefined };

/** A stream or subscription so far. `dropped` counts the older items that `keep` has left out. */
export type ItemsState<T> = Progress & { readonly items: readonly T[]; readonly dropped: number };

/** A live document's newest state, once there is one. */
export type DocumentState<T> = Progress & { readonly value: T | undefined };

/** How much of a stream a hook holds. */
export interface ItemsOptions {
  /** Holds only this many of the newest items. Without it, all are held, and more than 100,000 are an error. */
  readonly keep?: number | undefined;
}

/** The options of `useDocument`. `retry` is read on subscribing. */
export type DocumentOptions = Pick<FollowOptions, "onInvalid" | "retry">;

/** The options of `useSubscription`. */
export interface SubscriptionOptions extends ItemsOptions {
  /** Read on subscribing. Default: the oldest value that is retained. */
  readonly from?: Start | undefined;
  /** Called when values were missed, after which the subscription continues. Without it, a gap is an error. */
  readonly onGap?: ((gap: Gap) => unknown) | undefined;
  /** Called for a value that the contract refuses, which is then skipped. Without it, such a value is an error. */
  readonly onInvalid?: FollowOptions["onInvalid"];
  /** Read on subscribing. The delays before a handler that failed with an unexpected error is called again. */
  readonly retry?: FollowOptions["retry"];
}

/** Gathers values between frames. */
interface Collector<Content> {
  add(value: unknown): void;
  read(): Content;
}

export function collectNewest(): Collector<{ value: unknown }> {
  let value: unknown;
  return {
    add(next) {
      value = next;
    },
    read: () => ({ value }),
  };
}

export function collectItems(name: string, keep: number | undefined): Collector<{ items: unknown[]; dropped: number }> {
  if (keep !== undefined && !(keep >= 1)) throw localError("INVALID_OPTION", `keep must be at least 1, not ${keep}.`);
  const items = new Fifo<unknown>();
  let dropped = 0;
  return {
    add(value) {
      if (keep === undefined && items.length >= MAX_ITEMS) {
        throw localError("BUFFER_FULL", `'${name}' has over ${MAX_ITEMS} items. Pass keep to say how many to hold.`);
      }
      items.push(value);
      if (keep === undefined || items.length <= keep) return;
      items.shift();
      dropped++;
    },
    read: () => ({ items: Array.from({ length: items.length }, (_, index) => items.at(index)), dropped }),
  };
}

/** Starts a call. A subscription's `ready` resolves when it has begun, which may be long before its first value. */
export type OpenStream = (signal: AbortSignal) => AsyncIterable<unknown> & {
  readonly ready?: Promise<void>;
  setWatcher?(watcher: FollowWatcher): void;
};

/** One call as a store for `useSyncExternalStore`. The call is made on subscribing, and cancelled on unsubscribing. */
export function streamStore<Content>(open: OpenStream | undefined, collect: () => Collector<Content>) {
  const initial: Content & Progress = { ...collect().read(), status: open ? "loading" : "idle" };
  let state: Content & Progress = initial;

  async function read(start: OpenStream, signal: AbortSignal, changed: () => void): Promise<void> {
    let collector = collect();
    let progress: Progress = { status: "live" };
    let due = false;
    const publish = (): void => {
      due = false;
      if (signal.aborted) return;
      state = { ...collector.read(), ...progress };
      changed();
    };
    const scheduleRender = (): void => {
      if (!due) inNextFrame(publish);
      due = true;
    };
    try {
      const values = start(signal);
      void values.ready?.then(scheduleRender);
      values.setWatcher?.({
        retrying(error) {
          if (error === progress.retrying) return;
          progress = { status: "live", retrying: error };
          scheduleRender();
        },
        logLost() {
          collector = collect();
          scheduleRender();
        },
      });
      for await (const value of values) {
        collector.add(value);
        scheduleRender();
      }
      progress = { status: "done" };
    } catch (error) {
      progress = { status: "error", error: toError(error) };
    }
    if (!signal.aborted) scheduleRender();
  }

  return {
    getInitial: () => initial,
    get: () => state,
    subscribe(changed: () => void): () => void {
      const cancel = new AbortController();
      // In a microtask, so that StrictMode's trial mount makes no call.
      queueMicrotask(() => open && !cancel.signal.aborted && read(open, cancel.signal, changed));
      return () => cancel.abort();
    },
  };
}
