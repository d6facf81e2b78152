import { Fifo } from "./queue.js";

/** A map that forgets an entry some time after it was set, or sooner if it is full. Set a key only while it is absent. */
export class ExpiringMap<Value> {
  readonly #values = new Map<string, Value>();
  readonly #order = new Fifo<{ readonly key: string; readonly until: number }>();
  readonly #ttlMs: number;
  readonly #maxSize: number;
  readonly #onExpired: ((key: string) => void) | undefined;

  constructor(ttlMs: number, maxSize: number, onExpired?: (key: string) => void) {
    this.#ttlMs = ttlMs;
    this.#maxSize = maxSize;
    this.#onExpired = onExpired;
  }

  get(key: string): Value | undefined {
    return this.#values.get(key);
  }

  set(key: string, value: Value): void {
    this.#values.set(key, value);
    this.#order.push({ key, until: performance.now() + this.#ttlMs });
    this.sweep();
  }

  /** Entries expire only here, and in `set`. */
  sweep(): void {
    const now = performance.now();
    for (let oldest = this.#order.at(0); oldest; oldest = this.#order.at(0)) {
      if (oldest.until > now && this.#order.length <= this.#maxSize) return;
      this.#order.shift();
      this.#values.delete(oldest.key);
      this.#onExpired?.(oldest.key);
    }
  }
}
