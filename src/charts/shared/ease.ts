/**
 * Moves `from` toward `to`, covering about two thirds of the distance in each `pace` milliseconds whatever the frame
 * rate. Within `precision` it returns `to` itself, so that an animation ends.
 */
export function ease(from: number, to: number, elapsed: number, pace: number, precision: number): number {
  const next = to + (from - to) * Math.exp(-elapsed / pace);
  return Math.abs(next - to) <= precision ? to : next;
}
