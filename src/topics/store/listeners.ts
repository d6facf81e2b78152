import type { Run, StoreListener } from "./store.js";

/** The listeners of a store in this process, by topic. */
export class Listeners {
  readonly #byTopic = new Map<string, Set<StoreListener>>();

  has(topic: string): boolean {
    return this.#byTopic.has(topic);
  }

  /** Returns the way to remove it, which calls `onLast` if no other is left for the topic. */
  add(topic: string, listener: StoreListener, onLast: () => void): () => void {
    const own: StoreListener = (run) => listener(run);
    const listeners = this.#byTopic.get(topic) ?? new Set();
    this.#byTopic.set(topic, listeners.add(own));
    return () => {
      if (!listeners.delete(own) || listeners.size > 0) return;
      this.#byTopic.delete(topic);
      onLast();
    };
  }

  tell(topic: string, run?: Run): void {
    for (const listener of this.#byTopic.get(topic) ?? []) listener(run);
  }
}
