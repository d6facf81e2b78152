import type { BrokerSubscription } from "../../cluster/broker.js";
import { brokerIsBehind, MAX_IN_FLIGHT_BYTES } from "../../cluster/messages/batch-publisher.js";
import type { BackplaneHost } from "../../hub/routing/router.js";
import type { RedisConnection } from "../redis/connection.js";
import { channelsOf } from "./format.js";

/** One hub's channels on Redis, under the prefix. */
export class HubChannels {
  readonly host: BackplaneHost;
  /** The name by which the other servers know this one. */
  readonly server: string;
  readonly names: ReturnType<typeof channelsOf>;
  readonly #redis: RedisConnection;
  readonly #prefix: string;
  readonly #warned = new Set<string>();
  #inFlight = 0;

  constructor(redis: RedisConnection, host: BackplaneHost, prefix: string, hub: string) {
    this.host = host;
    this.server = `hubwire_${host.id}`;
    this.names = channelsOf(hub);
    this.#redis = redis;
    this.#prefix = prefix;
  }

  listen(channel: string, receive: (data: Buffer) => void): BrokerSubscription {
    return this.#redis.subscribe(this.#prefix + channel, receive);
  }

  async publish(channel: string, data: Buffer): Promise<number> {
    if (this.#inFlight >= MAX_IN_FLIGHT_BYTES) throw brokerIsBehind("Redis");
    this.#inFlight += data.length;
    try {
      return await this.#redis.publish(this.#prefix + channel, data);
    } finally {
      this.#inFlight -= data.length;
    }
  }

  /** Publishes for a sender that does not wait. */
  send(channel: string, data: Buffer): void {
    this.publish(channel, data).catch((err: unknown) => {
      this.host.counters.messagesNotRelayed++;
      this.warnOnce("Messages are not reaching the other servers. messagesNotRelayed counts them.", { err });
    });
  }

  /** Logs a warning only once, for a problem that can recur with every message. */
  warnOnce(message: string, details: object = {}): void {
    if (!this.#warned.has(message)) this.host.logger.warn(details, message);
    this.#warned.add(message);
  }
}

/** Requests whose answers come on a channel of this server's own. */
export class PendingReplies<Key, Answer> {
  readonly #waiting = new Map<Key, (answer: Answer) => void>();

  async request(key: Key, signal: AbortSignal, send: () => Promise<unknown>): Promise<Answer> {
    try {
      return await new Promise<Answer>((resolve, reject) => {
        this.#waiting.set(key, resolve);
        signal.addEventListener("abort", () => reject(signal.reason), { once: true });
        send().catch(reject);
      });
    } finally {
      this.#waiting.delete(key);
    }
  }

  answer(key: Key, answer: Answer): void {
    this.#waiting.get(key)?.(answer);
  }
}
