import { type Span, toValue, type Value } from "./points.js";
import type { Series } from "./series.js";

/** The value of each series at the cursor. A row has its own time, as series are not aligned. */
export interface CursorValues {
  readonly time: number;
  readonly rows: readonly { readonly series: Series; readonly time: number; readonly value: Value }[];
}

/** The values at the point in `span` that is nearest to `wanted`. A series that has a gap there has no value. */
export function valuesAt(shown: readonly Series[], wanted: number, [from, to]: Span): CursorValues | undefined {
  const [time] = shown
    .flatMap(({ buffer }) =>
      buffer.times.slice(Math.max(0, buffer.indexFrom(wanted) - 1), buffer.indexFrom(wanted) + 1),
    )
    .filter((it) => it >= from && it <= to)
    .sort((a, b) => Math.abs(a - wanted) - Math.abs(b - wanted));
  if (time === undefined) return undefined;
  const rows = shown.map((series) => {
    const { buffer } = series;
    const next = buffer.indexFrom(time);
    const index = buffer.nearest(time);
    const own = buffer.times[index] ?? time;
    const isClose = Math.abs(own - time) <= (to - from) / 500;
    const isOnLine = next > 0 && !buffer.hasGapBefore(next, buffer.times[next] ?? time);
    return { series, time: own, value: isClose || isOnLine ? toValue(buffer.values[index]) : null };
  });
  return { time, rows };
}

/** The time of the first point of any series beyond `time`, going in `direction`. */
export function stepFrom(shown: readonly Series[], time: number, direction: 1 | -1): number {
  const candidates = shown.map(({ buffer }) => {
    const next = buffer.indexFrom(time);
    const index = direction < 0 ? next - 1 : buffer.times[next] === time ? next + 1 : next;
    return buffer.times[index] ?? direction * Infinity;
  });
  return direction < 0 ? Math.max(...candidates) : Math.min(...candidates);
}
