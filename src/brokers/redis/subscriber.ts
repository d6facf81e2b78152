import { toError } from "../../contract/errors.js";
import type { Logger } from "../../util/logger.js";
import { failureOf, isRefusal } from "./clients.js";
import type { Line } from "./lines.js";

export interface Subscription {
  /** Resolves once every later publication will arrive. Rejects while Redis is away, but the subscription stands. */
  readonly ready: Promise<void>;
  stop(): void;
}

export type Receiver = (data: Buffer) => void;

interface Channel {
  readonly receivers: Set<Receiver>;
  /** Set while it is subscribed, or about to be. */
  on?: { readonly line: Line; readonly ready: Promise<void> } | undefined;
}

/** What subscriptions need of the connection. */
interface Host {
  /** Throws while there is no connection. */
  lineFor(channel: string): Line;
  /** Waits for the first connection, and turns a failure into one of ours. */
  attempt(command: () => Promise<void>): Promise<void>;
  lost(error: Error): void;
}

/** Who listens to each channel. A channel is subscribed once, for as long as it has a receiver. */
export class Subscriptions {
  readonly #channels = new Map<string, Channel>();
  readonly #sharded: boolean;
  readonly #logger: Logger;
  readonly #host: Host;

  constructor(sharded: boolean, logger: Logger, host: Host) {
    this.#sharded = sharded;
    this.#logger = logger;
    this.#host = host;
  }

  subscribe(name: string, receive: Receiver): Subscription {
    const channel = this.#channels.get(name) ?? { receivers: new Set() };
    const own: Receiver = (data) => receive(data);
    channel.receivers.add(own);
    this.#channels.set(name, channel);
    const ready = this.#host.attempt(() => this.#listen(name, channel));
    ready.catch(() => {});
    return {
      ready,
      stop: () => {
        if (!channel.receivers.delete(own) || channel.receivers.size > 0) return;
        this.#channels.delete(name);
        const line = channel.on?.line;
        line?.opened.then(() => line.redis[this.#sharded ? "sunsubscribe" : "unsubscribe"](name)).catch(() => {});
      },
    };
  }

  /** Subscribes again what was on a lost line. A failure is reported to the host where it happens. */
  renew(): Promise<unknown> {
    return Promise.allSettled([...this.#channels].map((entry) => this.#listen(...entry)));
  }

  deliver(channel: string, data: Buffer): void {
    for (const receive of this.#channels.get(channel)?.receivers ?? []) {
      try {
        receive(data);
      } catch (err) {
        this.#logger.error({ err, channel }, "A message from Redis could not be handled.");
      }
    }
  }

  async #listen(name: string, channel: Channel): Promise<void> {
    if (channel.receivers.size === 0) return;
    if (channel.on && !channel.on.line.lost) return channel.on.ready;
    try {
      const line = this.#host.lineFor(name);
      const ready = line.opened.then(async () => {
        await line.redis[this.#sharded ? "ssubscribe" : "subscribe"](name);
      });
      channel.on = { line, ready };
      await ready;
    } catch (thrown) {
      const error = toError(thrown);
      // One channel that is forbidden is no outage for the others.
      if (isRefusal(error) && !channel.on?.line.lost) {
        this.#logger.error({ err: failureOf(error), channel: name }, "Redis refused a subscription.");
      } else {
        channel.on = undefined;
        this.#host.lost(error);
      }
      throw error;
    }
  }
}
