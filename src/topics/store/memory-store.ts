import { checkKeys, checkNumber } from "../../contract/option-checks.js";
import type { Position } from "../../contract/position.js";
import { Fifo } from "../../util/queue.js";
import { unref } from "../../util/timer.js";
import { bucketOf, epochOf, newStoreId } from "./epochs.js";
import { Listeners } from "./listeners.js";
import {
  fit,
  HEAD,
  headMoved,
  type Page,
  type PageLimit,
  type Retention,
  type Store,
  type StoreListener,
} from "./store.js";

/** The options of `memoryStore`. */
export interface MemoryStoreOptions {
  /** For all topics together. Past it, the largest topics lose their oldest values. Default: 128 MiB. */
  readonly maxBytes?: number | undefined;
}

/** What a memory store holds. */
export interface MemoryUsage {
  readonly topics: number;
  readonly bytes: number;
  /** Values that were dropped to stay within `maxBytes`. */
  readonly evicted: number;
}

/** A store that ends with its process. */
export interface MemoryStore extends Store {
  readonly usage: MemoryUsage;
}

const SWEEP_MS = 5000;
// Upper bounds for V8, where a string takes one or two bytes for each character.
const sizeOf = (value: string): number => 2 * value.length + 64;
const TOPIC_BYTES = 512;

class Log {
  readonly name: string;
  readonly epoch: string;
  readonly values = new Fifo<string>();
  readonly times = new Fifo<number>();
  last = 0;
  bytes = 0;
  age = Infinity;

  constructor(name: string, epoch: string) {
    this.name = name;
    this.epoch = epoch;
  }

  *from(index: number): Iterable<string> {
    while (index < this.values.length) yield this.values.at(index++) as string;
  }
}

/**
 * Keeps topics in this process. It is the default, and can be shared by the servers of one process.
 *
 * @example
 * const server = createServer({ store: memoryStore({ maxBytes: 512 * 2 ** 20 }) });
 */
export function memoryStore(options: MemoryStoreOptions = {}): MemoryStore {
  const { maxBytes = 2 ** 27 } = options;
  checkKeys(options, ["maxBytes"], "memoryStore");
  checkNumber(maxBytes, (n) => n >= 1, "maxBytes", "a number, 1 or more");
  return new Memory(maxBytes);
}

class Memory implements MemoryStore {
  readonly #maxBytes: number;
  readonly #id = newStoreId();
  readonly #logs = new Map<string, Log>();
  readonly #generations = new Map<number, number>();
  readonly #listeners = new Listeners();
  #bytes = 0;
  #evicted = 0;
  #sweeper: ReturnType<typeof setTimeout> | undefined;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  get usage(): MemoryUsage {
    return { topics: this.#logs.size, bytes: this.#bytes, evicted: this.#evicted };
  }

  async append(topic: string, values: readonly string[], retain: Retention, head?: Position): Promise<Position> {
    if (head) {
      const { epoch, last } = this.#read(topic, 0, HEAD);
      if (epoch !== head.epoch || last !== head.offset) throw headMoved();
    }
    const log = this.#open(topic);
    const now = Date.now();
    for (const value of values) {
      log.values.push(value);
      log.times.push(now);
      this.#account(log, sizeOf(value));
    }
    log.last += values.length;
    log.age = retain.ageMs;
    while (log.values.length > retain.count) this.#dropOldest(log);
    this.#expire(log);
    if (this.#bytes > this.#maxBytes) this.#evict();
    if (retain.ageMs < Infinity) this.#sweepLater();
    const position = { epoch: log.epoch, offset: log.last };
    this.#listeners.emit(topic, { ...position, values });
    return position;
  }

  async read(topic: string, after: number, limit: PageLimit): Promise<Page> {
    return this.#read(topic, after, limit);
  }

  async listen(topic: string, listener: StoreListener): Promise<() => void> {
    const log = this.#open(topic);
    return this.#listeners.listen(topic, listener, () => this.#expire(log));
  }

  /** The values stay, for any other server that has the store. */
  async close(): Promise<void> {
    clearTimeout(this.#sweeper);
    this.#sweeper = undefined;
  }

  #read(topic: string, after: number, limit: PageLimit): Page {
    const known = this.#logs.get(topic);
    if (known) this.#expire(known);
    const log = this.#logs.get(topic);
    if (!log) return { epoch: this.#nextEpoch(topic), first: 1, last: 0, values: [] };
    const first = log.last - log.values.length + 1;
    return { epoch: log.epoch, first, last: log.last, values: fit(log.from(Math.max(after + 1 - first, 0)), limit) };
  }

  #open(topic: string): Log {
    let log = this.#logs.get(topic);
    if (!log) {
      log = new Log(topic, this.#nextEpoch(topic));
      this.#logs.set(topic, log);
      this.#account(log, TOPIC_BYTES + sizeOf(topic));
    }
    return log;
  }

  #nextEpoch(topic: string): string {
    return epochOf(this.#id, this.#generations.get(bucketOf(topic)) ?? 0);
  }

  #account(log: Log, bytes: number): void {
    log.bytes += bytes;
    this.#bytes += bytes;
  }

  #dropOldest(log: Log): void {
    log.times.shift();
    this.#account(log, -sizeOf(log.values.shift() as string));
  }

  /** Drops what is too old, and then the topic if nothing needs it. */
  #expire(log: Log): void {
    const cutoff = Date.now() - log.age;
    while (log.values.length > 0 && (log.times.at(0) as number) <= cutoff) this.#dropOldest(log);
    if (log.values.length > 0 || this.#listeners.has(log.name)) return;
    this.#logs.delete(log.name);
    this.#bytes -= log.bytes;
    const bucket = bucketOf(log.name);
    if (log.last > 0) this.#generations.set(bucket, (this.#generations.get(bucket) ?? 0) + 1);
  }

  /**
   * Trims all topics to a falling size limit, so that a busy topic cannot push out quiet ones. It frees a tenth of the
   * store, so that it seldom runs.
   */
  #evict(): void {
    const target = 0.9 * this.#maxBytes;
    let ceiling = 0;
    for (const { bytes } of this.#logs.values()) ceiling = Math.max(ceiling, bytes);
    while (this.#bytes > target && ceiling >= TOPIC_BYTES) {
      ceiling *= 0.75;
      for (const log of this.#logs.values()) {
        if (log.bytes <= ceiling || this.#bytes <= target) continue;
        for (; log.values.length > 0 && log.bytes > ceiling && this.#bytes > target; this.#evicted++)
          this.#dropOldest(log);
        this.#expire(log);
      }
    }
  }

  #sweepLater(): void {
    this.#sweeper ??= unref(
      setTimeout(() => {
        this.#sweeper = undefined;
        for (const log of this.#logs.values()) {
          if (log.age === Infinity) continue;
          this.#expire(log);
          if (log.values.length > 0) this.#sweepLater();
        }
      }, SWEEP_MS),
    );
  }
}
