// Merging, rates and gaps for lists of points. The page uses this file too.
import type { Chunk, Columns, Piece, Trace } from "./format.js";

/**
 * Points in order of time. `reach` is the longest interval that is not a gap. Each point has its own, since they come
 * from tiers of different resolution.
 */
export interface MergedPoints extends Columns {
  readonly reach: number[];
}

/** Marks a gap among values, which are otherwise finite or null. */
export const GAP = Number.NaN;
/** Shorter pauses are the jitter of a pipe or a network. */
const MIN_GAP_MS = 1000;
const NEIGHBOURS = 32;

/** The longest interval that is not a gap: four times the usual one. */
export function reachOf(t: readonly number[], start = 0, end = t.length): number {
  const steps: number[] = [];
  for (let at = Math.max(start, 0) + 1; at < end; at++) {
    const step = (t[at] as number) - (t[at - 1] as number);
    if (step > 0) steps.push(step);
  }
  if (steps.length < 2) return Infinity;
  const usual = steps.sort((a, b) => a - b)[Math.floor(0.75 * (steps.length - 1))] as number;
  return Math.max(MIN_GAP_MS, 4 * usual);
}

/** The points of all parts in order. Those with the same time and value are one point, and keep the smallest reach. */
export function merge(parts: readonly (Trace | MergedPoints)[]): MergedPoints {
  const all: MergedPoints = { t: [], v: [], reach: [] };
  let sorted = true;
  let previous = -Infinity;
  for (const { t, v, reach = Infinity } of parts) {
    for (let at = 0; at < t.length; at++) {
      const time = t[at] as number;
      if (time < previous) sorted = false;
      previous = time;
      add(all, time, v[at] as number | null, typeof reach === "number" ? reach : (reach[at] as number));
    }
  }
  const order = sorted
    ? undefined
    : all.t.map((_, at) => at).sort((a, b) => (all.t[a] as number) - (all.t[b] as number));
  const merged: MergedPoints = { t: [], v: [], reach: [] };
  let sameTime: Map<number | null, number> | undefined;
  for (let index = 0; index < all.t.length; index++) {
    const at = order ? (order[index] as number) : index;
    const [time, value, reach] = [all.t[at] as number, all.v[at] as number | null, all.reach[at] as number];
    const last = merged.t.length - 1;
    if (last >= 0 && time === merged.t[last]) {
      sameTime ??= new Map([[merged.v[last] as number | null, last]]);
      const twin = sameTime.get(value);
      if (twin !== undefined) {
        merged.reach[twin] = Math.min(merged.reach[twin] as number, reach);
        continue;
      }
      sameTime.set(value, last + 1);
    } else sameTime = undefined;
    add(merged, time, value, reach);
  }
  return merged;
}

/** Merges unthinned points. Each gets its reach from the points around it, since a source may change its rate. */
export function mergeRaw(parts: readonly Columns[]): MergedPoints {
  const merged = merge(parts);
  for (let start = 0; start < merged.t.length; start += NEIGHBOURS) {
    const end = Math.min(start + NEIGHBOURS, merged.t.length);
    merged.reach.fill(reachOf(merged.t, end - NEIGHBOURS - 1, end), start, end);
  }
  return merged;
}

/** A counter's growth per second. It is missing where the counter was reset, and is not averaged over a gap. */
function ratesOf({ t, v, reach }: MergedPoints): MergedPoints {
  const rates: MergedPoints = { t: [], v: [], reach: [] };
  let base = -1;
  for (let at = 0; at < t.length; at++) {
    const [time, value, own] = [t[at] as number, v[at] as number | null, reach[at] as number];
    if (value === null) {
      add(rates, time, null, own);
      continue;
    }
    const elapsed = base < 0 ? 0 : time - (t[base] as number);
    if (elapsed > 0 && elapsed <= Math.max(own, reach[base] as number)) {
      const rate = (1000 * (value - (v[base] as number))) / elapsed;
      add(rates, time, rate >= 0 && rate < Infinity ? rate : null, own);
    }
    // Growth within one instant counts toward the next rate.
    if (base < 0 || elapsed > 0) base = at;
  }
  return rates;
}

/**
 * The rates to store. A series that often falls is not a counter and gets none: they would be mostly nulls, and three
 * times its size.
 */
export function counterRates(merged: MergedPoints): MergedPoints {
  const { t, v } = merged;
  let falls = 0;
  for (let at = 1; at < v.length; at++) if ((v[at] ?? Infinity) < (v[at - 1] ?? -Infinity)) falls++;
  if (falls <= Math.max(t.length / 4, NEIGHBOURS)) return ratesOf(merged);
  return { t: [t[0] as number, t.at(-1) as number], v: [null, null], reach: [Infinity, Infinity] };
}

/** The values or the rates of pieces from any tiers, as one run. */
export function mergePieces(pieces: readonly Chunk[], rate: boolean): MergedPoints {
  const raw = mergeRaw(pieces.filter((piece) => !piece.rates).flatMap(withBefore));
  const thinned = pieces.flatMap((piece: Piece) => (piece.rates ? [rate ? piece.rates : piece] : []));
  const own = rate ? ratesOf(raw) : raw;
  return thinned.length > 0 ? merge([...thinned, own]) : own;
}

/** @internal A chunk's points, after the one that came before it. */
export function withBefore({ before, t, v }: Chunk): Columns[] {
  return before
    ? [
        { t: [before[0]], v: [before[1]] },
        { t, v },
      ]
    : [{ t, v }];
}

/** Puts `mark` in the middle of each gap. */
export function markGaps({ t, v, reach }: MergedPoints, mark: number | null): Columns {
  const marked: Columns = { t: [], v: [] };
  for (let at = 0; at < t.length; at++) {
    const step = at > 0 ? (t[at] as number) - (t[at - 1] as number) : 0;
    if (at > 0 && step > Math.max(reach[at] as number, reach[at - 1] as number)) {
      marked.t.push((t[at] as number) - step / 2);
      marked.v.push(mark);
    }
    marked.t.push(t[at] as number);
    marked.v.push(v[at] as number | null);
  }
  return marked;
}

/**
 * What to draw for a chunk of a subscription: its values or its rates, with a null in each gap.
 *
 * @example
 * for await (const chunk of dashboardHub.server.points(seriesId)) draw(pointsOf(chunk));
 */
export function pointsOf(chunk: Chunk, rate = false): Columns {
  const { before, reach } = chunk;
  const start = { t: before ? [before[0]] : [], v: before ? [before[1]] : [], reach };
  const own = rate ? (chunk.rates ?? ratesOf(merge([start, chunk]))) : chunk;
  // A lone point after a gap has no rate. A null is given for it, since the next chunk cannot show that gap.
  if (own.t.length === 0) return { t: chunk.t.slice(0, 1), v: [null] };
  const { t, v } = markGaps(merge([start, own]), null);
  return before ? { t: t.slice(1), v: v.slice(1) } : { t, v };
}

function add(merged: MergedPoints, time: number, value: number | null, reach: number): void {
  merged.t.push(time);
  merged.v.push(value);
  merged.reach.push(reach);
}
