import type { Catalog } from "./catalog/catalog.js";
import { recordOf, type SeriesName } from "./catalog/records.js";
import type { Columns } from "./history/format.js";
import { merge } from "./history/points.js";
import type { Tiers } from "./history/tiers.js";
import { SeriesWriter } from "./history/writer.js";

const FLUSH_MS = 100;
/** The delay when a caller awaits the flush. It is still long enough to batch concurrent requests. */
const AWAITED_FLUSH_MS = 10;
/** With this many unstored points, `room` makes writers wait. */
const HIGH_WATER = 100_000;
/** With this many unstored points, further ones are refused. */
export const MAX_UNSTORED = 2_000_000;

/** The points of one series that wait for the next flush. */
export interface PendingPoints {
  readonly series: SeriesName;
  readonly writer: SeriesWriter;
  t: number[];
  v: (number | null)[];
  onLoss(points: number, error: unknown): void;
}

/** Buffers the points of all sources, and stores them in batches, one at a time. */
export class WriteBuffer {
  /** Points that are written and not yet stored. */
  unstored = 0;
  closed = false;
  /** Changes when series are forgotten, and sources must then look theirs up again. */
  generation = 0;
  readonly #catalog: Catalog;
  readonly #tiersOf: (id: string) => Tiers;
  readonly #series = new Map<string, PendingPoints>();
  /** New series. They count toward the limit, but enter the catalog only with their first flush. */
  readonly #newSeries = new Set<string>();
  #dirty: PendingPoints[] = [];
  #next: { readonly done: Promise<void>; hurry(): void; now(): void } | undefined;
  #running: Promise<void> | undefined;
  #lastStart = 0;

  constructor(catalog: Catalog, tiersOf: (id: string) => Tiers) {
    this.#catalog = catalog;
    this.#tiersOf = tiersOf;
  }

  /** The buffer of a series, or `undefined` if the series is new and there are already `limit`. */
  open(series: SeriesName, limit: number, onLoss: PendingPoints["onLoss"]): PendingPoints | undefined {
    const { id } = series;
    if (!this.#catalog.series.has(id) && !this.#newSeries.has(id)) {
      if (this.#catalog.series.size + this.#newSeries.size >= limit) return undefined;
      this.#newSeries.add(id);
    }
    const pending = this.#series.get(id) ?? {
      series,
      writer: new SeriesWriter(this.#tiersOf(id)),
      t: [],
      v: [],
      onLoss,
    };
    pending.onLoss = onLoss;
    this.#series.set(id, pending);
    return pending;
  }

  add(pending: PendingPoints, time: number, value: number | null): void {
    if (pending.t.push(time) === 1) {
      this.#dirty.push(pending);
      this.#next ??= this.#scheduleFlush();
    }
    pending.v.push(value);
    this.unstored++;
  }

  async stored(): Promise<void> {
    this.#next?.hurry();
    await Promise.all([this.#running, this.#next?.done]);
  }

  room(): Promise<void> | undefined {
    if (this.unstored < HIGH_WATER) return undefined;
    this.#next?.now();
    return this.stored();
  }

  /** Lets go of the series that the catalog has forgotten. */
  prune(): void {
    for (const [id, { t }] of this.#series) {
      if (t.length > 0 || this.#catalog.series.has(id)) continue;
      this.#series.delete(id);
      this.generation++;
    }
  }

  #scheduleFlush() {
    let now = (): void => {};
    const due = new Promise<void>((resolve) => (now = resolve));
    const timers = [setTimeout(now, FLUSH_MS)];
    const done = Promise.allSettled([due, this.#running]).then(async () => {
      for (const timer of timers) clearTimeout(timer);
      this.#next = undefined;
      this.#running = done;
      this.#lastStart = performance.now();
      await this.#flush().finally(() => (this.#running = undefined));
    });
    // The server has logged it, and each source has counted its loss.
    done.catch(() => {});
    const hurry = (): void => {
      const wait = this.#lastStart + AWAITED_FLUSH_MS - performance.now();
      timers[1] ??= setTimeout(now, Math.max(wait, 0));
    };
    return { done, hurry, now };
  }

  async #flush(): Promise<void> {
    const writes = this.#dirty.map((pending) => this.#write(pending));
    this.#dirty = [];
    if (this.#catalog.urgent) writes.push(this.#catalog.save());
    for (const result of await Promise.allSettled(writes)) if (result.status === "rejected") throw result.reason;
  }

  async #write(pending: PendingPoints): Promise<void> {
    const { t, v, series } = pending;
    pending.t = [];
    pending.v = [];
    const inOrder = t.every((time, at) => at === 0 || time >= (t[at - 1] as number));
    const points: Columns = inOrder ? { t, v } : merge([{ t, v }]);
    const [from, to, last] = [points.t[0] as number, points.t.at(-1) as number, points.v.at(-1) as number | null];
    const arrived = Math.max(Date.now(), (this.#catalog.series.get(series.id)?.arrived ?? 0) + 1);
    this.#catalog.putSeries(recordOf(series, from, to, last, arrived));
    this.#newSeries.delete(series.id);
    try {
      await pending.writer.append(points);
    } catch (error) {
      pending.onLoss(t.length, error);
      throw error;
    } finally {
      this.unstored -= t.length;
    }
  }
}
