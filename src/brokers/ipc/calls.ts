import type { BrokerConnection, PresenceChange, PresenceTable } from "../../cluster/broker.js";
import type { PresenceEvent } from "../../hub/types.js";

export const BROKER = "broker";

/** The methods of a table that change nothing. */
export type TableQuery = Exclude<keyof PresenceTable, "update" | "removeExpired" | "watch">;

/** What a worker's broker asks of the supervisor. */
export interface BrokerCalls extends Pick<BrokerConnection, "lease" | "appendLog" | "readLog"> {
  /** Comes first, and again after each outage. These take the place of all the worker's subscriptions. */
  open(serverId: string, channels: readonly string[], watchedHubs: readonly string[]): void;
  publish(channel: string, data: Uint8Array): void;
  subscribe(channel: string): void;
  unsubscribe(channel: string): void;
  watch(hub: string): void;
  unwatch(hub: string): void;
  update(hub: string, changes: readonly PresenceChange[], ttlMs: number): Promise<boolean>;
  removeExpired(hub: string): Promise<boolean>;
  queryTable(hub: string, method: TableQuery, args: readonly unknown[]): Promise<unknown>;
  close(): void;
}

export interface BrokerEvents {
  message(channel: string, data: Uint8Array): void;
  presence(hub: string, event: PresenceEvent): void;
}
