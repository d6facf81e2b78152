import type { Contract } from "../contract/contract.js";
import type { Logger } from "../util/logger.js";

/** Work that is done again and again. The signal is aborted when the task is stopped or the server closes. */
export type Task = (signal: AbortSignal) => unknown;

/** The options of a periodic task. */
export interface TaskOptions {
  /** What the log calls it. */
  readonly name?: string | undefined;
  /** With a backplane, runs it on only one of the servers that have a task of this `name`. Default: no. */
  readonly oneServer?: boolean | undefined;
  /** Skips each run for which this group has no members. */
  readonly whileOccupied?: { readonly hub: Contract; readonly group: string } | undefined;
}

/** By how much a timer can seem early, since timers and the date each count whole milliseconds. */
const ROUNDING_MS = 2;

/** A server's periodic tasks. */
export class Tasks {
  readonly #logger: Logger;
  readonly #stoppers = new Set<AbortController>();
  readonly #running = new Set<Promise<void>>();
  /** Those that were added before the server started. */
  #unstarted: (() => void)[] | undefined = [];

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  /** Returns a function that stops the task. */
  add(intervalMs: number, task: Task, name: string | undefined): () => void {
    const stopper = new AbortController();
    const { signal } = stopper;
    let timer: ReturnType<typeof setTimeout> | undefined;
    let origin = 0;

    // Run times are counted from the start, so that neither a run's length nor a late timer delays later runs.
    const scheduleAfter = (due: number, date = Date.now()): void => {
      if (signal.aborted) return;
      // This uses the date, since node:test does not fake `performance.now`. If the date is behind the timer that has
      // just fired, it was set back or only timers are faked, so the origin is moved to match the timer.
      if (date - origin < due - ROUNDING_MS) origin = date - Math.ceil(due);
      const now = Math.max(date - origin, due);
      const next = due + (Math.floor((now - due) / intervalMs) + 1) * intervalMs;
      // Rounded up: timers drop fractions of a millisecond, so runs would otherwise drift earlier.
      const delay = Math.ceil(next - now);
      timer = setTimeout(() => {
        const running: Promise<void> = run().finally(() => {
          this.#running.delete(running);
          scheduleAfter(next);
        });
        this.#running.add(running);
      }, delay);
      // The listening socket keeps the process alive. The timer must not, since a server in a test listens on nothing.
      timer.unref?.();
    };
    const run = async (): Promise<void> => {
      try {
        await task(signal);
      } catch (err) {
        this.#logger[signal.aborted ? "debug" : "error"]({ err, task: name }, "A periodic task failed.");
      }
    };

    signal.addEventListener("abort", () => {
      clearTimeout(timer);
      this.#stoppers.delete(stopper);
    });
    this.#stoppers.add(stopper);
    const begin = (): void => {
      origin = Date.now();
      scheduleAfter(0, origin);
    };
    if (this.#unstarted) this.#unstarted.push(begin);
    else begin();
    return () => stopper.abort();
  }

  start(): void {
    const unstarted = this.#unstarted;
    this.#unstarted = undefined;
    for (const begin of unstarted ?? []) begin();
  }

  /** Resolves when the runs that are under way have ended. */
  async stop(): Promise<void> {
    for (const stopper of this.#stoppers) stopper.abort();
    await Promise.all(this.#running);
  }
}
