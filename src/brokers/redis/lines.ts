import type { Redis } from "ioredis";
import { addressOf, type Client, connect, isCluster, masterOf, newClient } from "./clients.js";

/** A connection that receives publications. It is never reopened: its subscriptions end with it. */
export interface Line {
  readonly redis: Redis;
  readonly opened: Promise<void>;
  lost: boolean;
}

export interface LineEvents {
  message(channel: string, data: Buffer): void;
  lost(error: Error): void;
}

/**
 * One line to each Redis that has a channel of ours. A Cluster client of ioredis has such connections too, but it
 * replaces them by itself, and its user cannot tell when publications were missed or when they arrive again.
 */
export class Lines {
  readonly #lines = new Map<string, Line>();
  readonly #sharded: boolean;
  readonly #timeoutMs: number;
  readonly #events: LineEvents;

  constructor(sharded: boolean, timeoutMs: number, events: LineEvents) {
    this.#sharded = sharded;
    this.#timeoutMs = timeoutMs;
    this.#events = events;
  }

  /** The line on which a channel is published, by what the client knows of the slots. */
  for(client: Client, channel: string): Line {
    if (!isCluster(client)) return this.#lines.get("") ?? this.#open("", client);
    const node = masterOf(client, this.#sharded ? channel : undefined);
    return this.#lines.get(addressOf(node)) ?? this.#open(addressOf(node), node);
  }

  /** A line that is only read would never notice that its other end has gone. */
  async probe(): Promise<void> {
    await Promise.all([...this.#lines.values()].map(({ redis, opened }) => opened.then(() => redis.ping())));
  }

  close(): void {
    for (const [address, line] of this.#lines) this.#drop(address, line);
  }

  #open(address: string, like: Redis): Line {
    const redis = newClient(like, this.#timeoutMs) as Redis;
    const line: Line = { redis, opened: connect(redis), lost: false };
    const lose = (error: Error): void => {
      if (line.lost) return;
      this.#drop(address, line);
      this.#events.lost(error);
    };
    line.opened.then(() => redis.on("close", () => lose(new Error("The connection was closed."))), lose);
    // Where ioredis 6 says that a slot has moved, ioredis 5 finds a reply that it did not expect.
    redis.on("error", lose);
    redis.on("moved", () => lose(new Error("A slot has moved to another node.")));
    redis.on(this.#sharded ? "smessageBuffer" : "messageBuffer", (channel: Buffer, data: Buffer) => {
      if (!line.lost) this.#events.message(channel.toString(), data);
    });
    this.#lines.set(address, line);
    return line;
  }

  #drop(address: string, line: Line): void {
    line.lost = true;
    this.#lines.delete(address);
    line.redis.disconnect();
  }
}
