import type { Span } from "../data/points.js";
import { ScrollEdge } from "./scroll-edge.js";

/** The narrowest zoom, in milliseconds. */
const NARROWEST = 10;
/** The width of a chart that is to show all of its data, and has one point or none. */
const MINUTE = 60_000;

/** What a scrolling chart shows: the last `window` milliseconds up to `edge`, or all of it. */
export function liveSpan([oldest, newest]: Span, window: number, edge: number = newest): Span {
  const to = Number.isFinite(edge) ? edge : 0;
  if (window < Infinity) return [to - window, to];
  return oldest < to ? [oldest, to] : [to - MINUTE / 2, to + MINUTE / 2];
}

/** Fits a zoom inside `bounds`, in whole milliseconds. Returns `undefined` if it would cover all of `bounds`. */
export function clampZoom([from, to]: Span, [least, most]: Span): Span | undefined {
  const length = Math.max(NARROWEST, Math.round(to - from));
  if (length >= Math.floor(most - least)) return undefined;
  const start = Math.round(Math.max(least, Math.min(most - length, from)));
  return [start, start + length];
}

/** Decides which time range is on screen. */
export class Viewport {
  /** The time of the oldest point, and that of the newest or of the last `advanceTo`. */
  data: [oldest: number, newest: number] = [Infinity, -Infinity];
  /** The right edge has yet to reach the newest point. */
  scrolling = false;
  readonly #scrollEdge = new ScrollEdge();
  #edge = -Infinity;

  /** Moves the right edge for a frame. A paused chart does not call this, and so stays where it was. */
  follow(window: number, now: number, jump: boolean): void {
    const [oldest, newest] = this.data;
    const maxDistance = jump ? 0 : window < Infinity ? window : newest - oldest;
    this.#edge = newest === -Infinity ? newest : this.#scrollEdge.advance(newest, now, maxDistance);
    this.scrolling = this.#edge < newest;
  }

  /** Whether the edge has ever had data to follow. */
  get started(): boolean {
    return this.#edge > -Infinity;
  }

  span(window: number): Span {
    return liveSpan(this.data, window, this.started ? this.#edge : undefined);
  }
}
