/** How far the edge lags, in intervals between points. The extra half keeps it moving when a point is a little late. */
const LAG = 1.5;
/** However seldom points come, a new one is in view within `LAG` times this many milliseconds. */
const SLOWEST = 1200;

/**
 * The time at a scrolling chart's right edge, in the data's own time. It moves to each new point in a little more
 * than the usual interval between points, so it scrolls at the data's speed, and stops when the data does.
 */
export class ScrollEdge {
  #from = Number.NaN;
  #to = Number.NaN;
  #arrivedAt = Number.NaN;
  #wait = Number.NaN;

  /**
   * @param newest the time of the newest point
   * @param now the browser's clock
   * @param maxDistance the furthest to scroll; the edge jumps to a point that is further away
   */
  advance(newest: number, now: number, maxDistance: number): number {
    if (newest !== this.#to) {
      const position = this.#positionAt(now);
      const waited = Math.min(SLOWEST, now - this.#arrivedAt);
      this.#wait = Number.isNaN(this.#wait) ? waited : this.#wait + (waited - this.#wait) / 4;
      this.#from = Number.isNaN(position) ? newest : Math.min(position, newest);
      this.#to = newest;
      this.#arrivedAt = now;
    }
    if (newest - this.#from > maxDistance) this.#from = newest;
    return this.#positionAt(now);
  }

  #positionAt(now: number): number {
    const progress = (now - this.#arrivedAt) / (LAG * this.#wait);
    return progress < 1 ? this.#from + (this.#to - this.#from) * progress : this.#to;
  }
}
