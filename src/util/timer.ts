/** About 24 days. A timer for longer, or for `Infinity`, would fire at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

/** For a delay that a user chose, which may be too long for `setTimeout`. */
export function startTimer(fire: () => void, ms: number): ReturnType<typeof setTimeout> {
  return setTimeout(fire, Math.min(ms, MAX_TIMER_MS));
}

/** Lets the process end while the timer is pending. Where a timer is a plain number, it does nothing. */
export function unref<Timer>(timer: Timer): Timer {
  (timer as { unref?(): void }).unref?.();
  return timer;
}

export function sleep(ms: number): Promise<undefined> {
  return new Promise((resolve) => setTimeout(resolve, ms, undefined));
}
