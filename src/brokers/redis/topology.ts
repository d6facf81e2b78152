import type { Redis } from "ioredis";
import { toError } from "../../contract/errors.js";
import { isRefusal, MISTAKES } from "./clients.js";

/**
 * Rejects if this connection cannot serve at all: a replica passes no publication on to its master's subscribers.
 * Gives the cause if it can serve only in part. A Cluster with one shard has all slots on one node, and is no mistake.
 */
export async function checkTopology(redis: Redis): Promise<string | undefined> {
  // Unlike INFO and ROLE, no ACL forbids HELLO.
  const hello = await unlessRefused(redis.call("hello"));
  const fields = Array.isArray(hello) ? hello : [];
  const field = (name: string): unknown => fields[fields.indexOf(name) + 1];
  if (field("mode") === "sentinel") throw new Error(MISTAKES.sentinel);
  if (field("role") === "replica") throw new Error(MISTAKES.replica);
  if (field("mode") !== "cluster") return undefined;
  const shards = /cluster_size:(\d+)/.exec((await unlessRefused(redis.cluster("INFO"))) ?? "")?.[1];
  return Number(shards) > 1 ? MISTAKES.clusterNode : undefined;
}

/** A proxy in front of Redis may know neither command. */
function unlessRefused<T>(command: Promise<T>): Promise<T | undefined> {
  return command.catch((error: unknown) => (isRefusal(toError(error)) ? undefined : Promise.reject(error)));
}
