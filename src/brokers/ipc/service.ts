import type { Emitter, WorkerLink } from "../../adapters/node/ipc/worker-link.js";
import type { BrokerConnection, BrokerSubscription, PresenceTable } from "../../cluster/broker.js";
import { memoryBroker } from "../../cluster/memory/broker.js";
import { defaultLogger } from "../../util/logger.js";
import { SetMap } from "../../util/set-map.js";
import { BROKER, type BrokerCalls, type BrokerEvents } from "./calls.js";

type Subscribers = SetMap<Emitter<BrokerEvents>>;

/**
 * The supervisor's side of `ipcBroker`. A memory broker has the leases, the logs and presence. The channels are kept
 * here, so that no worker is sent its own messages.
 */
export class BrokerService {
  readonly #memory = memoryBroker();
  readonly #subscribers: Subscribers = new SetMap();

  serve(link: WorkerLink): void {
    const subscribers = this.#subscribers;
    const channels = new Set<string>();
    const tables = new Map<string, PresenceTable>();
    const watching = new Map<string, BrokerSubscription>();
    const leases = new Set<string>();
    let memory: BrokerConnection;
    let closed = false;

    function tableOf(hub: string): PresenceTable {
      const table = tables.get(hub) ?? memory.presence(hub);
      tables.set(hub, table);
      return table;
    }

    function stopSubscriptions(): void {
      for (const channel of channels) calls.unsubscribe(channel);
      for (const hub of watching.keys()) calls.unwatch(hub);
    }

    const calls: BrokerCalls = {
      open: (serverId, ownChannels, watchedHubs) => {
        memory ??= this.#memory.connect({ serverId, logger: defaultLogger, setConnected() {} });
        stopSubscriptions();
        for (const channel of ownChannels) calls.subscribe(channel);
        for (const hub of watchedHubs) calls.watch(hub);
      },
      publish(channel, data) {
        for (const other of subscribers.get(channel) ?? []) if (other !== worker) other.emit("message", channel, data);
      },
      subscribe(channel) {
        channels.add(channel);
        subscribers.add(channel, worker);
      },
      unsubscribe(channel) {
        channels.delete(channel);
        subscribers.remove(channel, worker);
      },
      watch(hub) {
        calls.unwatch(hub);
        const subscription = tableOf(hub).watch((event) => worker.emit("presence", hub, event));
        watching.set(hub, subscription);
      },
      unwatch(hub) {
        watching.get(hub)?.stop();
        watching.delete(hub);
      },
      lease(name, ttlMs) {
        leases[ttlMs > 0 ? "add" : "delete"](name);
        return memory.lease(name, ttlMs);
      },
      appendLog: (name, entries) => memory.appendLog(name, entries),
      readLog: (name, withinMs) => memory.readLog(name, withinMs),
      update: (hub, changes, ttlMs) => tableOf(hub).update(changes, ttlMs),
      removeExpired: (hub) => tableOf(hub).removeExpired(),
      queryTable: (hub, method, args) => (tableOf(hub)[method] as (...args: unknown[]) => Promise<unknown>)(...args),
      close() {
        closed = true;
        stopSubscriptions();
      },
    };
    const worker = link.serve<BrokerCalls, BrokerEvents>(BROKER, calls);

    // A pipe that closes shows that its worker has ended, so nobody has to wait for that worker's leases to run out.
    void link.closed.then(async () => {
      stopSubscriptions();
      if (closed) return;
      for (const name of leases) await memory.lease(name, 0);
      for (const table of tables.values()) {
        await table.update([], 0);
        await table.removeExpired();
      }
    });
  }
}
