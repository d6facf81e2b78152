import type { PresenceChange, PresenceEntry, PresenceFilter, PresenceTable } from "../../cluster/broker.js";
import type { Member } from "../../hub/types.js";
import { eventsOf } from "../presence-events.js";
import type { RedisConnection } from "./connection.js";
import { LIST, LIVE_SERVERS, REMOVE_EXPIRED, SERVER_OF, UPDATE } from "./presence-script.js";

const LAYOUT = 1;

const quote = (name: string | undefined): string => JSON.stringify(name ?? null);
const unquote = (names: string[]): string[] => names.map((name) => JSON.parse(name));

/** One hub's presence in Redis, as one server uses it. */
export function presenceTable(redis: RedisConnection, prefix: string, hub: string, server: string): PresenceTable {
  // The braces keep a hub's keys and its channel in one slot of a Cluster, which a script needs. They must not be empty.
  const base = `${prefix}:presence:${LAYOUT}:{${encodeURIComponent(hub) || "$"}}:`;
  const keyOf = ({ group, userId }: PresenceFilter): string =>
    base + (group !== undefined ? `g:${quote(group)}` : userId !== undefined ? `u:${quote(userId)}` : "members");
  let revision = 0;

  async function members(filter: PresenceFilter): Promise<Member[]> {
    const [key, id] = [keyOf(filter), filter.connectionId];
    const users = await redis.run(async (client) =>
      id === undefined ? client.hgetall(key) : { [id]: await client.hget(key, id) },
    );
    return Object.entries(users).flatMap(([connectionId, user]) =>
      user ? { connectionId, userId: JSON.parse(user) ?? undefined } : [],
    );
  }

  return {
    async update(changes, ttlMs) {
      const own = ++revision;
      const args = [redis.publishCommand, server, own, ttlMs, ...changes.flatMap(argumentsOf)];
      // A Redis that has restarted from a snapshot, or a replica that was behind, has an earlier revision.
      return (await redis.eval(UPDATE, [base], args)) === own - 1;
    },
    removeExpired: async () => (await redis.eval(REMOVE_EXPIRED, [base], [redis.publishCommand])) === 1,
    servers: () => redis.eval<string[]>(LIVE_SERVERS, [`${base}leases`], []),
    async ownConnections() {
      const ids = new Set<string>();
      let cursor = "0";
      do {
        const [next, found] = await redis.run((client) => client.sscan(`${base}s:${server}`, cursor, "COUNT", 500));
        for (const id of found) ids.add(id);
        cursor = next;
      } while (cursor !== "0");
      return [...ids];
    },
    serverOf: async (connectionId) => (await redis.eval<string | null>(SERVER_OF, [base], [connectionId])) ?? undefined,
    async list() {
      const entries = new Map<string, PresenceEntry>();
      let cursor = "0";
      do {
        const [next, page] = await redis.eval<[string, [string, string, string[]][]]>(LIST, [base], [cursor]);
        for (const [connectionId, user, groups] of page)
          entries.set(connectionId, { connectionId, userId: JSON.parse(user) ?? undefined, groups: unquote(groups) });
        cursor = next;
      } while (cursor !== "0");
      return [...entries.values()];
    },
    members,
    count: (filter) =>
      filter.connectionId === undefined
        ? redis.run((client) => client.hlen(keyOf(filter)))
        : members(filter).then((found) => found.length),
    groupsOf: (connectionId) => redis.run((client) => client.smembers(`${base}c:${connectionId}`)).then(unquote),
    users: () => redis.run((client) => client.smembers(`${base}users`)).then(unquote),
    watch: (listener) =>
      redis.subscribe(`${base}events`, (data) => {
        for (const event of eventsOf(data)) listener(event);
      }),
  };
}

function argumentsOf(change: PresenceChange): string[] {
  const { type, connectionId } = change;
  if (change.type !== "enter") return [type, connectionId, "group" in change ? quote(change.group) : ""];
  return [type, connectionId, quote(change.userId), "regroup", connectionId, change.groups.map(quote).join("\n")];
}
