import { startTimer } from "./timer.js";

/** What a retry function is given. */
export interface RetryContext {
  /** 0 for the first retry since the client started or was last connected. */
  readonly attempt: number;
  readonly error: Error;
}

/** Delays in milliseconds: a list, or a function. The client gives up when the list ends or the function gives none. */
export type Retry = readonly number[] | ((context: RetryContext) => number | undefined | null);

/** The delay before the next attempt, or `undefined` to give up. Throws if the user's function does. */
export function retryDelay(retry: Retry | undefined, context: RetryContext): number | undefined {
  const policy = retry ?? backOff;
  const delay = typeof policy === "function" ? policy(context) : policy[context.attempt];
  return typeof delay === "number" ? delay : undefined;
}

/** Exponential, from 0.5 s to 30 s. The jitter keeps a restarted server's clients from all returning at once. */
export function backOff({ attempt }: Pick<RetryContext, "attempt">): number {
  return Math.round(Math.min(30_000, 500 * 2 ** attempt) * (0.25 + 0.75 * Math.random()));
}

/** Waits, but no longer than until `signal` is aborted or the browser is back online. */
export function pause(ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => {
      clearTimeout(timer);
      signal.removeEventListener("abort", wake);
      globalThis.removeEventListener?.("online", wake);
      resolve();
    };
    const timer = startTimer(wake, signal.aborted ? 0 : ms);
    signal.addEventListener("abort", wake);
    globalThis.addEventListener?.("online", wake);
  });
}
