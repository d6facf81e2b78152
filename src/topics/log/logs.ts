import { localError } from "../../contract/errors.js";
import type { MaybePromise } from "../../contract/parse.js";
import type { Position, Start } from "../../contract/position.js";
import { isPromise } from "../../contract/promise.js";
import type { ServerServices } from "../../hub/services.js";
import type { Reader } from "../../hub/streams/feed.js";
import type { Retention, Store } from "../store/store.js";
import { Producers } from "./producers.js";
import { Subscriber } from "./subscriber.js";
import { Audience } from "./subscriber-group.js";

const MAX_NAME_LENGTH = 1024;

/** A log's name in the store. Each use has its own kind, so no name that a client sends can reach another's logs. */
export function keyOf(kind: "topic" | "document" | "inbox" | "marks", ...names: string[]): string {
  for (const name of names) {
    if (typeof name === "string" && name !== "" && name.length <= MAX_NAME_LENGTH) continue;
    const what = kind === "topic" || kind === "document" ? `A ${kind}'s name` : "A user's id";
    throw localError("INVALID_ARGUMENT", `${what} must be a string of 1 to ${MAX_NAME_LENGTH} characters.`);
  }
  return JSON.stringify([kind, ...names]);
}

/** One server's use of its store, which topics, inboxes and documents are all built on. */
export class Logs {
  readonly services: ServerServices;
  readonly store: Store;
  readonly producers: Producers;
  readonly #audiences = new Map<string, Audience>();
  /** For each log with an append that is still being checked, what the next has to wait for. */
  readonly #turns = new Map<string, Promise<unknown>>();
  #closed = false;

  constructor(services: ServerServices, store: Store) {
    this.services = services;
    this.store = store;
    this.producers = new Producers(services.logger);
  }

  get sizes(): { topics: number; subscribers: number } {
    let subscribers = 0;
    for (const audience of this.#audiences.values()) subscribers += audience.subscribers.size;
    return { topics: this.#audiences.size, subscribers };
  }

  /** Appends once `checked` has resolved, and still in the order of the calls. `head` is the store's condition. */
  append(
    key: string,
    values: readonly string[],
    retain: Retention,
    checked?: MaybePromise<unknown>,
    head?: Position,
  ): Promise<Position> {
    if (this.#closed) {
      // A check that fails must not be left unhandled.
      if (isPromise(checked)) checked.catch(() => {});
      return Promise.reject(localError("CLOSED", "The server is closed, so nothing can be published."));
    }
    const earlier = this.#turns.get(key);
    if (!earlier && !isPromise(checked)) return this.store.append(key, values, retain, head);
    const turn = Promise.allSettled([checked, earlier]).then(([check]) => ({
      stored: check.status === "rejected" ? Promise.reject(check.reason) : this.store.append(key, values, retain, head),
    }));
    this.#turns.set(key, turn);
    return turn.then(({ stored }) => {
      if (this.#turns.get(key) === turn) this.#turns.delete(key);
      return stored;
    });
  }

  /** Sends a log to a reader until `signal`. Rejects if the store or the reader fails. */
  async follow(
    key: string,
    reader: Reader,
    start: Start | undefined,
    signal: AbortSignal,
    caughtUp?: () => void,
  ): Promise<void> {
    if (signal.aborted) return;
    const audience = this.#audiences.get(key) ?? new Audience(this.services, this.store, key);
    this.#audiences.set(key, audience);
    const { promise, resolve, reject } = settlement();
    const subscriber = new Subscriber(audience, reader, start, signal, { fail: reject, caughtUp });
    signal.addEventListener("abort", resolve);
    audience.subscribers.add(subscriber);
    subscriber.catchUp();
    try {
      await promise;
    } finally {
      signal.removeEventListener("abort", resolve);
      audience.subscribers.delete(subscriber);
      if (audience.subscribers.size === 0 && this.#audiences.get(key) === audience) {
        this.#audiences.delete(key);
        audience.close();
        void this.producers.stop(key);
      }
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all(this.#turns.values());
    await this.store.close();
  }
}

/** `Promise.withResolvers`, which Node 20 lacks. */
export function settlement(): { promise: Promise<void>; resolve(): void; reject(error: unknown): void } {
  let resolve = (): void => {};
  let reject = (_error: unknown): void => {};
  const promise = new Promise<void>((...settle) => ([resolve, reject] = [() => settle[0](), settle[1]]));
  return { promise, resolve, reject };
}
