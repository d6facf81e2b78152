import type { WorkerLink } from "../../adapters/node/ipc/worker-link.js";
import type { Store } from "../../topics/store/store.js";
import { STORE, type StoreCalls, type StoreEvents } from "./calls.js";

/** The supervisor's side of `ipcStore`, for one worker. */
export function serveStore(link: WorkerLink, store: Store): void {
  /** The way to stop listening to each topic. */
  const listening = new Map<string, Promise<() => void>>();

  const calls: StoreCalls = {
    append: (topic, values, retain, head) => store.append(topic, values, retain, head),
    read: (topic, after, limit) => store.read(topic, after, limit),
    async listen(topic) {
      const started = listening.get(topic) ?? store.listen(topic, (run) => worker.emit("appended", topic, run));
      listening.set(topic, started);
      await started.catch((error: unknown) => {
        if (listening.get(topic) === started) listening.delete(topic);
        throw error;
      });
    },
    unlisten(topic) {
      listening.get(topic)?.then(
        (stop) => stop(),
        () => {},
      );
      listening.delete(topic);
    },
    keepOnly(topics) {
      const kept = new Set(topics);
      for (const topic of listening.keys()) if (!kept.has(topic)) calls.unlisten(topic);
    },
  };
  const worker = link.serve<StoreCalls, StoreEvents>(STORE, calls);
  void link.closed.then(() => calls.keepOnly([]));
}
