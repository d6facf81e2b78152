import type { SupervisorLink } from "../../adapters/node/ipc/supervisor-link.js";
import type { Broker, BrokerConnection, BrokerHost, BrokerSubscription, PresenceTable } from "../../cluster/broker.js";
import { checkOption } from "../../contract/option-checks.js";
import type { PresenceEvent } from "../../hub/types.js";
import { BROKER, type BrokerCalls, type BrokerEvents, type TableQuery } from "./calls.js";

/** The broker of a worker's one server. Its supervisor has all that is shared, in a `BrokerService`. */
export function ipcBroker(link: SupervisorLink): Broker {
  let used = false;
  return {
    name: "the supervisor",
    connect(host) {
      checkOption(!used, "A worker's backplane or broker", "given to one server only. Map all hubs on that one");
      used = true;
      return connect(link, host);
    },
  };
}

function connect(link: SupervisorLink, { serverId, setConnected }: BrokerHost): BrokerConnection {
  const channels = new Map<string, (data: Uint8Array) => void>();
  const watchers = new Map<string, (event: PresenceEvent) => void>();
  const remote = link.use<BrokerCalls, BrokerEvents>(BROKER, {
    message: (channel, data) => channels.get(channel)?.(data),
    presence: (hub, event) => watchers.get(hub)?.(event),
  });
  let changes = 0;

  /** Subscriptions change only here during an outage, so the supervisor is given all of them after one. */
  function onChange(connected: boolean): void {
    const change = ++changes;
    if (!connected) return setConnected(false);
    remote.call("open", serverId, [...channels.keys()], [...watchers.keys()]).then(
      () => change === changes && setConnected(true),
      () => {},
    );
  }
  const stopWatching = link.watch(onChange);
  onChange(link.connected);

  function subscription<T>(
    table: Map<string, (value: T) => void>,
    name: string,
    receive: (value: T) => void,
    [start, stop]: readonly ["subscribe", "unsubscribe"] | readonly ["watch", "unwatch"],
  ): BrokerSubscription {
    let stopped = false;
    table.set(name, receive);
    const ready = link.connected ? remote.call(start, name) : Promise.reject(link.unavailable());
    ready.catch(() => {});
    return {
      ready,
      stop() {
        if (stopped) return;
        stopped = true;
        if (table.delete(name) && link.connected) remote.notify(stop, name);
      },
    };
  }

  function presence(hub: string): PresenceTable {
    const query =
      <K extends TableQuery>(method: K) =>
      (...args: unknown[]) =>
        remote.query("queryTable", hub, method, args) as ReturnType<PresenceTable[K]>;
    return {
      update: (changes, ttlMs) => remote.call("update", hub, changes, ttlMs),
      removeExpired: () => remote.call("removeExpired", hub),
      servers: query("servers"),
      ownConnections: query("ownConnections"),
      serverOf: query("serverOf"),
      list: query("list"),
      members: query("members"),
      count: query("count"),
      groupsOf: query("groupsOf"),
      users: query("users"),
      watch: (listener) => subscription(watchers, hub, listener, ["watch", "unwatch"]),
    };
  }

  return {
    publish: (channel, data) => remote.call("publish", channel, data),
    subscribe: (channel, receive) => subscription(channels, channel, receive, ["subscribe", "unsubscribe"]),
    lease: (name, ttlMs) => remote.call("lease", name, ttlMs),
    appendLog: (name, entries) => remote.call("appendLog", name, entries),
    readLog: (name, withinMs) => remote.query("readLog", name, withinMs),
    presence,
    async close() {
      changes++;
      stopWatching();
      channels.clear();
      watchers.clear();
      // As a query, it is answered after all that came before it.
      await remote.query("close").catch(() => {});
    },
  };
}
