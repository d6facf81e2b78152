/** A silence is this many times as long as the gaps around it. A long weekend in daily data is four. */
const FACTOR = 5;
/** A shorter pause is a sender's jitter or batching. */
const SHORTEST = 1000;
export const NEIGHBOURS = 16;
/** Thinning by minimum and maximum can leave four points together, so at worst every fourth gap is of the usual size. */
const PER_LIKE_GAP = 6;

/**
 * Whether a series fell silent for the `gap` milliseconds before `times[index]`. It is judged by the gaps on each
 * side and not by the whole series, whose spacing changes where thinned history meets live points.
 */
export function isSilence(times: readonly number[], index: number, gap: number): boolean {
  if (gap <= SHORTEST) return false;
  const before = Math.min(NEIGHBOURS, index - 1);
  const after = Math.min(NEIGHBOURS, times.length - 1 - index);
  // One or two gaps say too little about what is usual.
  if (before + after < 3) return false;
  // Nor is a short side trusted over a long one: its only gap may be a second silence.
  const enough = Math.min(PER_LIKE_GAP, Math.max(before, after));
  return !(
    (before >= enough && isUsual(times, index, -1, before, gap)) ||
    (after >= enough && isUsual(times, index, 1, after, gap))
  );
}

function isUsual(times: readonly number[], index: number, direction: number, count: number, gap: number): boolean {
  let wanted = 1 + Math.floor(count / PER_LIKE_GAP);
  for (let step = 1; step <= count; step++) {
    const at = index + direction * step;
    if (((times[at] as number) - (times[at - 1] as number)) * FACTOR >= gap && --wanted === 0) return true;
  }
  return false;
}
