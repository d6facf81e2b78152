import { Watchers } from "../../hub/routing/presence.js";
import type { LocalHubRouter, Target } from "../../hub/routing/router.js";
import type { Member, PresenceEvent } from "../../hub/types.js";
import type { Client } from "../../brokers/redis/clients.js";
import type { Subscription } from "../../brokers/redis/subscriber.js";
import type { Context } from "../services.js";
import { Ledger, quote } from "./writer.js";

const LAYOUT = 1;

type Told =
  | [type: "online" | "offline", userId: string]
  | [type: "join" | "leave", userId: string | null, group: string, connectionId: string];

/** Reads one hub's presence from Redis. No other server is asked, so a dead one holds nothing up. */
export class Presence {
  readonly ledger: Ledger;
  readonly #context: Context;
  readonly #base: string;
  readonly #watchers: Watchers;
  #watching = 0;
  #events: Subscription | undefined;

  constructor(context: Context, hub: string, local: LocalHubRouter) {
    this.#context = context;
    // The braces keep a hub's keys and its channel in one slot of a Cluster, which a script needs.
    this.#base = `${context.prefix}:presence:${LAYOUT}:{${hub}}:`;
    this.#watchers = new Watchers(context.host.logger);
    this.ledger = new Ledger(context, this.#base, local);
  }

  async members(target: Target): Promise<Member[]> {
    const found = await this.#read(async (redis) => {
      if (target.kind !== "connections") return Promise.all(this.#keysOf(target).map((key) => redis.hgetall(key)));
      const users = await Promise.all(target.names.map((id) => redis.hget(`${this.#base}members`, id)));
      return target.names.flatMap((id, at) => (users[at] ? [{ [id]: users[at] }] : []));
    });
    return found
      .flatMap((hash) => Object.entries(hash))
      .map(([connectionId, user]) => ({ connectionId, userId: JSON.parse(user) ?? undefined }));
  }

  async count(target: Target): Promise<number> {
    if (target.kind === "connections") return (await this.members(target)).length;
    const counts = await this.#read((redis) => Promise.all(this.#keysOf(target).map((key) => redis.hlen(key))));
    return counts.reduce((total, count) => total + count, 0);
  }

  groupsOf(connectionId: string): Promise<string[]> {
    return this.#names(`c:${connectionId}`);
  }

  users(): Promise<string[]> {
    return this.#names("users");
  }

  watch(listener: (event: PresenceEvent) => unknown): () => void {
    const remove = this.#watchers.add(listener);
    if (this.#watching++ === 0) {
      this.#events = this.#context.bus.subscribe(`${this.#base}events`, (data) => {
        for (const told of JSON.parse(data.toString()) as Told[]) this.#watchers.emit(eventOf(told));
      });
      this.ledger.gate = this.#events.ready.catch(() => {});
      this.ledger.start();
    }
    let stopped = false;
    return () => {
      if (stopped) return;
      stopped = true;
      remove();
      if (--this.#watching === 0) this.#events?.stop();
    };
  }

  #keysOf({ kind, names }: Target): string[] {
    if (kind === "all") return [`${this.#base}members`];
    return names.map((name) => `${this.#base}${kind === "groups" ? "g" : "u"}:${quote(name)}`);
  }

  async #names(key: string): Promise<string[]> {
    const quoted = await this.#read((redis) => redis.smembers(this.#base + key));
    return quoted.map((name) => JSON.parse(name));
  }

  /** An answer includes this server's own earlier changes, and an earlier listener hears of all that it lacks. */
  async #read<T>(query: (redis: Client) => Promise<T>): Promise<T> {
    this.ledger.start();
    await Promise.all([this.ledger.gate, this.ledger.settled]);
    return this.#context.bus.run(query);
  }
}

function eventOf(told: Told): PresenceEvent {
  if (told.length === 2) return { type: told[0], userId: told[1] };
  const [type, userId, group, connectionId] = told;
  return { type, group, connectionId, userId: userId ?? undefined };
}
