import timers from "node:timers";
import { Fifo } from "./queue.js";

// Taken once, so that a test's fake timers do not stop connections from opening.
const { setImmediate } = timers;

/** Opening or closing a socket takes about a tenth of a millisecond. */
const TASKS_PER_TURN = 32;

/** Spreads a storm of connections over many turns, so that those who stay are served meanwhile. A calm costs no delay. */
export class TurnLimiter {
  readonly #waiting = new Fifo<() => void>();
  #done = 0;

  run(task: () => void): void {
    if (this.#done >= TASKS_PER_TURN) return this.#waiting.push(task);
    if (this.#done++ === 0) setImmediate(this.#nextTurn);
    task();
  }

  readonly #nextTurn = (): void => {
    this.#done = 0;
    while (this.#done < TASKS_PER_TURN && this.#waiting.length > 0) this.run(this.#waiting.shift() as () => void);
  };
}

/** One for the process, as there is one event loop. */
export const turnLimiter = new TurnLimiter();
