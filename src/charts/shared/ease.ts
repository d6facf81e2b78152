/**
 * Moves `from` toward `to`, covering about two thirds of the distance in each `easeMs` milliseconds whatever the frame
 * rate. Within `precision` it returns `to` itself, so that an animation ends.
 */
export function ease(from: number, to: number, elapsed: number, easeMs: number, precision: number): number {
  const next = to + (from - to) * Math.exp(-elapsed / easeMs);
  return Math.abs(next - to) <= precision ? to : next;
}
