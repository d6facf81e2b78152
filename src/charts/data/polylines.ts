import type { Track } from "./point-buffer.js";
import type { Span } from "./points.js";

/** An unbroken stretch of line, as a time and a value for each corner in turn. */
export type Run = number[];

/**
 * The lines that a track makes across a span, with only the extremes of each column of `columnTime` milliseconds.
 * Columns are counted from 1970, not from the left edge, so that a line keeps its shape as it scrolls.
 */
export function runsOf(track: Track, [from, to]: Span, columnTime: number): Run[] {
  const { times, values } = track;
  const end = Math.min(times.length, track.indexFrom(to) + 1);
  const runs: Run[] = [];
  let run: Run | undefined;
  for (let index = Math.max(0, track.indexFrom(from) - 1); index < end; ) {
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

    if (run && (Number.isNaN(values[first]) || track.isSilent(first))) run = undefined;
    if (least < 0) continue;
    if (!run) {
      run = [];
      runs.push(run);
    }
    const earlier = Math.min(least, greatest);
    const later = Math.max(least, greatest);
    run.push(times[earlier] as number, values[earlier] as number);
    if (later > earlier) run.push(times[later] as number, values[later] as number);
    const last = index - 1;
    if (Number.isNaN(values[last])) run = undefined;
    // A line across empty columns must leave from the last point, not from a spike before it.
    else if (last > later && !((times[index] as number) < columnEnd + columnTime)) {
      run.push(times[last] as number, values[last] as number);
    }
  }
  return runs;
}
