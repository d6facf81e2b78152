import { type Client, isCluster, masterOf, unlessRefused } from "../../brokers/redis/clients.js";
import type { RedisConnection } from "../../brokers/redis/connection.js";
import { localError, toError } from "../../contract/errors.js";
import type { Position } from "../../contract/position.js";
import { bucketOf, newStoreId } from "../../topics/store/epochs.js";
import { headMoved, type Page, type PageLimit, type Retention, type Run } from "../../topics/store/store.js";
import { packerOf, unpack } from "../text.js";
import { LAYOUT } from "./bucket-script.js";
import { SCRIPT, SCRIPT_SHA } from "./script.js";

type Reply =
  | ["layout", string]
  | ["moved"]
  | ["page", epoch: string, first: number, last: number, earlier: string[], ...values: string[]];

/** UTF-8 cannot hold half a surrogate pair. */
const pack = packerOf(/\p{Cs}/u);
const limitOf = (limit: number): number => (limit > 2 ** 50 ? -1 : Math.floor(limit));

/** What an append published, or nothing if it cannot be understood. */
export function parseNotice(data: Buffer): Run | undefined {
  try {
    const [epoch, offset, ...values] = JSON.parse(data.toString()) as [string, string, ...string[]];
    return /^\d+$/.test(offset) ? { epoch, offset: Number(offset), values: values.map(unpack) } : undefined;
  } catch {
    return undefined;
  }
}

/** Topics as keys, a channel and calls of the script. */
export class TopicCommands {
  readonly #redis: RedisConnection;
  readonly #prefix: string;

  constructor(redis: RedisConnection, prefix: string) {
    this.#redis = redis;
    this.#prefix = prefix;
  }

  channelOf(topic: string): string {
    return `${this.#bucketOf(topic)}:live:${pack(topic)}`;
  }

  async append(
    topic: string,
    values: readonly string[],
    { count, ageMs }: Retention,
    head?: Position,
  ): Promise<Position> {
    const { epoch, last } = await this.#run(topic, 0, [
      ...["append", limitOf(count), limitOf(ageMs), head ? `${head.epoch} ${head.offset}` : ""],
      ...[this.#redis.publishCommand, this.channelOf(topic)],
      ...values.map(pack),
    ]);
    return { epoch, offset: last };
  }

  /** Also keeps the topic from vanishing for `holdMs`. */
  read(topic: string, after: number, { count, length }: PageLimit, holdMs: number): Promise<Page> {
    return this.#run(topic, holdMs, ["read", after, limitOf(count), limitOf(length)]);
  }

  /** The braces put a topic's keys, its channel and its bucket in one slot of a Cluster. */
  #bucketOf(topic: string): string {
    return `${this.#prefix}:store:{${bucketOf(topic)}}`;
  }

  async #run(topic: string, holdMs: number, rest: (string | number)[]): Promise<Page> {
    const bucket = this.#bucketOf(topic);
    const keys = [bucket, `${bucket}.mark`, `${bucket}:head:${pack(topic)}`, `${bucket}:log:${pack(topic)}`];
    const reply = (await this.#redis.run(async (redis) => {
      const call = (history: string): Promise<unknown[]> =>
        runScript(redis, [keys.length, ...keys, newStoreId(), history, holdMs, ...rest]);
      const first = await call("?");
      return first[0] === "history" ? call(await replicationIdOf(redis, bucket)) : first;
    })) as Reply;
    if (reply[0] === "moved") throw headMoved();
    if (reply[0] === "layout") {
      throw localError(
        "STORE_FAILED",
        `The topics under the prefix "${this.#prefix}" in Redis have layout ${reply[1]}, and this version of Hubwire ` +
          `knows only layout ${LAYOUT}. Upgrade Hubwire, or use another prefix.`,
      );
    }
    const [, epoch, first, last, earlier, ...values] = reply;
    const page = { epoch, first, last, values: values.map(unpack) };
    return earlier.length > 0 ? { ...page, earlier: earlier.map(parsePosition) } : page;
  }
}

function parsePosition(text: string): Position {
  const [epoch = "", offset] = text.split(" ");
  return { epoch, offset: Number(offset) };
}

function runScript(redis: Client, args: (string | number)[]): Promise<unknown[]> {
  return redis.call("evalsha", [SCRIPT_SHA, ...args]).catch((error: unknown) => {
    if (!toError(error).message.startsWith("NOSCRIPT")) throw error;
    return redis.call("eval", [SCRIPT, ...args]);
  }) as Promise<unknown[]>;
}

/**
 * The replication id of the Redis that has this key, or "" if it does not say. It is read outside the script, since
 * hosted services and many ACLs forbid INFO in one.
 */
async function replicationIdOf(redis: Client, key: string): Promise<string> {
  const info = await unlessRefused((isCluster(redis) ? masterOf(redis, key) : redis).info("replication"));
  return /master_replid:(\w+)/.exec(info ?? "")?.[1] ?? "";
}
