/**
 * Coarse time that advances with one timer. It counts ticks instead of reading the time, so a stalled
 * event loop does not time out every client whose pings are waiting to be read.
 */
export class Clock {
  now = 0;
  readonly step: number;
  readonly #tick: () => void;
  #timer: ReturnType<typeof setInterval> | undefined;

  /** Ticks once a second, or four times within the shortest timeout if that is more often. */
  constructor(timeouts: readonly number[], tick: () => void) {
    this.step = Math.max(5, Math.min(1000, Math.floor(Math.min(...timeouts) / 4)));
    this.#tick = tick;
  }

  /** Whether at least `ms` have gone by since the clock showed `since`. */
  passed(since: number, ms: number): boolean {
    return this.now - since >= ms + this.step;
  }

  start(): void {
    if (this.#timer) return;
    this.#timer = setInterval(() => {
      this.now += this.step;
      this.#tick();
    }, this.step);
    this.#timer.unref?.();
  }

  /** Keeps the process alive until `stop`. Otherwise only sockets do, and a connection in a test has none. */
  hold(): void {
    this.#timer?.ref?.();
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
