/** A gap is this many times as long as the intervals around it. A long weekend in daily data is only four times. */
const FACTOR = 5;
/** A shorter pause is a sender's jitter or batching. */
const SHORTEST = 1000;
export const NEIGHBOURS = 16;
/**
 * Thinning by minimum and maximum can leave four points together, so at worst only every fourth interval has the usual
 * length.
 */
const USUAL_EVERY = 6;

/**
 * Whether the `gap` milliseconds before `times[index]` break the line. It is judged by the intervals on each
 * side and not by the whole series, whose spacing changes where thinned history meets live points.
 */
export function isGap(times: readonly number[], index: number, gap: number): boolean {
  if (gap <= SHORTEST) return false;
  const before = Math.min(NEIGHBOURS, index - 1);
  const after = Math.min(NEIGHBOURS, times.length - 1 - index);
  // One or two intervals say too little about what is usual.
  if (before + after < 3) return false;
  // Ignore a side that has far fewer points than the other, since its only interval may be a second gap.
  const enough = Math.min(USUAL_EVERY, Math.max(before, after));
  return !(
    (before >= enough && isUsual(times, index, -1, before, gap)) ||
    (after >= enough && isUsual(times, index, 1, after, gap))
  );
}

function isUsual(times: readonly number[], index: number, direction: number, count: number, gap: number): boolean {
  let wanted = 1 + Math.floor(count / USUAL_EVERY);
  for (let step = 1; step <= count; step++) {
    const at = index + direction * step;
    if (((times[at] as number) - (times[at - 1] as number)) * FACTOR >= gap && --wanted === 0) return true;
  }
  return false;
}
