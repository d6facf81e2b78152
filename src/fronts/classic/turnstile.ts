import type { Link } from "../../transport/link.js";
import { Fifo } from "../../util/queue.js";

type Step = () => Promise<void> | undefined;

/** Lets one client's messages through in order, and stops its link from reading while any has to wait. */
export class Turnstile {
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
    if (!this.#held && !this.#busy && this.#waiting.length === 0) return void this.#pass(step);
    return new Promise((resolve) => this.#waiting.push(() => resolve(this.#pass(step))));
  }

  hold(held: boolean): void {
    this.#held = held;
    if (held) this.#pace();
    // Not from here, which may be in the middle of a step.
    else void Promise.resolve().then(() => this.#advance());
  }

  #pass(step: Step): void {
    const running = step();
    if (!running) return;
    this.#busy = true;
    this.#pace();
    void running.then(() => {
      this.#busy = false;
      this.#advance();
    });
  }

  #advance(): void {
    while (!this.#held && !this.#busy && this.#waiting.length > 0) this.#waiting.shift()?.();
    this.#pace();
  }

  #pace(): void {
    if (this.#paused === (this.#held || this.#busy)) return;
    this.#paused = !this.#paused;
    if (this.#paused) this.#link.pause();
    else this.#link.resume();
  }
}
