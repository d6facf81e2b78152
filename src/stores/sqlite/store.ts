import { resolve } from "node:path";
import { localError } from "../../contract/errors.js";
import { checkOption } from "../../contract/option-checks.js";
import type { Position } from "../../contract/position.js";
import { epochOf } from "../../topics/store/epochs.js";
import { Listeners } from "../../topics/store/listeners.js";
import {
  fit,
  headMoved,
  type Page,
  type PageLimit,
  type Retention,
  type Store,
  type StoreListener,
} from "../../topics/store/store.js";
import { backUp, release } from "./copies.js";
import type { Database } from "./database.js";
import { explain } from "./failures.js";
import { checkFolder } from "./inspect.js";
import { Log, nextGeneration } from "./log.js";
import type { OpenFile } from "./open.js";
import { startSweeping } from "./sweeper.js";

/** A store in one file, which one process uses at a time. */
export interface SqliteStore extends Store {
  /**
   * Writes a whole copy to a new file. The process does nothing else meanwhile.
   *
   * @example
   * await sqliteStore("topics.db").backup(`backups/topics-${Date.now()}.db`);
   */
  backup(path: string): Promise<void>;
}

interface Append {
  readonly topic: string;
  readonly values: readonly string[];
  readonly retain: Retention;
  readonly head: Position | undefined;
  resolve(position: Position): void;
  reject(error: unknown): void;
}

/** An append deletes this many entries more than it adds, so that deleting keeps ahead of any publisher. */
const EXTRA_SWEEP = 16;

/** @internal */
export class Sqlite implements SqliteStore {
  readonly #database: Database;
  readonly #id: string;
  readonly #listeners = new Listeners();
  /**
   * The generations of topics that have a listener, so that one with no row yet keeps its epoch when another is
   * dropped.
   */
  readonly #generations = new Map<string, number>();
  readonly #stopSweeping: () => void;
  #waiting: Append[] = [];
  #closed = false;

  constructor({ database, id }: OpenFile) {
    this.#database = database;
    this.#id = id;
    this.#stopSweeping = startSweeping(database, (topic) => this.#listeners.has(topic));
  }

  append(topic: string, values: readonly string[], retain: Retention, head?: Position): Promise<Position> {
    return new Promise((resolve, reject) => {
      this.#checkOpen();
      if (this.#waiting.push({ topic, values, retain, head, resolve, reject }) === 1)
        setImmediate(() => this.#commit());
    });
  }

  async read(topic: string, after: number, limit: PageLimit): Promise<Page> {
    return this.#use(() => {
      const log = Log.find(this.#database, topic);
      if (!log) return { epoch: epochOf(this.#id, this.#nextGeneration(topic)), first: 1, last: 0, values: [] };
      const { generation, first, last } = log.row;
      return { epoch: epochOf(this.#id, generation), first, last, values: fit(log.values(after, limit.count), limit) };
    });
  }

  async listen(topic: string, listener: StoreListener): Promise<() => void> {
    this.#use(() => this.#generations.set(topic, this.#nextGeneration(topic)));
    return this.#listeners.listen(topic, listener, () => this.#generations.delete(topic));
  }

  async backup(path: string): Promise<void> {
    checkOption(typeof path === "string" && path !== "", "The argument of backup", "the path of a new file");
    checkFolder(resolve(path));
    this.#commit();
    this.#use(() => backUp(this.#database, resolve(path)));
  }

  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    this.#stopSweeping();
    this.#commit();
    release(this.#database);
  }

  /** All the appends of a turn share one transaction, and so one wait for the disk. */
  #commit(): void {
    const appends = this.#waiting;
    if (appends.length === 0) return;
    this.#waiting = [];
    let positions: (Position | undefined)[];
    try {
      positions = this.#database.transaction(() => this.#write(appends));
    } catch (error) {
      const failure = explain(this.#database.path, error);
      for (const { reject } of appends) reject(failure);
      return;
    }
    for (const [index, { topic, values, resolve, reject }] of appends.entries()) {
      const position = positions[index];
      try {
        if (!position) throw headMoved();
        this.#listeners.emit(topic, { ...position, values });
        resolve(position);
      } catch (error) {
        reject(error);
      }
    }
  }

  /** Gives no position for an append whose head has moved. */
  #write(appends: readonly Append[]): (Position | undefined)[] {
    const database = this.#database;
    const touched = new Map<string, { log: Log; added: number }>();
    const positions = appends.map(({ topic, values, retain, head }) => {
      const found = touched.get(topic)?.log ?? Log.find(database, topic);
      const generation = found?.row.generation ?? this.#nextGeneration(topic);
      const epoch = epochOf(this.#id, generation);
      if (head && (head.epoch !== epoch || head.offset !== (found?.row.last ?? 0))) return undefined;
      const entry = touched.get(topic) ?? { log: found ?? Log.create(database, topic, generation), added: 0 };
      touched.set(topic, entry);
      entry.log.append(values, retain);
      entry.added += values.length;
      return { epoch, offset: entry.log.row.last };
    });
    for (const { log, added } of touched.values()) {
      log.sweep(added + EXTRA_SWEEP);
      log.save();
    }
    return positions;
  }

  #nextGeneration(topic: string): number {
    return this.#generations.get(topic) ?? nextGeneration(this.#database, topic);
  }

  #use<T>(work: () => T): T {
    this.#checkOpen();
    try {
      return work();
    } catch (error) {
      throw explain(this.#database.path, error);
    }
  }

  #checkOpen(): void {
    if (!this.#closed) return;
    throw localError("CLOSED", `The store '${this.#database.path}' is closed. Open it again with sqliteStore.`);
  }
}
