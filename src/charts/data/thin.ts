/**
 * The indexes to keep: in each `bucket` milliseconds the least, the greatest and one missing value, and all that
 * `isSpared` names.
 */
export function thin(
  times: readonly number[],
  values: readonly number[],
  bucket: number,
  isSpared: (index: number) => boolean,
): number[] {
  const bucketOf = (index: number): number => Math.floor((times[index] as number) / bucket);
  const kept: number[] = [];
  for (let start = 0, end = 0; start < times.length; start = end) {
    let [least, greatest, missing] = [-1, -1, -1];
    let [low, high] = [Infinity, -Infinity];
    for (; end < times.length && bucketOf(end) === bucketOf(start); end++) {
      const value = values[end] as number;
      if (Number.isNaN(value)) missing = end;
      if (value < low) [low, least] = [value, end];
      if (value > high) [high, greatest] = [value, end];
    }
    for (let index = start; index < end; index++) {
      if (index === 0 || index === least || index === greatest || index === missing || isSpared(index))
        kept.push(index);
    }
  }
  return kept;
}
