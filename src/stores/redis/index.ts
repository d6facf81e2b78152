import { Bus } from "../../brokers/redis/connection.js";
import { checkTarget, type RedisTarget } from "../../brokers/redis/clients.js";
import { localError } from "../../contract/errors.js";
import { checkKeys, checkOption } from "../../contract/option-checks.js";
import type { Position } from "../../contract/position.js";
import {
  HEAD,
  type Page,
  type PageLimit,
  type Retention,
  type Store,
  type StoreListener,
} from "../../topics/store/store.js";
import type { Logger } from "../../util/logger.js";
import { Appends } from "./append-queue.js";
import { Layout, parseNotice } from "./topic-commands.js";

/** The options of `redisStore`. */
export interface RedisStoreOptions {
  /** Begins every key and channel, and keeps applications apart. Default: "hubwire". */
  readonly prefix?: string | undefined;
}

/** How long a topic with no values outlasts its listeners, whose server may die without a word. */
const HOLD_MS = 600_000;
const RENEWALS_AT_ONCE = 100;

/** Keeps topics in Redis Streams, for any number of servers. It connects when it is first needed. */
export function redisStore(target: RedisTarget, options: RedisStoreOptions = {}): Store {
  const { prefix = "hubwire" } = options;
  checkTarget(target, "redisStore");
  checkKeys(options, ["prefix"], "redisStore");
  checkOption(
    typeof prefix === "string" && /^[^{}]+$/.test(prefix),
    "prefix",
    "a string, not empty and with no braces",
  );
  return new RedisStore(target, prefix);
}

class RedisStore implements Store {
  readonly #target: RedisTarget;
  readonly #prefix: string;
  readonly #listeners = new Map<string, Set<StoreListener>>();
  #logger: Logger = { debug() {}, warn() {}, error() {} };
  #open: { bus: Bus; layout: Layout; appends: Appends; renewer: ReturnType<typeof setInterval> } | undefined;
  #closed: Promise<void> | undefined;

  constructor(target: RedisTarget, prefix: string) {
    this.#target = target;
    this.#prefix = prefix;
  }

  start(logger: Logger): void {
    this.#logger = logger;
    this.#use();
  }

  async append(topic: string, values: readonly string[], retain: Retention, head?: Position): Promise<Position> {
    return this.#use().appends.add(topic, values, retain, head);
  }

  async read(topic: string, after: number, limit: PageLimit): Promise<Page> {
    return this.#use().layout.read(topic, after, limit, this.#listeners.has(topic) ? HOLD_MS : 0);
  }

  async listen(topic: string, listener: StoreListener): Promise<() => void> {
    const { bus, layout } = this.#use();
    const subscription = bus.subscribe(layout.channelOf(topic), (data) => listener(parseNotice(data)));
    let listening = false;
    // Until it has been accepted, it has missed nothing that it was promised.
    const own: StoreListener = () => listening && listener();
    const listeners = this.#listeners.get(topic) ?? new Set();
    const stop = (): void => {
      subscription.stop();
      if (listeners.delete(own) && listeners.size === 0) this.#listeners.delete(topic);
    };
    this.#listeners.set(topic, listeners.add(own));
    try {
      await subscription.ready;
      listening = true;
      await this.read(topic, 0, HEAD);
    } catch (error) {
      stop();
      throw error;
    }
    return stop;
  }

  close(): Promise<void> {
    const open = this.#open;
    clearInterval(open?.renewer);
    this.#closed ??= open ? open.appends.settled().then(() => open.bus.close()) : Promise.resolve();
    return this.#closed;
  }

  #use(): { bus: Bus; layout: Layout; appends: Appends } {
    if (this.#closed) throw localError("CLOSED", "The Redis store is closed. Give each server a store of its own.");
    if (this.#open) return this.#open;
    const bus = new Bus(this.#target, { logger: this.#logger });
    const layout = new Layout(bus, this.#prefix);
    const appends = new Appends((...args) => layout.append(...args));
    bus.watch((up) => up && this.#doubt());
    this.#open = { bus, layout, appends, renewer: setInterval(() => this.#renew(), HOLD_MS / 3).unref() };
    return this.#open;
  }

  #doubt(): void {
    for (const listeners of this.#listeners.values()) for (const listener of listeners) listener();
  }

  async #renew(): Promise<void> {
    const topics = [...this.#listeners.keys()];
    for (let from = 0; from < topics.length; from += RENEWALS_AT_ONCE) {
      await Promise.allSettled(topics.slice(from, from + RENEWALS_AT_ONCE).map((topic) => this.read(topic, 0, HEAD)));
    }
  }
}
