import type { Link } from "../../transport/links/link.js";
import { Fifo } from "../../util/queue.js";

type Step = () => Promise<void> | undefined;

/** Lets one client's messages through in order, and stops its link from reading while any has to wait. */
export class CallQueue {
  readonly #link: Pick<Link, "pause" | "resume">;
  readonly #waiting = new Fifo<() => void>();
  #held = false;
  #busy = false;
  #paused = false;

  constructor(link: Pick<Link, "pause" | "resume">) {
    this.#link = link;
  }

  /** Returns a promise only if the step has to wait for its turn. A step must not fail. */
  run(step: Step): Promise<void> | undefined {
    if (!this.#held && !this.#busy && this.#waiting.length === 0) return void this.#runStep(step);
    return new Promise((resolve) => this.#waiting.push(() => resolve(this.#runStep(step))));
  }

  hold(held: boolean): void {
    this.#held = held;
    if (held) this.#updatePause();
    // Deferred, since `hold` may be called from inside a step.
    else void Promise.resolve().then(() => this.#advance());
  }

  #runStep(step: Step): void {
    const running = step();
    if (!running) return;
    this.#busy = true;
    this.#updatePause();
    void running.then(() => {
      this.#busy = false;
      this.#advance();
    });
  }

  #advance(): void {
    while (!this.#held && !this.#busy && this.#waiting.length > 0) this.#waiting.shift()?.();
    this.#updatePause();
  }

  #updatePause(): void {
    if (this.#paused === (this.#held || this.#busy)) return;
    this.#paused = !this.#paused;
    if (this.#paused) this.#link.pause();
    else this.#link.resume();
  }
}
