import type { Member, PresenceEvent } from "../hub/types.js";
import type { Logger } from "../util/logger.js";

/**
 * What the servers of one application share: channels, leases, logs and presence. `brokerBackplane` builds all else on
 * it, and `brokerSuite` of `hubwire/testing` tests one.
 */
export interface Broker {
  /** What errors and the log call it, such as "Redis". */
  readonly name: string;
  /** Called once for each server. The connection may still be opening: calls wait for its first attempt. */
  connect(host: BrokerHost): BrokerConnection;
}

/** The server that a broker's connection belongs to. */
export interface BrokerHost {
  readonly serverId: string;
  readonly logger: Logger;
  /**
   * Call it with `true` when calls work and every subscription is in force, the first time too. Call it with `false`
   * whenever a message may have been missed, or an attempt to connect has failed. The broker reconnects by itself.
   */
  setConnected(connected: boolean): void;
}

/**
 * One server's connection to a broker. While the broker is unreachable nothing is queued: a call rejects within a few
 * seconds, with the code `STORE_UNAVAILABLE`. Names have any length, and those of groups and users any characters.
 */
export interface BrokerConnection {
  /**
   * Gives the bytes, of any size, to the channel's subscribers on the other servers, and maybe on this one. Each gets
   * them at most once, and one server's messages on a channel in the order of the calls. Nobody changes the bytes.
   */
  publish(channel: string, data: Uint8Array): Promise<void>;
  /** A server has one subscription to a channel at a time. It can subscribe again as soon as it has stopped. */
  subscribe(channel: string, receive: (data: Uint8Array) => void): BrokerSubscription;
  /**
   * Takes or renews a lease for `ttlMs` from now, unless another server holds it, and says whether it did. Of servers
   * that ask at once, one succeeds. A `ttlMs` of 0 gives the lease up, if this server holds it.
   */
  lease(name: string, ttlMs: number): Promise<boolean>;
  /** Resolves once every later `readLog` finds the entries. A log keeps its newest 10,000, for at least a day. */
  appendLog(name: string, entries: readonly string[]): Promise<void>;
  /** The entries that were appended in the last `withinMs`, in any order. Equal ones may be given once. */
  readLog(name: string, withinMs: number): Promise<string[]>;
  /** Called once for each hub, and once with "" for a table that has only the leases of all servers. */
  presence(hub: string): PresenceTable;
  /** Resolves once the calls under way have settled. Leases stay until they run out. */
  close(): Promise<void>;
  /** @internal Only Redis can be shared with servers of version 0.1.0. */
  readonly legacy?: LegacySupport;
}

/** A subscription to a channel, or to a table's events. It outlasts an outage. */
export interface BrokerSubscription {
  /** Resolves once every later message will arrive. It rejects in an outage. */
  readonly ready: Promise<void>;
  /** Nothing arrives after this. */
  stop(): void;
}

/** The connections of one hub on all servers. Those of each server are held under its lease. */
export interface PresenceTable {
  /**
   * Applies changes to this server's connections, in order, and sets its lease to end `ttlMs` from now, as one step. A
   * server makes one such call at a time. It resolves with `false` if the server had no lease that was still running,
   * or if an earlier update was lost. The server then writes all of its connections again.
   */
  update(changes: readonly PresenceChange[], ttlMs: number): Promise<boolean>;
  /** Removes servers whose leases have ended, and makes their connections exit. Says whether more may be left. */
  removeExpired(): Promise<boolean>;
  /** The ids of the servers whose leases have not ended. */
  servers(): Promise<string[]>;
  /** The ids of this server's connections. */
  ownConnections(): Promise<string[]>;
  /** The server that has this connection, unless its lease has ended. */
  serverOf(connectionId: string): Promise<string | undefined>;
  /** Every connection with its groups. It may read in pages, so one that changes meanwhile may be given as it was or is. */
  list(): Promise<PresenceEntry[]>;
  /** Like the other queries, it reflects every update that has resolved, on any server. */
  members(filter: PresenceFilter): Promise<Member[]>;
  count(filter: PresenceFilter): Promise<number>;
  groupsOf(connectionId: string): Promise<string[]>;
  /** The ids of the users that have a connection. */
  users(): Promise<string[]>;
  /**
   * Reports every server's changes, this one's too, in the order that they took effect. A user comes `online` with
   * their first connection, and goes `offline` after their last has left its groups. A server has one listener at a time.
   */
  watch(listener: (event: PresenceEvent) => void): BrokerSubscription;
}

/**
 * `enter` adds a connection if it is missing, and leaves it in exactly these groups. The others do nothing for one that
 * is missing. A change that changes nothing causes no event.
 */
export type PresenceChange = { readonly connectionId: string } & (
  | { readonly type: "enter"; readonly userId: string | undefined; readonly groups: readonly string[] }
  | { readonly type: "join" | "leave"; readonly group: string }
  | { readonly type: "exit" }
);

/** A connection, and the groups that it is in. */
export interface PresenceEntry extends Member {
  readonly groups: readonly string[];
}

/** Has at most one property. With none, it matches every connection. */
export interface PresenceFilter {
  readonly group?: string;
  readonly userId?: string;
  readonly connectionId?: string;
}

/** @internal What it takes to share a cluster with servers of version 0.1.0. */
export interface LegacySupport {
  /** They pass a client's result on in V8's format. */
  serialize(value: unknown): Uint8Array;
  deserialize(bytes: Uint8Array): unknown;
  /** They hold no lease of their own, and are alive for as long as they listen on their channel. */
  hasSubscriber(channel: string): Promise<boolean>;
}
