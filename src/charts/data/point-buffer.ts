import { isGap, NEIGHBOURS } from "./gaps.js";
import { type ChartPoint, type Span, toMillis, toValue, type Value } from "./points.js";
import { thin } from "./thin.js";

/** One series' points in time order. A missing value is `NaN`, which keeps the arrays as bare doubles. */
export class PointBuffer {
  times: number[] = [];
  values: number[] = [];
  /** Points further apart than this are not joined. If it is unset, the spacing of nearby points decides. */
  maxGap: number | undefined;
  /** Up to `until`, an interval as long as `gap` may come from thinning, and does not break the line. */
  #thinned = { until: -Infinity, gap: 0 };

  get oldest(): number {
    return this.times[0] ?? Infinity;
  }

  get newest(): number {
    return this.times[this.times.length - 1] ?? -Infinity;
  }

  /** The earliest time at which a point added at `time` could change the line, by changing what counts as a gap. */
  affectedFrom(time: number): number {
    const index = time > this.newest ? this.times.length : this.indexFrom(time);
    return index > NEIGHBOURS ? (this.times[index - NEIGHBOURS - 1] as number) : -Infinity;
  }

  /** A point at a time that already has one takes its place. */
  add(time: number, value: Value): void {
    if (time > this.newest) {
      this.times.push(time);
      this.values.push(value ?? Number.NaN);
    } else if (!Number.isNaN(time)) {
      const index = this.indexFrom(time);
      const replaced = this.times[index] === time ? 1 : 0;
      this.times.splice(index, replaced, time);
      this.values.splice(index, replaced, value ?? Number.NaN);
    }
  }

  /** Puts `points`, in any order, in place of those `within` a span, or of all. */
  replace(points: Iterable<ChartPoint>, within?: Span): void {
    const kept = within ? this.points().filter(({ time }) => time < within[0] || time > within[1]) : [];
    const given = Array.from(points, ({ time, value }) => ({ time: toMillis(time), value: toValue(value) }));
    const all = kept.concat(given.filter(({ time }) => !Number.isNaN(time))).sort((a, b) => a.time - b.time);
    this.times = [];
    this.values = [];
    if (!within) this.#thinned = { until: -Infinity, gap: 0 };
    for (const { time, value } of all) this.add(time, value);
  }

  points(): { time: number; value: Value }[] {
    return this.times.map((time, index) => ({ time, value: toValue(this.values[index]) }));
  }

  /**
   * Shrinks the buffer to well under `capacity`, so that this is not needed again soon. Points before `keepFrom` are
   * dropped first. Then the older points are thinned, except those in `fixedRange`, which is on screen.
   */
  limitTo(capacity: number, keepFrom: number, fixedRange?: Span): void {
    if (this.times.length <= capacity) return;
    const room = Math.floor(capacity * 0.75);
    const dropped = Math.min(this.times.length - room, Math.max(0, this.indexFrom(keepFrom) - 1));
    this.times.splice(0, dropped);
    this.values.splice(0, dropped);
    if (this.times.length <= room) return;
    const end = this.times.length - Math.floor(capacity / 4);
    const until = this.times[end] as number;
    // A power of two, so that thinning again finds the same buckets and loses nothing more.
    const bucket = 2 ** Math.ceil(Math.log2((until - this.oldest) / (capacity / 8)));
    const [from, to] = fixedRange ? [this.indexFrom(fixedRange[0]), this.indexFrom(fixedRange[1]) + 1] : [0, 0];
    const spare = to - from <= capacity / 4;
    const kept = thin(this.times, this.values, bucket, (at) => at >= end || (spare && at >= from - 1 && at < to));
    this.times = kept.map((index) => this.times[index] as number);
    this.values = kept.map((index) => this.values[index] as number);
    this.#thinned = { until, gap: Math.max(this.#thinned.gap, 2 * bucket) };
  }

  /** Whether the line breaks between the point before `index` and `time`. */
  hasGapBefore(index: number, time: number = this.times[index] as number): boolean {
    const gap = time - (this.times[index - 1] as number);
    if (time <= this.#thinned.until && gap <= this.#thinned.gap) return false;
    return this.maxGap === undefined ? isGap(this.times, index, gap) : gap > this.maxGap;
  }

  /** The last value up to `time`, or null if there is a gap between the two. */
  valueAt(time: number): Value {
    const next = this.indexFrom(time);
    if (this.times[next] === time) return toValue(this.values[next]);
    return next === 0 || this.hasGapBefore(next, time) ? null : toValue(this.values[next - 1]);
  }

  /** The index of the point nearest to `time`; -1 if there are none. */
  nearest(time: number): number {
    const next = this.indexFrom(time);
    return (this.times[next] ?? Infinity) - time < time - (this.times[next - 1] ?? -Infinity) ? next : next - 1;
  }

  /** The least and greatest value in a span, with those of the points whose lines run into it. */
  extent([from, to]: Span): [low: number, high: number] {
    const { values } = this;
    let start = this.indexFrom(from);
    let end = this.indexFrom(to);
    if (start > 0 && start < values.length && !this.hasGapBefore(start)) start--;
    if (end < values.length && (this.times[end] === to || (end > 0 && !this.hasGapBefore(end)))) end++;
    let low = Infinity;
    let high = -Infinity;
    for (let index = start; index < end; index++) {
      const value = values[index] as number;
      if (value < low) low = value;
      if (value > high) high = value;
    }
    return [low, high];
  }

  /** The index of the first point at or after `time`. */
  indexFrom(time: number): number {
    let low = 0;
    let high = this.times.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.times[middle] as number) < time) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
