import type { Columns, Piece, Trace } from "./format.js";
import { GAP, type MergedPoints, markGaps } from "./points.js";

/**
 * Keeps the first and last point. Of each bucket it keeps the minimum, the maximum, and the first and last break with
 * the point beyond each. That is two points for most buckets, and never over six.
 */
export function thin({ t, v }: Columns, bucketOf: (index: number) => number): Columns {
  // One wider on each side, so that "none" (-1) and a neighbour past the end need no test.
  const keep = new Uint8Array(t.length + 2);
  const mark = (at: number) => (keep[at + 1] = 1);
  for (let at = 0; at < t.length; ) {
    const bucket = bucketOf(at);
    let [least, greatest, firstBreak, lastBreak] = [-1, -1, -1, -1];
    do {
      const value = v[at] as number | null;
      if (value === null || Number.isNaN(value)) {
        if (firstBreak < 0) firstBreak = at;
        lastBreak = at;
      } else {
        if (least < 0 || value < (v[least] as number)) least = at;
        if (greatest < 0 || value >= (v[greatest] as number)) greatest = at;
      }
    } while (++at < t.length && bucketOf(at) === bucket);
    mark(least);
    mark(greatest);
    if (firstBreak >= 0) for (const edge of [firstBreak - 1, firstBreak, lastBreak, lastBreak + 1]) mark(edge);
  }
  mark(0);
  mark(t.length - 1);
  const isKept = (_: unknown, at: number): boolean => keep[at + 1] === 1;
  return { t: t.filter(isKept), v: v.filter(isKept) };
}

/** A thinned piece to store. It includes rates, since only the viewer decides whether a series is a counter. */
export function summarise(values: MergedPoints, rates: MergedPoints, buckets: number): Piece {
  return { ...thinForStorage(values, buckets), rates: thinForStorage(rates, buckets) };
}

/**
 * Buckets hold equal numbers of points, since with equal lengths of time one stray time would put all other points in
 * one bucket. A gap is stored as a distance and not as a null, which would be wrong once late points had filled it.
 */
function thinForStorage(merged: MergedPoints, buckets: number): Trace {
  const marked = markGaps(merged, GAP);
  const kept = thin(marked, (at) => Math.floor((at * buckets) / marked.t.length));
  const trace: Columns = { t: [], v: [] };
  let reach = merged.reach.reduce((most, own) => (own < Infinity ? Math.max(most, own) : most), 0);
  for (const [at, value] of kept.v.entries()) {
    if (Number.isNaN(value)) continue;
    const time = kept.t[at] as number;
    if (at > 0 && !Number.isNaN(kept.v[at - 1])) reach = Math.max(reach, time - (kept.t[at - 1] as number));
    trace.t.push(time);
    trace.v.push(value);
  }
  return { ...trace, reach: reach || undefined };
}

export function between({ t, v }: Columns, from: number, to: number): Columns {
  const isInside = (_: unknown, at: number): boolean => (t[at] as number) >= from && (t[at] as number) <= to;
  return { t: t.filter(isInside), v: v.filter(isInside) };
}
