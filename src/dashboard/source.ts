import type { Catalog } from "./catalog/catalog.js";
import { MAX_LABELS, nameProblem, nameSeries, quote } from "./catalog/names.js";
import type { SourceKind, SourceRecord } from "./catalog/records.js";
import type { Labels, Point } from "./point.js";
import { MAX_UNSTORED, type PendingPoints, type WriteBuffer } from "./write-buffer.js";

/** How a source is shown. */
export interface SourceOptions {
  /** Default: its id. */
  readonly title?: string | undefined;
  readonly description?: string | undefined;
  /** Default: `live`, which suits a pipe, a followed or replayed file, and posts. */
  readonly kind?: SourceKind | undefined;
  /** Such as a file's size and time of change. Series that were stored under another version are no longer shown. */
  readonly version?: string | undefined;
}

/**
 * A node of the trie that finds a series by its name, and then by each label's key and value, without building a
 * string.
 */
interface TrieNode {
  next?: Map<unknown, TrieNode>;
  pending?: PendingPoints;
}

/** The range of a `Date`. */
const MAX_TIME = 8.64e15;
const MAX_NOTES = 20;
const MAX_NOTE_LENGTH = 500;
export const CLOSED = "The dashboard is closed.";

/**
 * A named origin of points, such as a file or an importer. Write its points through it.
 *
 * @example
 * for await (const points of batches) {
 *   for (const point of points) source.write(point);
 *   await source.room();
 * }
 * await source.finish();
 */
export class Source {
  readonly id: string;
  readonly #buffer: WriteBuffer;
  readonly #catalog: Catalog;
  readonly #maxSeries: number;
  #record: Omit<SourceRecord, "updated">;
  readonly #units = new Map<string, string>();
  #changed = true;
  #lost = 0;
  #root: TrieNode = {};
  #paths = 0;
  #generation = 0;

  /** @internal */
  constructor(id: string, options: SourceOptions, buffer: WriteBuffer, catalog: Catalog, maxSeries: number) {
    const { title = id, description = "", kind = "live", version = "" } = options;
    this.id = id;
    this.#buffer = buffer;
    this.#catalog = catalog;
    this.#maxSeries = maxSeries;
    const untouched = { finished: false, notes: [], skipped: 0, refused: 0, problems: [], units: {} };
    this.#record = { id, title, description, kind, version, ...untouched };
    this.report();
  }

  /**
   * Takes a point, of any time and in any order. It is stored within about 100 ms. Returns nothing, or the reason why
   * this one point was refused, which is also counted and shown on the page. It never throws for a bad point.
   *
   * @example
   * source.write({ name: "temperature", labels: { room: "lab" }, time: Date.now(), value: 21.5 });
   */
  write({ name, labels, time, value }: Point): string | undefined {
    if (typeof time !== "number" || !(Math.abs(time) <= MAX_TIME)) {
      return this.#refuse(`The time of ${quote(name)} must be a date, or milliseconds since 1970.`);
    }
    if (value !== null && !Number.isFinite(value)) {
      return this.#refuse(`The value of ${quote(name)} must be a finite number, or null.`);
    }
    const buffer = this.#buffer;
    if (buffer.closed) return CLOSED;
    if (buffer.unstored >= MAX_UNSTORED) return this.#refuse("Points come faster than they are stored. Slow down.");
    let node = this.#generation === buffer.generation ? this.#root.next?.get(name) : undefined;
    for (const key in labels) node = node?.next?.get(key)?.next?.get(labels[key]);
    const pending = (typeof labels === "object" && node?.pending) || this.#open(name, labels);
    if (typeof pending === "string") return this.#refuse(pending);
    buffer.add(pending, time, value);
    return undefined;
  }

  /**
   * Back-pressure: a promise if too many points are unstored. Await it between batches. Rejects as `stored` does.
   *
   * @example
   * source.write(point);
   * await source.room();
   */
  room(): Promise<void> | undefined {
    return this.#buffer.room();
  }

  /**
   * Resolves once all points that are still unstored are in the store, and rejects if it fails. That covers what was
   * written since the last `await`. For a longer run of writes, also compare `lost` before and after.
   *
   * @example
   * source.write(point);
   * await source.stored();
   */
  stored(): Promise<void> {
    return this.#buffer.stored();
  }

  /** How many points were taken by `write` and then failed to be stored. */
  get lost(): number {
    return this.#lost;
  }

  /**
   * Counts a line that could not be read, and shows the reason on the page.
   *
   * @example
   * source.skip("Line 7: The time is missing.");
   */
  skip(reason: string, count = 1): void {
    this.#update({ skipped: this.#record.skipped + count, problems: this.#withProblem(reason) });
  }

  /**
   * Shows a note beside the source. Repeats, and all after the twentieth, are left out.
   *
   * @example
   * source.note("Times are in UTC.");
   */
  note(text: string): void {
    const notes = new Set([...this.#record.notes, text.slice(0, MAX_NOTE_LENGTH)]);
    this.#update({ notes: [...notes].slice(0, MAX_NOTES) });
  }

  /**
   * Sets the unit of all series with this name.
   *
   * @example
   * source.unit("temperature", "°C");
   */
  unit(name: string, unit: string): void {
    if (this.#units.get(name) === unit || this.#units.size >= this.#maxSeries) return;
    this.#units.set(name, unit);
    this.#changed = true;
  }

  /**
   * Marks the source as complete, and resolves once its points and counts are stored.
   *
   * @example
   * await source.finish();
   */
  async finish(): Promise<void> {
    await this.stored();
    this.#update({ finished: true });
    this.report();
    await this.#catalog.save();
  }

  /** @internal Passes its changes on to the catalog. */
  report(): void {
    if (this.#changed) this.#catalog.putSource({ ...this.#record, units: Object.fromEntries(this.#units) });
    this.#changed = false;
  }

  #open(name: string, labels: Labels): PendingPoints | string {
    const problem = nameProblem(name, labels);
    if (problem) return problem;
    const series = nameSeries(this.id, this.#record.version, name, labels);
    const pending = this.#buffer.open(series, this.#maxSeries, this.#onLoss);
    if (!pending) {
      const fix = "Send fewer names or label values, or raise the limit.";
      return `${quote(name)} would be a new series, over the limit of ${this.#maxSeries}. ${fix}`;
    }
    this.#changed ||= !this.#catalog.sources.has(this.id);
    this.report();
    // The same labels in another order add another path to the trie, so the trie needs its own size limit.
    if (this.#generation !== this.#buffer.generation || ++this.#paths > 4 * this.#maxSeries + MAX_LABELS) {
      [this.#root, this.#paths, this.#generation] = [{}, 0, this.#buffer.generation];
    }
    let node = this.#root;
    for (const step of [series.name, ...Object.keys(labels).flatMap((key) => [key, series.labels[key]])]) {
      const next = node.next?.get(step) ?? {};
      node.next = (node.next ?? new Map()).set(step, next);
      node = next;
    }
    node.pending = pending;
    return pending;
  }

  readonly #onLoss = (points: number, error: unknown): void => {
    this.#lost += points;
    // The store's own text may name its file, which is not for viewers.
    this.#refuse(`The store failed (${(error as { code?: string })?.code ?? "error"}). See the server's log.`, points);
  };

  #refuse(reason: string, count = 1): string {
    this.#update({ refused: this.#record.refused + count, problems: this.#withProblem(reason) });
    return reason;
  }

  #withProblem(reason: string): readonly string[] {
    const { problems } = this.#record;
    const text = reason.slice(0, MAX_NOTE_LENGTH);
    if (problems.includes(text)) return problems;
    return [...(problems.length < MAX_NOTES ? problems : problems.toSpliced(MAX_NOTES / 2, 1)), text];
  }

  #update(change: Partial<SourceRecord>): void {
    this.#record = { ...this.#record, ...change };
    this.#changed = true;
  }
}
