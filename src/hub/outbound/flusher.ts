import type { Logger } from "../../util/logger.js";
import { nextTurn } from "../../util/next-turn.js";

/** A larger fan-out goes on in the next turn, so that reads are served meanwhile. */
const WRITES_PER_TURN = 1024;

export interface Flushable {
  flush(): void;
}

/** Writes to each connection that has queued messages, once, when the event loop has handled all of its input. */
export class Flusher {
  readonly #logger: Logger;
  #due: Flushable[] = [];

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  /** The caller makes sure that the outbox is not already queued. */
  add(outbox: Flushable): void {
    if (this.#due.push(outbox) === 1) nextTurn(this.#run);
  }

  readonly #run = (): void => {
    const due = this.#due;
    this.#due = due.splice(WRITES_PER_TURN);
    if (this.#due.length > 0) nextTurn(this.#run);
    for (const outbox of due) {
      try {
        outbox.flush();
      } catch (err) {
        this.#logger.error({ err }, "Flushing failed.");
      }
    }
  };
}
