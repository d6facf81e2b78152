import { DestroyRef, effect, inject, NgZone, type Signal, signal, untracked } from "@angular/core";
import type { ClientControl, State } from "../../client/connection/state.js";
import type { FollowWatcher } from "../../client/typed/resuming-stream.js";
import { toError } from "../../contract/errors.js";
import { checkAngular, isServer } from "./provide.js";

/** Builds one value from all that arrives. `reduce` returns a new value and leaves the old one as it is. */
export interface Fold<Value, Args extends unknown[]> {
  readonly initial: Value;
  readonly reduce: (value: Value, ...args: Args) => Value;
}

/** A stream, subscription or live document, as signals. */
export interface HubStream<Value> {
  readonly value: Signal<Value>;
  /** `"loading"` lasts until the first item, or until a subscription is ready. */
  readonly status: Signal<"idle" | "loading" | "live" | "done" | "error">;
  readonly error: Signal<Error | undefined>;
  /** While a subscription or document is being retried: the unexpected error that its handler failed with. */
  readonly retrying: Signal<Error | undefined>;
}

type Listen<Args extends unknown[]> = (handler: (...args: Args) => unknown) => () => void;
type Items<Item> = AsyncIterable<Item> & {
  readonly ready?: Promise<void>;
  /** @internal */
  setWatcher?(watcher: FollowWatcher): void;
};
type Open<Item> = () => Items<Item> | undefined;

const NEWEST: Fold<unknown, unknown[]> = { initial: undefined, reduce: (_, item) => item };

/**
 * The state of a client's connection, as a signal.
 *
 * @example
 * const state = hubState(injectHub(chat));
 */
export function hubState(hub: Pick<ClientControl, "state" | "watch">): Signal<State> {
  const destroyRef = inject(DestroyRef);
  const state = signal(hub.state);
  destroyRef.onDestroy(hub.watch((next) => untracked(() => state.set(next))));
  return state.asReadonly();
}

/**
 * Handles an event or a client method until the injector is destroyed.
 *
 * @example
 * onHub(injectHub(chat).on.message, show);
 */
export function onHub<Handler>(listen: (handler: Handler) => () => void, handler: NoInfer<Handler>): void {
  inject(DestroyRef).onDestroy(listen(handler));
}

/**
 * The first argument of the newest event, as a signal.
 *
 * @example
 * const latest = hubEvent(injectHub(chat).on.message);
 */
export function hubEvent<Args extends unknown[]>(listen: Listen<Args>): Signal<Args[0] | undefined>;
/** A value built from every event. */
export function hubEvent<Args extends unknown[], Value>(listen: Listen<Args>, fold: Fold<Value, Args>): Signal<Value>;
export function hubEvent(listen: Listen<unknown[]>, { initial, reduce } = NEWEST): Signal<unknown> {
  const value = signal(initial);
  onHub(listen, (...args) => value.update((old) => reduce(old, ...args)));
  return value.asReadonly();
}

/**
 * The newest item of what `open` returns. When a signal that `open` read changes, it cancels and opens again.
 *
 * @example
 * const { value, status } = hubStream(() => hub.server.history(room()));
 */
export function hubStream<Item>(open: Open<Item>): HubStream<Item | undefined>;
/** A value built from every item. It begins again from `initial` with each opening, and when a log is lost. */
export function hubStream<Item, Value>(open: Open<Item>, fold: Fold<Value, [item: Item]>): HubStream<Value>;
export function hubStream(open: Open<unknown>, { initial, reduce }: Fold<unknown, [unknown]> = NEWEST) {
  checkAngular();
  const zone = inject(NgZone);
  const value = signal(initial);
  const status = signal<ReturnType<HubStream<unknown>["status"]>>("loading");
  const error = signal<Error | undefined>(undefined);
  const retrying = signal<Error | undefined>(undefined);
  const fail = (thrown: unknown): void => {
    error.set(toError(thrown));
    status.set("error");
  };

  const startReading = (items: Items<unknown>): (() => void) => {
    const iterator = items[Symbol.asyncIterator]();
    let cancelled = false;
    // A subscription to an empty topic would otherwise be loading until someone publishes.
    void items.ready?.then(() => cancelled || status.update((now) => (now === "loading" ? "live" : now)));
    items.setWatcher?.({
      retrying: (reason) => cancelled || retrying.set(reason),
      logLost: () => cancelled || value.set(initial),
    });
    const read = async (): Promise<void> => {
      for await (const item of { [Symbol.asyncIterator]: () => iterator }) {
        if (cancelled) return;
        value.update((old) => reduce(old, item));
        status.set("live");
      }
      if (!cancelled) status.set("done");
    };
    read().catch((thrown: unknown) => cancelled || fail(thrown));
    return () => {
      cancelled = true;
      void iterator.return?.();
    };
  };

  if (!isServer()) {
    effect((onCleanup) => {
      value.set(initial);
      error.set(undefined);
      retrying.set(undefined);
      try {
        const items = open();
        status.set(items ? "loading" : "idle");
        if (items) onCleanup(untracked(() => zone.runOutsideAngular(() => startReading(items))));
      } catch (thrown) {
        fail(thrown);
      }
    });
  }
  return {
    value: value.asReadonly(),
    status: status.asReadonly(),
    error: error.asReadonly(),
    retrying: retrying.asReadonly(),
  };
}
