export interface Frame {
  /** The browser's clock, in milliseconds. */
  readonly now: number;
  /** The time since the last frame; `Infinity` to jump: in the first frame, or if the user prefers reduced motion. */
  readonly elapsed: number;
  /**
   * A counter that rises four times a second. Elements update their text only then: numbers that change faster cannot
   * be read, and the page is laid out once for all elements.
   */
  readonly textTick: number;
}

type DrawCallback = (now: number, reducedMotion: boolean) => void;

export const TEXT_INTERVAL_MS = 250;

let waiting = new Set<DrawCallback>();
let requested = false;
let motionQuery: MediaQueryList | undefined;

/** All elements share one animation frame. Browsers pause frames in a hidden tab, so that needs no check here. */
export function requestFrame(callback: DrawCallback): void {
  waiting.add(callback);
  if (!requested) requestAnimationFrame(runFrame);
  requested = true;
}

export function cancelFrame(callback: DrawCallback): void {
  waiting.delete(callback);
}

function runFrame(now: number): void {
  const due = waiting;
  waiting = new Set();
  requested = false;
  motionQuery ??= matchMedia("(prefers-reduced-motion: reduce)");
  const reducedMotion = motionQuery.matches;
  for (const callback of due) {
    try {
      callback(now, reducedMotion);
    } catch (error) {
      // One chart's faulty formatter must not freeze the others.
      reportError(error);
    }
  }
}
