import { bucketOf } from "../../topics/store/epochs.js";
import type { Retention } from "../../topics/store/store.js";
import type { Database } from "./database.js";
import { REASONS, refusal } from "./failures.js";
import { type SelectedText, selectText, textOf, toColumn } from "./format.js";

/** A row of `topics`. The entries after `swept` and before `first` are hidden from readers, and wait to be deleted. */
interface Row {
  readonly id: number;
  readonly generation: number;
  swept: number;
  first: number;
  last: number;
  written: number;
  count: number | null;
  age: number | null;
}

const finite = (limit: number): number | null => (limit === Infinity ? null : limit);

/** The generation that a topic would get if it began now. */
export function nextGeneration(database: Database, name: string): number {
  const sql = "SELECT generation FROM generations WHERE bucket = ?";
  return database.get<{ generation: number }>(sql, bucketOf(name))?.generation ?? 0;
}

/** One topic, for the length of one read or transaction. */
export class Log {
  readonly row: Row;
  readonly #database: Database;
  readonly #now = Date.now();

  private constructor(database: Database, row: Row) {
    this.#database = database;
    this.row = row;
    this.#expire();
  }

  static find(database: Database, name: string): Log | undefined {
    // A number goes first, because libsql takes a lone blob for an object of named parameters.
    const sql = "SELECT id, generation, swept, first, last, written, count, age FROM topics WHERE ? AND name = ?";
    const row = database.get<Row>(sql, 1, toColumn(name));
    return row && new Log(database, row);
  }

  static create(database: Database, name: string, generation: number): Log {
    const sql = "INSERT INTO topics (name, generation, swept, first, last, written) VALUES (?, ?, 0, 1, 0, 0)";
    database.run(sql, toColumn(name), generation);
    return Log.find(database, name) as Log;
  }

  /** Reads in growing steps, so that a page that ends at its length has not loaded much more. */
  *values(after: number, count: number): Iterable<string> {
    const sql = `SELECT ${selectText("value")} FROM entries
      WHERE topic = ? AND offset > ? AND offset <= ? ORDER BY offset`;
    let from = Math.max(after, this.row.first - 1);
    const end = Math.min(this.row.last, from + count);
    for (let step = 8; from < end; from += step, step = Math.min(2 * step, 256)) {
      const to = Math.min(from + step, end);
      const rows = this.#database.all<SelectedText>(sql, this.row.id, from, to);
      // A missing row would shift every later value to another's offset.
      if (rows.length !== to - from) throw refusal(this.#database.path, REASONS.damaged);
      yield* rows.map(textOf);
    }
  }

  append(values: readonly string[], retain: Retention): void {
    const { row } = this;
    const sql = "INSERT INTO entries (topic, offset, time, value) VALUES (?, ?, ?, ?)";
    // Times must not decrease when the clock is set back, because `#expire` does a binary search on them.
    row.written = Math.max(row.written, this.#now);
    row.first = Math.max(row.first, row.last + values.length + 1 - retain.count);
    for (const value of values) {
      if (++row.last >= row.first) this.#database.run(sql, row.id, row.last, row.written, toColumn(value));
    }
    row.count = finite(retain.count);
    if (row.age === finite(retain.ageMs)) return;
    row.age = finite(retain.ageMs);
    this.#expire();
  }

  /** Deletes up to `limit` entries that are no longer retained, and gives their number. */
  sweep(limit: number): number {
    const { row } = this;
    const count = Math.min(limit, row.first - 1 - row.swept);
    row.swept += count;
    if (count > 0) this.#database.run("DELETE FROM entries WHERE topic = ? AND offset <= ?", row.id, row.swept);
    return count;
  }

  get isEmpty(): boolean {
    return this.row.swept === this.row.last;
  }

  /** `due` is when the sweeper should next visit this topic. */
  save(due = this.#due()): void {
    const { id, swept, first, last, written, count, age } = this.row;
    const sql =
      "UPDATE topics SET swept = ?, first = ?, last = ?, written = ?, count = ?, age = ?, due = ? WHERE id = ?";
    this.#database.run(sql, swept, first, last, written, count, age, due, id);
  }

  vanish(name: string): void {
    this.#database.run("DELETE FROM topics WHERE id = ?", this.row.id);
    if (this.row.last === 0) return;
    const sql = "INSERT INTO generations VALUES (?, 1) ON CONFLICT DO UPDATE SET generation = generation + 1";
    this.#database.run(sql, bucketOf(name));
  }

  #due(): number | null {
    const { swept, first, age } = this.row;
    if (this.isEmpty || swept < first - 1) return this.#now;
    return age === null ? null : this.#timeOf(first) + age;
  }

  /** Moves `first` past what is too old, in a few look-ups however much that is. */
  #expire(): void {
    const { row } = this;
    if (row.age === null) return;
    for (let end = row.last + 1, probe = row.first; row.first < end; probe = Math.floor((row.first + end) / 2)) {
      if (this.#timeOf(probe) + row.age <= this.#now) row.first = probe + 1;
      else end = probe;
    }
  }

  #timeOf(offset: number): number {
    const sql = "SELECT time FROM entries WHERE topic = ? AND offset = ?";
    return (this.#database.get(sql, this.row.id, offset) as { time: number }).time;
  }
}
