import type { PresenceEvent } from "../../hub/types.js";
import { SetMap } from "../../util/set-map.js";
import { unref } from "../../util/timer.js";
import type { Broker, BrokerSubscription } from "../broker.js";
import { MemoryPresence } from "./presence.js";

const MAX_LOG_ENTRIES = 10_000;

/**
 * A broker for the servers of one process, with which a test can run a cluster.
 *
 * @example
 * const broker = memoryBroker();
 * const servers = [1, 2].map(() => createServer({ backplane: brokerBackplane(broker) }));
 */
export function memoryBroker(): Broker {
  const messages = new Channels<Uint8Array>();
  const events = new Channels<PresenceEvent>();
  const leases = new Map<string, { readonly holder: string; readonly expiry: ReturnType<typeof setTimeout> }>();
  const logs = new Map<string, { readonly entry: string; readonly at: number }[]>();
  const hubs = new Map<string, MemoryPresence>();

  return {
    name: "the memory broker",
    connect({ serverId, setConnected }) {
      setConnected(true);
      return {
        publish: async (channel, data) => messages.publish(channel, data),
        subscribe: (channel, receive) => messages.subscribe(serverId, channel, receive),
        async lease(name, ttlMs) {
          const held = leases.get(name);
          if (held && held.holder !== serverId) return false;
          clearTimeout(held?.expiry);
          if (ttlMs === 0) leases.delete(name);
          else leases.set(name, { holder: serverId, expiry: unref(setTimeout(() => leases.delete(name), ttlMs)) });
          return true;
        },
        async appendLog(name, entries) {
          const added = entries.map((entry) => ({ entry, at: performance.now() }));
          logs.set(name, (logs.get(name) ?? []).concat(added).slice(-MAX_LOG_ENTRIES));
        },
        async readLog(name, withinMs) {
          const since = performance.now() - withinMs;
          return (logs.get(name) ?? []).flatMap(({ entry, at }) => (at >= since ? [entry] : []));
        },
        presence(hub) {
          const presence = hubs.get(hub) ?? new MemoryPresence((event) => events.publish(hub, event));
          hubs.set(hub, presence);
          return { ...presence.tableOf(serverId), watch: (listener) => events.subscribe(serverId, hub, listener) };
        },
        async close() {
          messages.stopAll(serverId);
          events.stopAll(serverId);
        },
      };
    },
  };
}

class Channels<T> {
  readonly #receivers = new SetMap<(value: T) => void>();
  /** The ways to stop each server's subscriptions. */
  readonly #stoppers = new SetMap<() => void>();

  /** Delivers later, as a real broker would, so that no receiver runs inside its publisher's call. */
  publish(channel: string, value: T): void {
    for (const receive of this.#receivers.get(channel) ?? [])
      queueMicrotask(() => this.#receivers.get(channel)?.has(receive) && receive(value));
  }

  subscribe(serverId: string, channel: string, receive: (value: T) => void): BrokerSubscription {
    const own = (value: T): void => receive(value);
    const stop = (): void => {
      this.#receivers.remove(channel, own);
      this.#stoppers.remove(serverId, stop);
    };
    this.#receivers.add(channel, own);
    this.#stoppers.add(serverId, stop);
    return { ready: Promise.resolve(), stop };
  }

  stopAll(serverId: string): void {
    for (const stop of this.#stoppers.get(serverId) ?? []) stop();
  }
}
