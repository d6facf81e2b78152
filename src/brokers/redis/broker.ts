import { deserialize, serialize } from "node:v8";
import { BACKPLANE_OPTIONS, brokerBackplane } from "../../cluster/backplane.js";
import type { Broker, BrokerConnection, BrokerHost } from "../../cluster/broker.js";
import { encodeEnvelope } from "../../cluster/messages/envelope.js";
import { checkKeys } from "../../contract/option-checks.js";
import type { Backplane } from "../../hub/routing/router.js";
import { checkPrefix, checkTarget, LUA_NOW, type RedisTarget } from "./clients.js";
import { RedisConnection } from "./connection.js";
import { presenceTable } from "./presence.js";

/** The options of `redisBackplane`. */
export interface RedisBackplaneOptions {
  /** Begins every channel and key. Servers with the same prefix are one application. Default: `"hubwire"`. */
  readonly prefix?: string | undefined;
  /** Within this time a dead server's connections leave presence, and its tasks are free to move. Default: 15 s. */
  readonly leaseMs?: number | undefined;
  /** How long a server keeps what it has sent, for those that miss it in an outage. Default: 10 s. */
  readonly replayMs?: number | undefined;
  /** The most that it keeps for that. Default: 16 MiB. */
  readonly replayBytes?: number | undefined;
}

const MAX_LOG_ENTRIES = 10_000;
const KEEP_LOG_MS = 24 * 60 * 60 * 1000;

const LEASE = `
local holder = redis.call('GET', KEYS[1])
if holder and holder ~= ARGV[1] then return 0 end
if ARGV[2] == '0' then redis.call('DEL', KEYS[1]) else redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2]) end
return 1`;

const APPEND_LOG = `${LUA_NOW}
for _, entry in ipairs(ARGV) do redis.call('ZADD', KEYS[1], now, entry) end
redis.call('ZREMRANGEBYRANK', KEYS[1], 0, ${-MAX_LOG_ENTRIES - 1})
redis.call('PEXPIRE', KEYS[1], ${KEEP_LOG_MS})`;

const READ_LOG = `${LUA_NOW}
return redis.call('ZRANGEBYSCORE', KEYS[1], now - ARGV[1], '+inf')`;

/**
 * Joins the servers that use the same Redis. Make one for each server.
 *
 * @example
 * const server = createServer({ backplane: redisBackplane("redis://localhost:6379") });
 */
export function redisBackplane(target: RedisTarget, options: RedisBackplaneOptions = {}): Backplane {
  const { prefix = "hubwire", ...rest } = options;
  checkTarget(target, "redisBackplane");
  checkKeys(options, ["prefix", ...BACKPLANE_OPTIONS], "redisBackplane");
  checkPrefix(prefix);
  return brokerBackplane(redisBroker(target, prefix), rest);
}

/** @internal */
export function redisBroker(target: RedisTarget, prefix: string): Broker {
  return { name: "Redis", connect: (host) => connect(target, prefix, host) };
}

function connect(
  target: RedisTarget,
  prefix: string,
  { serverId, logger, setConnected }: BrokerHost,
): BrokerConnection {
  const redis = new RedisConnection(target, { logger, onChange: setConnected });
  const logKey = (name: string): string => `${prefix}:log:${name}`;
  return {
    publish: async (channel, data) => void (await redis.publish(`${prefix}:${channel}`, data)),
    subscribe: (channel, receive) => redis.subscribe(`${prefix}:${channel}`, receive),
    lease: async (name, ttlMs) => (await redis.eval(LEASE, [`${prefix}:${name}`], [serverId, ttlMs])) === 1,
    appendLog: async (name, entries) => void (await redis.eval(APPEND_LOG, [logKey(name)], entries)),
    readLog: (name, withinMs) => redis.eval<string[]>(READ_LOG, [logKey(name)], [withinMs]),
    presence: (hub) => presenceTable(redis, prefix, hub, serverId),
    close: () => redis.close(),
    legacy: {
      serialize,
      deserialize,
      // Publishes an empty envelope. Unlike PUBSUB NUMSUB, that reaches the channel's node in a Cluster, and needs no
      // further permission.
      hasSubscriber: async (channel) => (await redis.publish(`${prefix}:${channel}`, encodeEnvelope(serverId, []))) > 0,
    },
  };
}
