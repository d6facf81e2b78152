import type { PointBuffer } from "./point-buffer.js";
import type { Span } from "./points.js";

/** An unbroken line, as time, value, time, value and so on. */
export type Polyline = number[];

/**
 * The lines of a series across a span, with only the extremes of each column of `columnTime` milliseconds.
 * Columns are counted from 1970, not from the left edge, so that a line keeps its shape as it scrolls.
 */
export function polylinesOf(buffer: PointBuffer, [from, to]: Span, columnTime: number): Polyline[] {
  const { times, values } = buffer;
  const end = Math.min(times.length, buffer.indexFrom(to) + 1);
  const polylines: Polyline[] = [];
  let polyline: Polyline | undefined;
  for (let index = Math.max(0, buffer.indexFrom(from) - 1); index < end; ) {
    const first = index;
    const columnEnd = (Math.floor((times[first] as number) / columnTime) + 1) * columnTime;
    let least = -1;
    let greatest = -1;
    let low = Infinity;
    let high = -Infinity;
    do {
      const value = values[index] as number;
      if (value < low) {
        low = value;
        least = index;
      }
      if (value > high) {
        high = value;
        greatest = index;
      }
    } while (++index < end && (times[index] as number) < columnEnd);

    if (polyline && (Number.isNaN(values[first]) || buffer.hasGapBefore(first))) polyline = undefined;
    if (least < 0) continue;
    if (!polyline) {
      polyline = [];
      polylines.push(polyline);
    }
    const earlier = Math.min(least, greatest);
    const later = Math.max(least, greatest);
    polyline.push(times[earlier] as number, values[earlier] as number);
    if (later > earlier) polyline.push(times[later] as number, values[later] as number);
    const last = index - 1;
    if (Number.isNaN(values[last])) polyline = undefined;
    // A line across empty columns must start at the column's last point, not at a spike before it.
    else if (last > later && !((times[index] as number) < columnEnd + columnTime)) {
      polyline.push(times[last] as number, values[last] as number);
    }
  }
  return polylines;
}
