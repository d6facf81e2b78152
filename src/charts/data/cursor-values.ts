import { type Span, toValue, type Value } from "./points.js";
import type { Series } from "./series.js";

/** What each series says at the cursor. A row has its own time, as series are not aligned. */
export interface Reading {
  readonly time: number;
  readonly rows: readonly { readonly series: Series; readonly time: number; readonly value: Value }[];
}

/** The reading at the point in `span` that is nearest to `wanted`. A series that is silent there has no value. */
export function readAt(shown: readonly Series[], wanted: number, [from, to]: Span): Reading | undefined {
  const [time] = shown
    .flatMap(({ track }) => track.times.slice(Math.max(0, track.indexFrom(wanted) - 1), track.indexFrom(wanted) + 1))
    .filter((it) => it >= from && it <= to)
    .sort((a, b) => Math.abs(a - wanted) - Math.abs(b - wanted));
  if (time === undefined) return undefined;
  const rows = shown.map((series) => {
    const { track } = series;
    const next = track.indexFrom(time);
    const index = track.nearest(time);
    const own = track.times[index] ?? time;
    const isClose = Math.abs(own - time) <= (to - from) / 500;
    const isOnLine = next > 0 && !track.isSilent(next, track.times[next] ?? time);
    return { series, time: own, value: isClose || isOnLine ? toValue(track.values[index]) : null };
  });
  return { time, rows };
}

/** The time of the first point of any series beyond `time`, going in `direction`. */
export function stepFrom(shown: readonly Series[], time: number, direction: 1 | -1): number {
  const candidates = shown.map(({ track }) => {
    const next = track.indexFrom(time);
    const index = direction < 0 ? next - 1 : track.times[next] === time ? next + 1 : next;
    return track.times[index] ?? direction * Infinity;
  });
  return direction < 0 ? Math.max(...candidates) : Math.min(...candidates);
}
