import { SetMap } from "../../util/set-map.js";
import type { Run, StoreListener } from "./store.js";

/** The listeners of a store in this process, by topic. */
export class Listeners extends SetMap<StoreListener> {
  /** Returns the way to remove it, which calls `onLast` if no other is left for the topic. */
  listen(topic: string, listener: StoreListener, onLast: () => void): () => void {
    const own: StoreListener = (run) => listener(run);
    this.add(topic, own);
    return () => void (this.remove(topic, own) && onLast());
  }

  emit(topic: string, run?: Run): void {
    for (const listener of this.get(topic) ?? []) listener(run);
  }
}
