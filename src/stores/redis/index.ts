import { checkPrefix, checkTarget, type RedisTarget } from "../../brokers/redis/clients.js";
import { RedisConnection } from "../../brokers/redis/connection.js";
import { localError } from "../../contract/errors.js";
import { checkKeys } from "../../contract/option-checks.js";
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
import { SetMap } from "../../util/set-map.js";
import { AppendQueue } from "../append-queue.js";
import { parseNotice, TopicCommands } from "./topic-commands.js";

/** The options of `redisStore`. */
export interface RedisStoreOptions {
  /** Begins every key and channel, and keeps applications apart. Default: "hubwire". */
  readonly prefix?: string | undefined;
}

/**
 * How long an empty topic is kept after a listener last renewed it. It expires since that server may die at any time.
 */
const HOLD_MS = 600_000;
const RENEWALS_AT_ONCE = 100;

/**
 * Keeps topics in Redis Streams, for any number of servers. It connects when it is first needed.
 *
 * @example
 * const server = createServer({ store: redisStore("redis://localhost:6379") });
 */
export function redisStore(target: RedisTarget, options: RedisStoreOptions = {}): Store {
  const { prefix = "hubwire" } = options;
  checkTarget(target, "redisStore");
  checkKeys(options, ["prefix"], "redisStore");
  checkPrefix(prefix);
  return new RedisStore(target, prefix);
}

class RedisStore implements Store {
  readonly #target: RedisTarget;
  readonly #prefix: string;
  readonly #listeners = new SetMap<() => void>();
  #logger: Logger = { debug() {}, warn() {}, error() {} };
  #open:
    | { redis: RedisConnection; commands: TopicCommands; appends: AppendQueue; renewer: ReturnType<typeof setInterval> }
    | undefined;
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
    return this.#use().commands.read(topic, after, limit, this.#listeners.has(topic) ? HOLD_MS : 0);
  }

  async listen(topic: string, listener: StoreListener): Promise<() => void> {
    const { redis, commands } = this.#use();
    const subscription = redis.subscribe(commands.channelOf(topic), (data) => listener(parseNotice(data)));
    let listening = false;
    // After a reconnect the listener is told to read the store, but only if `listen` had already succeeded.
    const onReconnect = (): unknown => listening && listener();
    const stop = (): void => {
      subscription.stop();
      this.#listeners.remove(topic, onReconnect);
    };
    this.#listeners.add(topic, onReconnect);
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
    this.#closed ??= open ? open.appends.settled().then(() => open.redis.close()) : Promise.resolve();
    return this.#closed;
  }

  #use(): { redis: RedisConnection; commands: TopicCommands; appends: AppendQueue } {
    if (this.#closed) throw localError("CLOSED", "The Redis store is closed. Give each server a store of its own.");
    if (this.#open) return this.#open;
    const onChange = (connected: boolean): void => {
      if (connected) for (const listeners of this.#listeners.values()) for (const listener of listeners) listener();
    };
    const redis = new RedisConnection(this.#target, { logger: this.#logger, onChange });
    const commands = new TopicCommands(redis, this.#prefix);
    const appends = new AppendQueue("Redis", (...args) => commands.append(...args));
    this.#open = { redis, commands, appends, renewer: setInterval(() => this.#renew(), HOLD_MS / 3).unref() };
    return this.#open;
  }

  async #renew(): Promise<void> {
    const topics = [...this.#listeners.keys()];
    for (let from = 0; from < topics.length; from += RENEWALS_AT_ONCE) {
      await Promise.allSettled(topics.slice(from, from + RENEWALS_AT_ONCE).map((topic) => this.read(topic, 0, HEAD)));
    }
  }
}
