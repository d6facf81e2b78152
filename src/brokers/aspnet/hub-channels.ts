import { localError } from "../../contract/errors.js";
import type { BackplaneHost } from "../../hub/routing/router.js";
import type { Bus } from "../redis/connection.js";
import type { Subscription } from "../redis/subscriber.js";
import { channelsOf } from "./format.js";

const MAX_IN_FLIGHT_BYTES = 32 * 1024 * 1024;

/** One hub's channels on Redis, under the prefix. */
export class Line {
  readonly host: BackplaneHost;
  /** What the other servers know this one by. */
  readonly server: string;
  readonly channels: ReturnType<typeof channelsOf>;
  readonly #bus: Bus;
  readonly #prefix: string;
  readonly #warned = new Set<string>();
  #inFlight = 0;

  constructor(bus: Bus, host: BackplaneHost, prefix: string, hub: string) {
    this.host = host;
    this.server = `hubwire_${host.id}`;
    this.channels = channelsOf(hub);
    this.#bus = bus;
    this.#prefix = prefix;
  }

  listen(channel: string, receive: (data: Buffer) => void): Subscription {
    return this.#bus.subscribe(this.#prefix + channel, receive);
  }

  async publish(channel: string, data: Buffer): Promise<number> {
    if (this.#inFlight >= MAX_IN_FLIGHT_BYTES) {
      const fix = "Send less at once, or check on Redis.";
      throw localError("BUFFER_FULL", `${MAX_IN_FLIGHT_BYTES} bytes already wait for Redis. ${fix}`);
    }
    this.#inFlight += data.length;
    try {
      return await this.#bus.publish(this.#prefix + channel, data);
    } finally {
      this.#inFlight -= data.length;
    }
  }

  /** Publishes for a sender that does not wait. */
  post(channel: string, data: Buffer): void {
    this.publish(channel, data).catch((err: unknown) => {
      this.host.counters.messagesNotRelayed++;
      this.warnOnce("Messages are not reaching the other servers. messagesNotRelayed counts them.", { err });
    });
  }

  /** For what can happen with every message. */
  warnOnce(message: string, details: object = {}): void {
    if (!this.#warned.has(message)) this.host.logger.warn(details, message);
    this.#warned.add(message);
  }
}

/** Requests whose answers come on a channel of this server's own. */
export class Awaited<Key, Answer> {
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
