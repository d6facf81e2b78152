import type { Redis } from "ioredis";
import { toError } from "../../contract/errors.js";
import type { Logger } from "../../util/logger.js";
import { SetMap } from "../../util/set-map.js";
import { addressOf, type Client, connect, failureOf, isCluster, isRefusal, masterOf, newClient } from "./clients.js";

interface SubscriberOptions {
  readonly sharded: boolean;
  readonly timeoutMs: number;
  readonly logger: Logger;
  /** The client that runs commands, which knows the nodes. Throws while there is no connection. */
  commands(): Client;
  lost(error: Error): void;
}

/** A connection that receives publications. It is never reopened: its subscriptions end with it. */
interface NodeConnection {
  readonly redis: Redis;
  readonly opened: Promise<void>;
  lost: boolean;
}

/**
 * Subscribes to each channel that has a receiver, on one connection to each node that has such a channel. A Cluster
 * client of ioredis has such connections too, but replaces them by itself, and does not say when it missed something.
 */
export class RedisSubscriber {
  readonly #options: SubscriberOptions;
  readonly #receivers = new SetMap<(data: Buffer) => void>();
  /** The channels that are subscribed, or about to be. */
  readonly #subscribed = new Map<string, { readonly node: NodeConnection; readonly ready: Promise<void> }>();
  readonly #nodes = new Map<string, NodeConnection>();

  constructor(options: SubscriberOptions) {
    this.#options = options;
  }

  /** Returns the way to remove the receiver. */
  add(channel: string, receive: (data: Buffer) => void): () => void {
    const own = (data: Buffer): void => receive(data);
    this.#receivers.add(channel, own);
    return () => {
      if (!this.#receivers.remove(channel, own)) return;
      const node = this.#subscribed.get(channel)?.node;
      this.#subscribed.delete(channel);
      node?.opened
        .then(() => node.redis[this.#options.sharded ? "sunsubscribe" : "unsubscribe"](channel))
        .catch(() => {});
    };
  }

  async subscribe(channel: string): Promise<void> {
    if (!this.#receivers.has(channel)) return;
    let entry = this.#subscribed.get(channel);
    if (entry && !entry.node.lost) return entry.ready;
    try {
      const node = this.#nodeOf(channel);
      const ready = node.opened.then(async () => {
        await node.redis[this.#options.sharded ? "ssubscribe" : "subscribe"](channel);
      });
      entry = { node, ready };
      this.#subscribed.set(channel, entry);
      await ready;
    } catch (thrown) {
      const error = toError(thrown);
      // If an ACL forbids one channel, the others still work, so this is not an outage.
      if (isRefusal(error) && !entry?.node.lost) {
        this.#options.logger.error({ err: failureOf(error), channel }, "Redis refused a subscription.");
      } else {
        if (this.#subscribed.get(channel) === entry) this.#subscribed.delete(channel);
        this.#options.lost(error);
      }
      throw error;
    }
  }

  /** Subscribes again to the channels of lost connections. Each subscription reports its own failure. */
  subscribeAgain(): Promise<unknown> {
    return Promise.allSettled([...this.#receivers.keys()].map((channel) => this.subscribe(channel)));
  }

  /** Pings each connection, since one that is only read would never notice that its other end has gone. */
  async probe(): Promise<void> {
    await Promise.all([...this.#nodes.values()].map(({ redis, opened }) => opened.then(() => redis.ping())));
  }

  disconnect(): void {
    for (const [address, node] of this.#nodes) this.#drop(address, node);
  }

  #nodeOf(channel: string): NodeConnection {
    const client = this.#options.commands();
    if (!isCluster(client)) return this.#nodes.get("") ?? this.#open("", client);
    const master = masterOf(client, this.#options.sharded ? channel : undefined);
    return this.#nodes.get(addressOf(master)) ?? this.#open(addressOf(master), master);
  }

  #open(address: string, like: Redis): NodeConnection {
    const redis = newClient(like, this.#options.timeoutMs) as Redis;
    const node: NodeConnection = { redis, opened: connect(redis), lost: false };
    const lose = (error: Error): void => {
      if (node.lost) return;
      this.#drop(address, node);
      this.#options.lost(error);
    };
    node.opened.then(() => redis.on("close", () => lose(new Error("The connection was closed."))), lose);
    // When a slot moves, ioredis 6 emits "moved", and ioredis 5 emits an error about an unexpected reply.
    redis.on("error", lose);
    redis.on("moved", () => lose(new Error("A slot has moved to another node.")));
    redis.on(this.#options.sharded ? "smessageBuffer" : "messageBuffer", (channel: Buffer, data: Buffer) => {
      if (!node.lost) this.#deliver(channel.toString(), data);
    });
    this.#nodes.set(address, node);
    return node;
  }

  #deliver(channel: string, data: Buffer): void {
    for (const receive of this.#receivers.get(channel) ?? []) {
      try {
        receive(data);
      } catch (err) {
        this.#options.logger.error({ err, channel }, "A message from Redis could not be handled.");
      }
    }
  }

  #drop(address: string, node: NodeConnection): void {
    node.lost = true;
    this.#nodes.delete(address);
    node.redis.disconnect();
  }
}
