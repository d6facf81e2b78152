import { nextTurn } from "./next-turn.js";
import { Fifo } from "./queue.js";

/** Opening or closing a socket takes about a tenth of a millisecond. */
const TASKS_PER_TURN = 32;

/**
 * Opens or closes at most 32 sockets in each turn of the event loop, so that a mass reconnect does not delay messages to
 * connected clients. Below that rate, tasks run at once.
 */
export class TurnLimiter {
  readonly #waiting = new Fifo<() => void>();
  #done = 0;

  run(task: () => void): void {
    if (this.#done >= TASKS_PER_TURN) return this.#waiting.push(task);
    if (this.#done++ === 0) nextTurn(this.#reset);
    task();
  }

  readonly #reset = (): void => {
    this.#done = 0;
    while (this.#done < TASKS_PER_TURN && this.#waiting.length > 0) this.run(this.#waiting.shift() as () => void);
  };
}

/** One for the process, as there is one event loop. */
export const turnLimiter = new TurnLimiter();
