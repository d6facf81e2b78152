import { localError } from "../../contract/errors.js";
import type { MaybePromise } from "../../contract/parse.js";
import type { Position, Start } from "../../contract/position.js";
import type { ServerServices } from "../../hub/services.js";
import type { FeedReader } from "../../hub/streams/feed.js";
import { deferred } from "../../util/deferred.js";
import { isPromise } from "../../util/promise.js";
import type { Retention, Store, Transaction } from "../store/store.js";
import { Producers } from "./producers.js";
import { Subscriber } from "./subscriber.js";
import { SubscriberGroup } from "./subscriber-group.js";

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
  readonly #groups = new Map<string, SubscriberGroup>();
  /** For each log with an append that is still being validated, the promise that the next append waits for. */
  readonly #checking = new Map<string, Promise<unknown>>();
  #closed = false;

  constructor(services: ServerServices, store: Store) {
    this.services = services;
    this.store = store;
    this.producers = new Producers(services.logger);
  }

  get sizes(): { topics: number; subscribers: number } {
    let subscribers = 0;
    for (const group of this.#groups.values()) subscribers += group.subscribers.size;
    return { topics: this.#groups.size, subscribers };
  }

  /** Appends once `checked` has resolved, and still in the order of the calls. `head` is the store's condition. */
  append(
    key: string,
    values: readonly string[],
    retain: Retention,
    checked?: MaybePromise<unknown>,
    head?: Position,
  ): Promise<Position> {
    if (this.#closed) return refuse(closed(), checked);
    const earlier = this.#checking.get(key);
    if (!earlier && !isPromise(checked)) return this.store.append(key, values, retain, head);
    const turn = Promise.allSettled([checked, earlier]).then(([check]) => ({
      stored: check.status === "rejected" ? Promise.reject(check.reason) : this.store.append(key, values, retain, head),
    }));
    this.#checking.set(key, turn);
    return turn.then(({ stored }) => {
      if (this.#checking.get(key) === turn) this.#checking.delete(key);
      return stored;
    });
  }

  /** Appends if and when the application's transaction commits. */
  appendOnCommit(
    transaction: Transaction,
    key: string,
    values: readonly string[],
    retain: Retention,
    checked: MaybePromise<unknown>,
  ): Promise<void> {
    if (this.#closed) return refuse(closed(), checked);
    if (this.store.appendOnCommit)
      return this.store.appendOnCommit(transaction, key, values, retain, isPromise(checked) ? checked : undefined);
    const fix = "Use postgresStore on that database, or publish after the commit and without the option.";
    return refuse(localError("INVALID_OPTION", `This store cannot take part in a transaction. ${fix}`), checked);
  }

  /** Sends a log to a reader until `signal` is aborted. Rejects if the store or the reader fails. */
  async follow(
    key: string,
    reader: FeedReader,
    start: Start | undefined,
    signal: AbortSignal,
    caughtUp?: () => void,
  ): Promise<void> {
    if (signal.aborted) return;
    const group = this.#groups.get(key) ?? new SubscriberGroup(this.services, this.store, key);
    this.#groups.set(key, group);
    const { promise, resolve, reject } = deferred();
    const subscriber = new Subscriber(group, reader, start, signal, { fail: reject, caughtUp });
    signal.addEventListener("abort", resolve);
    group.subscribers.add(subscriber);
    subscriber.catchUp();
    try {
      await promise;
    } finally {
      signal.removeEventListener("abort", resolve);
      group.subscribers.delete(subscriber);
      if (group.subscribers.size === 0 && this.#groups.get(key) === group) {
        this.#groups.delete(key);
        group.close();
        void this.producers.stop(key);
      }
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all(this.#checking.values());
    await this.store.close();
  }
}

const closed = (): Error => localError("CLOSED", "The server is closed, so nothing can be published.");

function refuse(error: Error, checked: MaybePromise<unknown>): Promise<never> {
  // A check that fails must not be left unhandled.
  if (isPromise(checked)) checked.catch(() => {});
  return Promise.reject(error);
}
