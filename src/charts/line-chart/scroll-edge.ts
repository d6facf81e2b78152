/** How many arrivals the edge stays behind the data. The half lets a point be late without a visible stall. */
const LAG = 1.5;
/** However seldom points come, a new one is in view within `LAG` times this many milliseconds. */
const SLOWEST = 1200;

/**
 * The time at a scrolling chart's right edge, on the data's clock. It glides to each newest point in a little more
 * than the usual wait for the next, so it moves at the data's speed whatever that is, and stops when the data does.
 */
export class Playhead {
  #from = Number.NaN;
  #to = Number.NaN;
  #arrivedAt = Number.NaN;
  #wait = Number.NaN;

  /**
   * @param newest the time of the newest point
   * @param now the browser's clock
   * @param reach the furthest to glide; the edge jumps to a point that is further away
   */
  advance(newest: number, now: number, reach: number): number {
    if (newest !== this.#to) {
      const position = this.#positionAt(now);
      const waited = Math.min(SLOWEST, now - this.#arrivedAt);
      this.#wait = Number.isNaN(this.#wait) ? waited : this.#wait + (waited - this.#wait) / 4;
      this.#from = Number.isNaN(position) ? newest : Math.min(position, newest);
      this.#to = newest;
      this.#arrivedAt = now;
    }
    if (newest - this.#from > reach) this.#from = newest;
    return this.#positionAt(now);
  }

  #positionAt(now: number): number {
    const progress = (now - this.#arrivedAt) / (LAG * this.#wait);
    return progress < 1 ? this.#from + (this.#to - this.#from) * progress : this.#to;
  }
}
