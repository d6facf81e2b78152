import { SetMap } from "../../util/set-map.js";
import type { Run, StoreListener } from "./store.js";

/** The listeners of a store in this process, by topic. */
export class Listeners extends SetMap<StoreListener> {
  /** Returns a function that removes the listener, and calls `onLast` if it was the topic's last. */
  listen(topic: string, listener: StoreListener, onLast: () => void): () => void {
    const own: StoreListener = (run) => listener(run);
    this.add(topic, own);
    return () => void (this.remove(topic, own) && onLast());
  }

  emit(topic: string, run?: Run): void {
    for (const listener of this.get(topic) ?? []) listener(run);
  }
}
