import { LUA_NOW } from "../../brokers/redis/clients.js";
import { RedisConnection } from "../../brokers/redis/connection.js";
import { localError } from "../../contract/errors.js";
import { redisBackplane } from "../../redis.js";
import type { Logger } from "../../util/logger.js";
import type { SharedState } from "./hubs.js";
import { keyOf, MAX_GROUPS_OF_USER, type Memberships, tooManyUsers } from "./memberships.js";

/**
 * The format version, which is part of every key. A change to what the keys hold needs a new version, which must also
 * be set in `memberships:layout`: an older gateway would otherwise go on with stale keys.
 */
const LAYOUT = 1;

// KEYS[1] lists one user's "expiry:group", oldest first. KEYS[2] scores each user by their last expiry, to bound the
// table. It gives the groups, or nil if the table is full.
const SCRIPT = `${LUA_NOW}
local action, user, group = ARGV[1], ARGV[2], ARGV[3]
local entries, groups = {}, {}
for _, entry in ipairs(redis.call("LRANGE", KEYS[1], 0, -1)) do
  local expiry, name = string.match(entry, "^(%d+):(.*)$")
  if tonumber(expiry) > now and name ~= group and action ~= "clear" then
    table.insert(entries, entry)
    table.insert(groups, name)
  end
end
if action == "read" then return groups end
redis.call("ZREMRANGEBYSCORE", KEYS[2], "-inf", now)
if action == "add" then
  if not redis.call("ZSCORE", KEYS[2], user) and redis.call("ZCARD", KEYS[2]) >= tonumber(ARGV[5]) then return false end
  table.insert(entries, string.format("%.0f:", now + ARGV[4]) .. group)
  if #entries > ${MAX_GROUPS_OF_USER} then table.remove(entries, 1) end
end
redis.call("DEL", KEYS[1])
redis.call("ZREM", KEYS[2], user)
if #entries == 0 then return {} end
local last = 0
for _, entry in ipairs(entries) do last = math.max(last, tonumber(string.match(entry, "^%d+"))) end
redis.call("RPUSH", KEYS[1], unpack(entries))
redis.call("PEXPIREAT", KEYS[1], string.format("%.0f", last))
redis.call("ZADD", KEYS[2], last, user)
return {}`;

/** Resolves once Redis has answered. */
export async function shareOnRedis(
  url: string,
  prefix: string,
  maxUsers: number,
  logger: Logger,
): Promise<SharedState> {
  const backplane = redisBackplane(url, { prefix });
  const redis = new RedisConnection(url, { logger });
  await redis
    .run((client) => client.get(`${prefix}:memberships:layout`))
    .then((layout) => checkLayout(layout, prefix))
    .catch(async (error: unknown) => {
      await redis.close();
      throw error;
    });

  const base = `${prefix}:memberships:${LAYOUT}:`;
  const run = (action: string, hub: string, user: string, group = "", ttlMs = 0) => {
    const key = keyOf(hub, user);
    const keys = [`${base}user:${key}`, `${base}users`];
    return redis.eval<string[] | null>(SCRIPT, keys, [action, key, group, ttlMs, maxUsers]);
  };
  const memberships: Memberships = {
    async add(hub, user, group, ttlMs) {
      if (!(await run("add", hub, user, group, ttlMs))) throw tooManyUsers(maxUsers);
    },
    remove: async (hub, user, group) => void (await run(group === undefined ? "clear" : "remove", hub, user, group)),
    groupsOf: async (hub, user) => (await run("read", hub, user)) ?? [],
  };
  return { name: "Redis", backplane, memberships, isUp: () => redis.connected, close: () => redis.close() };
}

function checkLayout(layout: string | null, prefix: string): void {
  if (layout === null || layout === `${LAYOUT}`) return;
  throw localError(
    "STORE_FAILED",
    `The users' groups under the prefix "${prefix}" in Redis have layout ${layout}, and this version of Hubwire ` +
      `knows only layout ${LAYOUT}. Upgrade Hubwire, or use another prefix.`,
  );
}
