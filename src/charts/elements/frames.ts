export interface Frame {
  /** The browser's clock, in milliseconds. */
  readonly now: number;
  /** The time since the last frame; `Infinity` to jump: in the first frame, or if the user prefers reduced motion. */
  readonly elapsed: number;
  /**
   * Goes up four times a second. Figures that change faster cannot be read, and when every element changes its text
   * on the same beat the page is laid out once for all of them.
   */
  readonly beat: number;
}

type Drawer = (now: number, still: boolean) => void;

export const BEAT = 250;

let waiting = new Set<Drawer>();
let requested = false;
let reducedMotion: MediaQueryList | undefined;

/** One callback serves every element. A hidden tab needs no check of its own: the browser holds its frames back. */
export function requestFrame(drawer: Drawer): void {
  waiting.add(drawer);
  if (!requested) requestAnimationFrame(run);
  requested = true;
}

export function cancelFrame(drawer: Drawer): void {
  waiting.delete(drawer);
}

function run(now: number): void {
  const due = waiting;
  waiting = new Set();
  requested = false;
  reducedMotion ??= matchMedia("(prefers-reduced-motion: reduce)");
  const still = reducedMotion.matches;
  for (const drawer of due) {
    try {
      drawer(now, still);
    } catch (error) {
      // One chart's faulty formatter must not freeze the others.
      reportError(error);
    }
  }
}
