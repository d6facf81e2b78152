import type { SupervisorLink } from "../../adapters/node/ipc/supervisor-link.js";
import { localError } from "../../contract/errors.js";
import { Listeners } from "../../topics/store/listeners.js";
import type { Store } from "../../topics/store/store.js";
import { STORE, type StoreCalls, type StoreEvents } from "./calls.js";

const MAX_WAITING_BYTES = 64 * 1024 * 1024;
/** What an append costs while it waits, besides its values. */
const APPEND_BYTES = 256;

/** A worker's way to the store that its supervisor has open. A confirmed value is there, and so outlives the worker. */
export function ipcStore(link: SupervisorLink): Store {
  const listeners = new Listeners();
  const appending = new Set<Promise<unknown>>();
  const remote = link.use<StoreCalls, StoreEvents>(STORE, { appended: (topic, run) => listeners.emit(topic, run) });
  let waitingBytes = 0;

  link.watch((connected) => {
    if (!connected) return;
    // Listeners that stopped during the outage were not reported, and those that stayed may have missed appends.
    remote.notify("keepOnly", [...listeners.keys()]);
    for (const topic of listeners.keys()) listeners.emit(topic);
  });

  return {
    append(topic, values, retain, head) {
      if (waitingBytes >= MAX_WAITING_BYTES) {
        const message = `${MAX_WAITING_BYTES} bytes of values already wait for the supervisor. Await what you publish.`;
        return Promise.reject(localError("STORE_UNAVAILABLE", message));
      }
      const bytes = values.reduce((sum, value) => sum + value.length, APPEND_BYTES);
      const stored = remote.call("append", topic, values, retain, head);
      const settle = (): void => {
        waitingBytes -= bytes;
        appending.delete(stored);
      };
      waitingBytes += bytes;
      appending.add(stored);
      stored.then(settle, settle);
      return stored;
    },
    read: (topic, after, limit) => remote.query("read", topic, after, limit),
    async listen(topic, listener) {
      const stop = listeners.listen(topic, listener, () => link.connected && remote.notify("unlisten", topic));
      try {
        await remote.call("listen", topic);
        return stop;
      } catch (error) {
        stop();
        throw error;
      }
    },
    /** The store itself stays open, for the other workers. */
    async close() {
      await Promise.allSettled(appending);
    },
  };
}
