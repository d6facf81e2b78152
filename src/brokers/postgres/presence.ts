import type { PresenceChange, PresenceEntry, PresenceFilter, PresenceTable } from "../../cluster/broker.js";
import type { Member } from "../../hub/types.js";
import { eventsOf } from "../presence-events.js";
import type { PostgresConnection } from "./connection.js";
import { inHub } from "./presence-sql.js";
import { keyOf, NOW } from "./schema.js";

/** What takes each hub's events on this server, by the hub's key. */
export type Watchers = Map<string, (body: Buffer) => void>;

const LIST_AT_ONCE = 2000;

const quote = (name: string | undefined): string => JSON.stringify(name ?? null);
/** The JSON array of an expression that is JSON text. */
const arrayOf = (item: string): string => `concat('[', string_agg(${item}, ','), ']')`;

/** One hub's presence in Postgres, as one server uses it. */
export function presenceTable(
  postgres: PostgresConnection,
  watchers: Watchers,
  hub: string,
  serverId: string,
): PresenceTable {
  const hubKey = keyOf(hub);
  const keyInHub = (id: string): string => hubKey + keyOf(id);
  const serverKey = keyInHub(serverId);
  const [servers, connections, members] = ["servers", "connections", "members"].map(
    (name) => `${postgres.schema}.hubwire_${name}`,
  );
  let revision = 0;

  function rowOf(change: PresenceChange): object {
    const row = { type: change.type, key: keyInHub(change.connectionId) };
    const keyed = (groups: readonly string[]): object | undefined =>
      groups.length > 0 ? Object.fromEntries(groups.map((group) => [keyOf(hub, group), quote(group)])) : undefined;
    if (change.type !== "enter") return "group" in change ? { ...row, groups: keyed([change.group]) } : row;
    const { connectionId, userId, groups } = change;
    const userKey = userId === undefined ? undefined : keyOf(hub, userId);
    return { ...row, id: quote(connectionId), userKey, userId: quote(userId), groups: keyed(groups) };
  }

  function select<T>(what: string, { group, userId, connectionId }: PresenceFilter): Promise<T> {
    const where = (condition: string, key: string): Promise<T> =>
      postgres.read(`SELECT ${what} FROM ${connections} WHERE ${condition}`, [key]);
    if (connectionId !== undefined) return where("key = $1", keyInHub(connectionId));
    if (group !== undefined)
      return where(`key = ANY (ARRAY(SELECT connection_key FROM ${members} WHERE group_key = $1))`, keyOf(hub, group));
    return userId === undefined ? where(inHub("$1"), hubKey) : where("user_key = $1", keyOf(hub, userId));
  }

  return {
    update: (changes, ttlMs) =>
      postgres.write("hubwire_update_presence", [
        ...[hubKey, serverKey, quote(serverId), ++revision, Math.ceil(ttlMs)],
        JSON.stringify(changes.map(rowOf)),
      ]),
    removeExpired: () => postgres.write("hubwire_remove_expired", [hubKey]),
    servers: () =>
      postgres.read(`SELECT ${arrayOf("id")} FROM ${servers} WHERE ${inHub("$1")} AND expires > ${NOW}`, [hubKey]),
    ownConnections: () =>
      postgres.read(`SELECT ${arrayOf("id")} FROM ${connections} WHERE server_key = $1`, [serverKey]),
    async serverOf(connectionId) {
      const sql = `SELECT id FROM ${servers}
        WHERE key = (SELECT server_key FROM ${connections} WHERE key = $1) AND expires > ${NOW}`;
      return (await postgres.read<string | null>(sql, [keyInHub(connectionId)])) ?? undefined;
    },
    async list() {
      const groups = `(SELECT ${arrayOf("group_name")} FROM ${members} WHERE connection_key = page.key)`;
      const sql = `SELECT concat('[', string_agg(format('["%s",%s,%s,%s]', key, id, user_id, ${groups}), ',' ORDER BY key), ']')
        FROM (SELECT * FROM ${connections} WHERE key > $2 AND key < $1 || '~' ORDER BY key LIMIT ${LIST_AT_ONCE}) AS page`;
      const entries: PresenceEntry[] = [];
      for (let after = hubKey; ; ) {
        const page = await postgres.read<[string, string, string | null, string[]][]>(sql, [hubKey, after]);
        for (const [key, connectionId, userId, groups] of page) {
          entries.push({ connectionId, userId: userId ?? undefined, groups });
          after = key;
        }
        if (page.length < LIST_AT_ONCE) return entries;
      }
    },
    async members(filter) {
      const rows = await select<[string, string | null][]>(arrayOf("format('[%s,%s]', id, user_id)"), filter);
      return rows.map(([connectionId, userId]): Member => ({ connectionId, userId: userId ?? undefined }));
    },
    count: (filter) =>
      filter.group === undefined
        ? select("count(*)::text", filter)
        : postgres.read(`SELECT count(*)::text FROM ${members} WHERE group_key = $1`, [keyOf(hub, filter.group)]),
    groupsOf: (connectionId) =>
      postgres.read(`SELECT ${arrayOf("group_name")} FROM ${members} WHERE connection_key = $1`, [
        keyInHub(connectionId),
      ]),
    users: () => select(arrayOf(`DISTINCT nullif(user_id, 'null') COLLATE "C"`), {}),
    watch(listener) {
      let stopped = false;
      const receive = (body: Buffer): void => {
        for (const event of eventsOf(body)) if (!stopped) listener(event);
      };
      // Events of earlier updates may still be on their way, and are not for this listener.
      const ready = postgres.caughtUp().finally(() => stopped || watchers.set(hubKey, receive));
      ready.catch(() => {});
      return {
        ready,
        stop() {
          stopped = true;
          if (watchers.get(hubKey) === receive) watchers.delete(hubKey);
        },
      };
    },
  };
}
