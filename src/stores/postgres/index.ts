import { PostgresConnection } from "../../brokers/postgres/connection.js";
import {
  type PostgresOptions,
  type PostgresSettings,
  type PostgresTarget,
  settingsOf,
} from "../../brokers/postgres/options.js";
import { keyOf } from "../../brokers/postgres/schema.js";
import { localError } from "../../contract/errors.js";
import type { Position } from "../../contract/position.js";
import { Listeners } from "../../topics/store/listeners.js";
import type { Page, PageLimit, Retention, Store, StoreListener, Transaction } from "../../topics/store/store.js";
import type { Logger } from "../../util/logger.js";
import { AppendQueue } from "../append-queue.js";
import { unpack } from "../text.js";
import { STORE } from "./format.js";
import { readPage } from "./read.js";
import { Sweeper } from "./sweeper.js";
import { TopicWriter } from "./topic-writer.js";
import { TransactionWriter } from "./transactions.js";

/** How long a topic with no values outlasts its listeners, whose server may die at any time. */
const HOLD_MS = 600_000;
const RENEWALS_AT_ONCE = 100;

/**
 * Keeps topics in Postgres, for any number of servers, and lets `publish` take part in a transaction. It connects when
 * it is first needed, and creates its tables then.
 *
 * @example
 * const server = createServer({ store: postgresStore("postgres://app@localhost/shop") });
 */
export function postgresStore(target: PostgresTarget, options: PostgresOptions = {}): Store {
  return new PostgresStore(settingsOf(target, options, "postgresStore"));
}

interface Parts {
  readonly postgres: PostgresConnection;
  readonly writer: TopicWriter;
  readonly appends: AppendQueue;
  readonly transactions: TransactionWriter;
  readonly sweeper: Sweeper;
  readonly renewer: ReturnType<typeof setInterval>;
}

class PostgresStore implements Store {
  readonly #settings: PostgresSettings;
  /** By the topics' keys, which are the tags of their notices. */
  readonly #listeners = new Listeners();
  readonly #names = new Map<string, string>();
  #logger: Logger = { debug() {}, warn() {}, error() {} };
  #parts: Parts | undefined;
  #closed: Promise<void> | undefined;

  constructor(settings: PostgresSettings) {
    this.#settings = settings;
  }

  start(logger: Logger): void {
    this.#logger = logger;
    this.#use();
  }

  async append(topic: string, values: readonly string[], retain: Retention, head?: Position): Promise<Position> {
    return this.#use().appends.add(topic, values, retain, head);
  }

  async appendOnCommit(
    transaction: Transaction,
    topic: string,
    values: readonly string[],
    retain: Retention,
    checked?: PromiseLike<unknown>,
  ): Promise<void> {
    if (values.length > 0) await this.#use().transactions.append(transaction, topic, values, retain, checked);
  }

  async read(topic: string, after: number, limit: PageLimit): Promise<Page> {
    const { postgres, writer } = this.#use();
    return readPage(postgres, writer, topic, after, limit);
  }

  async listen(topic: string, listener: StoreListener): Promise<() => void> {
    const { postgres, writer } = this.#use();
    const key = keyOf(topic);
    await postgres.listening();
    this.#names.set(key, topic);
    const stop = this.#listeners.listen(key, listener, () => this.#names.delete(key));
    try {
      await writer.refresh(topic, HOLD_MS);
    } catch (error) {
      stop();
      throw error;
    }
    return stop;
  }

  close(): Promise<void> {
    const parts = this.#parts;
    clearInterval(parts?.renewer);
    parts?.sweeper.stop();
    this.#closed ??= parts ? parts.appends.settled().then(() => parts.postgres.close()) : Promise.resolve();
    return this.#closed;
  }

  #use(): Parts {
    if (this.#closed) throw localError("CLOSED", "The Postgres store is closed. Give each server a store of its own.");
    if (this.#parts) return this.#parts;
    const postgres = new PostgresConnection(this.#settings, {
      part: STORE,
      logger: this.#logger,
      onChange: (connected) => connected && this.#reconnected(),
      receiver: { wants: (key) => this.#listeners.has(key), receive: (key, body) => this.#receive(key, body) },
    });
    const writer = new TopicWriter(postgres);
    this.#parts = {
      postgres,
      writer,
      appends: new AppendQueue("Postgres", (...args) => writer.append(...args)),
      transactions: new TransactionWriter(postgres),
      sweeper: new Sweeper(postgres, writer, this.#logger),
      renewer: setInterval(() => this.#renewHolds(), HOLD_MS / 3).unref(),
    };
    return this.#parts;
  }

  #receive(key: string, body: Buffer): void {
    if (body.length > 0) {
      const [epoch, offset, values] = JSON.parse(body.toString()) as [string, number, string[]];
      return this.#listeners.emit(key, { epoch, offset, values: values.map(unpack) });
    }
    // A transaction has committed values. Moving them into the log sends their notice.
    const topic = this.#names.get(key);
    if (topic !== undefined) this.#parts?.writer.refresh(topic).catch(() => this.#listeners.emit(key));
  }

  #reconnected(): void {
    for (const key of this.#listeners.keys()) this.#listeners.emit(key);
    void this.#renewHolds();
  }

  async #renewHolds(): Promise<void> {
    const topics = [...this.#names.values()];
    const { writer } = this.#parts as Parts;
    for (let from = 0; from < topics.length && !this.#closed; from += RENEWALS_AT_ONCE) {
      await Promise.allSettled(topics.slice(from, from + RENEWALS_AT_ONCE).map((it) => writer.refresh(it, HOLD_MS)));
    }
  }
}
