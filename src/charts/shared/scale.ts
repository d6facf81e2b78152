export interface Scale {
  readonly min: number;
  readonly max: number;
  readonly step: number;
}

/** The smallest scale with round ends that holds `min` and `max`, in about `steps` steps. */
export function roundScale(min: number, max: number, steps = 4): Scale {
  // Ends that differ only by rounding would give a step too small to count with.
  const top = max - min > Math.abs(min) * 1e-12 ? max : min + Math.max(1, Math.abs(min) / 100);
  const rough = top / steps - min / steps;
  const magnitude = 10 ** Math.floor(Math.log10(rough));
  // A step of 2.5 would put fractions on an axis of whole numbers; 25 and 250 do not.
  const factors = magnitude >= 10 ? [1, 2, 2.5, 5] : [1, 2, 5];
  const step = (factors.find((factor) => factor * magnitude >= rough) ?? 10) * magnitude;
  return { min: Math.floor(min / step) * step, max: Math.ceil(top / step) * step, step };
}

/** The multiples of `step` from `min` to `max`, thinned by halves until there are at most `limit`. */
export function multiples(min: number, max: number, step: number, limit = Infinity): number[] {
  if (!(step > 0 && Number.isFinite((max - min) / step))) return [];
  let stride = step;
  while ((max - min) / stride >= limit) stride *= 2;
  // Without the tolerance, rounding loses the last tick of a scale such as 0 to 0.3.
  const first = Math.ceil(min / stride - 1e-9);
  const last = Math.floor(max / stride + 1e-9);
  return Array.from({ length: Math.max(0, last - first + 1) }, (_, index) => (first + index) * stride);
}

/** A round scale for data from `low` to `high`, except at an end that is fixed. */
export function fitScale(low: number, high: number, min?: number, max?: number, steps = 4): Scale {
  if (low > high) return fitScale(0, 1, min, max, steps);
  // A flat line belongs in the middle, not on the frame.
  const margin = low === high ? Math.abs(low) / 10 : 0;
  const bottom = min ?? (max !== undefined && low >= max ? max - 1 : low - margin);
  const top = max ?? high + margin;
  const round = roundScale(bottom, top, steps);
  return { min: min ?? round.min, max: max !== undefined && max > bottom ? max : round.max, step: round.step };
}
