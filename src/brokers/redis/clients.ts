import { isIP } from "node:net";
import type { Cluster, Redis, RedisOptions } from "ioredis";
import { type HubError, localError, toError } from "../../contract/errors.js";
import { checkOption } from "../../contract/option-checks.js";
import { ioredis } from "./ioredis.js";

/** A `redis://` or `rediss://` URL, or an ioredis client whose settings are copied: standalone, Sentinel or Cluster. */
export type RedisTarget = string | Redis | Cluster;
export type Client = Redis | Cluster;

export const COMMAND_TIMEOUT_MS = 5000;

/** Sets `now` in a script, in milliseconds. Times are Redis's own, so the servers' clocks need not agree. */
export const LUA_NOW = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

/** The kinds of server that an address can point at by mistake, each with the fix. */
const MISTAKES = {
  replica: "This Redis is a replica. Give the address of its master, or pass an ioredis client that asks Sentinel.",
  sentinel:
    "This is a Sentinel, and not Redis. Pass an ioredis client with `sentinels` and `name` in place of the URL.",
  clusterNode:
    "This Redis is one node of a Cluster, which has only some of the keys. Pass an ioredis Cluster in place of the URL, " +
    "or use a Redis that is not in cluster mode.",
};

// Turns off ioredis's offline queue, which has no limit, and its resending, which may repeat a delivery. Its
// reconnecting is off too: `RedisConnection` reconnects, so that no timer of ioredis outlives a close.
const optionsFor = (timeoutMs: number) =>
  ({
    lazyConnect: true,
    retryStrategy: null,
    sentinelRetryStrategy: () => null,
    enableOfflineQueue: false,
    // The ready check runs INFO, and prints a warning where an ACL forbids that. `checkTopology` replaces it.
    enableReadyCheck: false,
    enableAutoPipelining: false,
    autoResendUnfulfilledCommands: false,
    autoResubscribe: false,
    commandTimeout: timeoutMs,
    connectTimeout: timeoutMs,
    sentinelCommandTimeout: timeoutMs,
    disconnectTimeout: 0,
    // Needed to notice a failover, since a master that was demoted keeps its connections open.
    failoverDetector: true,
    reconnectOnError: (error) => error.message.startsWith("READONLY"),
    // Override the application's settings, since our keys and replies must not depend on them.
    keyPrefix: "",
    stringNumbers: false,
    replyMapping: "legacy",
  }) satisfies RedisOptions;

export function checkTarget(target: RedisTarget, where: string): void {
  ioredis();
  // The error of a URL that does not parse would quote it, password and all.
  const holds =
    typeof target === "string"
      ? /^rediss?:\/\//.test(target) && URL.canParse(target)
      : typeof target?.duplicate === "function";
  const hint = typeof target === "string" && target.includes("@") ? ". Pass a password through encodeURIComponent" : "";
  checkOption(
    holds,
    `The first argument of ${where}`,
    `a URL like redis://localhost:6379, or an ioredis client${hint}`,
  );
}

/** Braces would change which keys share a slot of a Cluster. */
export function checkPrefix(prefix: string): void {
  checkOption(
    typeof prefix === "string" && /^[^{}]+$/.test(prefix),
    "prefix",
    "a string, not empty and with no braces",
  );
}

/** A new client, not yet connected. The application's own is never used or closed. */
export function newClient(target: RedisTarget, timeoutMs = COMMAND_TIMEOUT_MS): Client {
  const options = optionsFor(timeoutMs);
  if (typeof target === "string") return withServerName(new (ioredis().Redis)(target, options));
  if (!isCluster(target)) return withServerName(target.duplicate(options));
  return target.duplicate([], {
    lazyConnect: true,
    clusterRetryStrategy: null,
    clusterNodeRetryStrategy: null,
    enableOfflineQueue: false,
    enableAutoPipelining: false,
    // With the ready check, `connect` never settles while the cluster is down.
    enableReadyCheck: false,
    retryDelayOnFailover: 0,
    retryDelayOnClusterDown: 0,
    slotsRefreshTimeout: Math.min(timeoutMs, 2000),
    shardedSubscribers: false,
    scaleReads: "master",
    keyPrefix: "",
    redisOptions: options,
  });
}

/** Neither ioredis nor Node sends the host's name with TLS, and many hosted services choose the database by it. */
function withServerName(client: Redis): Redis {
  const { tls, host, path, sentinels } = client.options;
  if (tls && host && !isIP(host) && !path && !sentinels)
    client.options.tls = { servername: host, ...(typeof tls === "object" && tls) };
  return client;
}

export function isCluster(client: Client): client is Cluster {
  return client.isCluster;
}

/** The master of a key's or a channel's slot, by what the client knows. With no name, that of the first slot. */
export function masterOf(client: Cluster, name?: string): Redis {
  const slot = name === undefined ? 0 : (new (ioredis().Command)("get", [name]).getSlot() ?? 0);
  const node = client.nodes().find((candidate) => addressOf(candidate) === client.slots[slot]?.[0]);
  if (!node) throw new Error(`No node of the cluster serves slot ${slot}.`);
  return node;
}

export function addressOf({ options }: Redis): string {
  return `${options.host}:${options.port}`;
}

/** Rejects with the cause, which ioredis gives only to its listeners. */
export async function connect(client: Client): Promise<void> {
  let cause: (Error & { command?: { name: string } }) | undefined;
  client.on("error", (error: Error & { lastNodeError?: Error }) => (cause ??= error.lastNodeError ?? error));
  try {
    await client.connect();
    if (isCluster(client)) return;
    // ioredis 5 is ready before Redis has answered its AUTH and SELECT.
    await client.ping();
    // ioredis goes on in database 0 when the one that was asked for is refused.
    if (cause) throw cause;
  } catch (error) {
    client.disconnect();
    throw cause?.command?.name === "select" ? new Error(`SELECT failed: ${cause.message}`) : (cause ?? error);
  }
}

/**
 * Rejects if the server is a replica, which passes no publication on to its master's subscribers. Returns a warning if
 * the server can serve only some keys. A Cluster with one shard has all slots on one node, and is accepted.
 */
export async function checkTopology(redis: Redis): Promise<string | undefined> {
  // Unlike INFO and ROLE, no ACL forbids HELLO. A proxy in front of Redis may not know it.
  const hello = await unlessRefused(redis.call("hello"));
  const fields = Array.isArray(hello) ? hello : [];
  const field = (name: string): unknown => fields[fields.indexOf(name) + 1];
  if (field("mode") === "sentinel") throw new Error(MISTAKES.sentinel);
  if (field("role") === "replica") throw new Error(MISTAKES.replica);
  if (field("mode") !== "cluster") return undefined;
  const shards = /cluster_size:(\d+)/.exec((await unlessRefused(redis.cluster("INFO"))) ?? "")?.[1];
  return Number(shards) > 1 ? MISTAKES.clusterNode : undefined;
}

export function unlessRefused<T>(command: Promise<T>): Promise<T | undefined> {
  return command.catch((error: unknown) => (isRefusal(toError(error)) ? undefined : Promise.reject(error)));
}

/** The cause and fix of a failure to connect that comes from wrong settings, so that retrying will not help. */
export function mistakeIn({ message }: Error): string | undefined {
  if (/WRONGPASS|NOAUTH/.test(message))
    return "Redis refused the user name or password. Check them in its URL or client.";
  if (/^SELECT failed: (ERR|NOPERM)/.test(message))
    return "Redis refused the database number. Check it in its URL or client.";
  return Object.values(MISTAKES).find((mistake) => mistake === message);
}

/** Resolves once every master has answered, and so has run all that it was sent before. */
export async function probe(client: Client): Promise<void> {
  if (!isCluster(client)) return void (await client.ping());
  const states = await Promise.all(client.nodes("master").map((node) => node.cluster("INFO")));
  if (!states.every((state) => state.includes("cluster_state:ok"))) throw new Error("The cluster is down.");
}

export function isTimeout({ message }: Error): boolean {
  return message === "Command timed out";
}

export function isRefusal({ name, message }: Error): boolean {
  return (
    name === "ReplyError" &&
    !/^(LOADING|READONLY|MASTERDOWN|CLUSTERDOWN|TRYAGAIN|BUSY|MOVED|NOREPLICAS)\b/.test(message)
  );
}

/** The cause is copied, since ioredis attaches the command's arguments to it. */
export function failureOf(thrown: unknown, mistake?: string, followsSlots = true): HubError {
  const error = toError(thrown);
  const cause = new Error(error.message);
  if (!followsSlots && /^(MOVED|ASK) /.test(error.message))
    return localError("STORE_FAILED", MISTAKES.clusterNode, cause);
  if (isRefusal(error)) return localError("STORE_FAILED", `Redis refused a command: ${error.message}`, cause);
  return localError("STORE_UNAVAILABLE", mistake ?? "Redis cannot be reached. Try again when it is back.", cause);
}
