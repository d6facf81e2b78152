import { setTimeout as sleep } from "node:timers/promises";
import type { Point } from "../../dashboard/index.js";

/** This many points are sorted at a time, so a file with fewer plays in time order even if its rows are unsorted. */
const SORTED_POINTS = 250_000;
const MIN_WAIT_MS = 10;
const MAX_WAIT_MS = 60_000;
const BATCH_POINTS = 10_000;

/**
 * Delays points so that they arrive at `speed` times their real pace. They keep their own times, which the charts
 * follow.
 */
export class Replay {
  #held: Point[] = [];
  #start: { data: number; clock: number } | undefined;

  constructor(
    private readonly speed: number,
    private readonly signal: AbortSignal,
  ) {}

  add(point: Point): void {
    this.#held.push(point);
  }

  /** Yields the buffered points as they fall due, once the buffer is full or the input has ended. */
  async *play(isLast: boolean): AsyncGenerator<Point[]> {
    if (!isLast && this.#held.length < SORTED_POINTS) return;
    const points = this.#held.sort((a, b) => a.time - b.time);
    this.#held = [];
    let due: Point[] = [];
    for (const point of points) {
      if (due.length >= BATCH_POINTS || this.#wait(point) > 0) {
        yield due;
        due = [];
        for (let wait = this.#wait(point); wait > 0; wait = this.#wait(point)) {
          await sleep(Math.min(Math.max(wait, MIN_WAIT_MS), MAX_WAIT_MS), undefined, { signal: this.signal });
        }
      }
      due.push(point);
    }
    yield due;
  }

  #wait({ time }: Point): number {
    this.#start ??= { data: time, clock: performance.now() };
    return (time - this.#start.data) / this.speed - (performance.now() - this.#start.clock);
  }
}
