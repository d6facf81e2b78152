import type { Redis } from "ioredis";
import { toError } from "../../contract/errors.js";
import type { Logger } from "../../util/logger.js";
import {
  type Client,
  COMMAND_TIMEOUT_MS,
  connect,
  failureOf,
  isCluster,
  isTimeout,
  newClient,
  probe,
  type RedisTarget,
} from "./clients.js";
import { Lines } from "./lines.js";
import { OutageLog } from "./outage-log.js";
import { type Receiver, type Subscription, Subscriptions } from "./subscriber.js";
import { checkTopology } from "./topology.js";

export interface BusOptions {
  readonly logger: Logger;
  /** Whether a Cluster's channels are sharded. Default: yes. */
  readonly sharded?: boolean;
  /** How long Redis may leave a command unanswered. An idle connection is tried as often. Default: 5 seconds. */
  readonly timeoutMs?: number;
}

/** Commands and channels on one Redis. While it is away nothing is queued, and on its return all is subscribed again. */
export class Bus {
  /** Whether commands can be run and every subscription is in force. On a Cluster, that is on every master. */
  up = false;
  readonly #target: RedisTarget;
  readonly #logger: Logger;
  readonly #timeoutMs: number;
  readonly #sharded: boolean;
  readonly #lines: Lines;
  readonly #subscriptions: Subscriptions;
  readonly #watchers = new Set<(up: boolean) => void>();
  readonly #outage: OutageLog;
  #commands: Client;
  /** Whether that client is known to have reached the right database on a master. */
  #checked = false;
  /** Set until the first attempt to connect has settled, which is worth waiting for. */
  #starting: Promise<void> | undefined;
  #started = (): void => {};
  /** Set between two checks. */
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** Since it was last up. */
  #losses = 0;
  #returnedAt = -Infinity;
  #closed = false;

  constructor(target: RedisTarget, { logger, sharded = true, timeoutMs = COMMAND_TIMEOUT_MS }: BusOptions) {
    this.#target = target;
    this.#logger = logger;
    this.#outage = new OutageLog(logger);
    this.#timeoutMs = timeoutMs;
    this.#commands = newClient(target, timeoutMs);
    this.#sharded = sharded && this.#commands.isCluster;
    this.#lines = new Lines(this.#sharded, timeoutMs, {
      message: (channel, data) => this.#subscriptions.deliver(channel, data),
      lost: (error) => this.#lost(error),
    });
    this.#subscriptions = new Subscriptions(this.#sharded, logger, {
      lineFor: (channel) => {
        if (this.#closed) throw new Error("The connections are closed.");
        return this.#lines.for(this.#ready(), channel);
      },
      attempt: (command) => this.#attempt(command),
      lost: (error) => this.#lost(error),
    });
    this.#starting = new Promise((resolve) => {
      const deadline = setTimeout(() => this.#started(), timeoutMs).unref();
      this.#started = () => {
        this.#starting = undefined;
        resolve(clearTimeout(deadline));
      };
    });
    void this.#check();
  }

  /** Commands run in the order of the calls. An outage rejects with `STORE_UNAVAILABLE`, and a refusal with `STORE_FAILED`. */
  run<T>(use: (redis: Client) => Promise<T>): Promise<T> {
    return this.#attempt(() => use(this.#ready()));
  }

  /** Resolves with the number of subscribers that Redis gave it to. One that is reconnecting is not among them. */
  publish(channel: string, data: Buffer | string): Promise<number> {
    return this.run((redis) =>
      this.#sharded ? (redis.spublish(channel, data) as Promise<number>) : redis.publish(channel, data),
    );
  }

  subscribe(name: string, receive: Receiver): Subscription {
    return this.#subscriptions.subscribe(name, receive);
  }

  /** Reports each change of `up`, the first connection too. Whatever was published while it was false may be lost. */
  watch(listener: (up: boolean) => void): () => void {
    this.#watchers.add(listener);
    return () => void this.#watchers.delete(listener);
  }

  /** Whether it is up, and has had no outage for this long. */
  isSteadyFor(ms: number): boolean {
    return this.up && performance.now() - this.#returnedAt >= ms;
  }

  /** Lets the commands that are under way finish. */
  async close(): Promise<void> {
    await this.#starting;
    this.#closed = true;
    clearTimeout(this.#timer);
    if (this.#commands.status === "ready") await probe(this.#commands).catch(() => {});
    this.up = false;
    this.#disconnect();
  }

  #ready(): Client {
    if (!this.#checked || this.#commands.status !== "ready") throw new Error("There is no connection.");
    return this.#commands;
  }

  #disconnect(): void {
    this.#lines.close();
    this.#commands.disconnect();
  }

  async #attempt<T>(command: () => Promise<T>): Promise<T> {
    if (this.#starting) await this.#starting;
    try {
      return await command();
    } catch (thrown) {
      throw failureOf(thrown, this.#outage.mistake, this.#commands.isCluster);
    }
  }

  /** Mends what is broken and tries every connection. One runs at a time, and it arranges the next. */
  async #check(): Promise<void> {
    this.#timer = undefined;
    const losses = this.#losses;
    try {
      if (!this.up) await this.#reconnect();
      await Promise.all([probe(this.#commands), this.#lines.probe()]);
      if (!this.up) await this.#subscriptions.renew();
    } catch (error) {
      this.#lost(toError(error));
      // A connection whose other end has vanished stays open.
      if (isTimeout(toError(error))) this.#disconnect();
    }
    if (this.#closed) return;
    const healthy = this.#losses === losses;
    this.#checkIn(healthy ? this.#timeoutMs : Math.min(50 * this.#losses, 1000));
    if (!healthy) return;
    this.#outage.reached();
    if (losses > 0) this.#returnedAt = performance.now();
    this.#losses = 0;
    this.#set(true);
  }

  #checkIn(ms: number): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#check(), ms);
  }

  async #reconnect(): Promise<void> {
    const old = this.#commands;
    if (old.status === "ready" && this.#checked) {
      if (!isCluster(old)) return;
      return new Promise((resolve, reject) => old.refreshSlotsCache((error) => (error ? reject(error) : resolve())));
    }
    if (old.status !== "wait") {
      this.#commands = newClient(this.#target, this.#timeoutMs);
      old.disconnect();
      // They may lead to a master that has been replaced.
      this.#lines.close();
    }
    const client = this.#commands;
    this.#checked = false;
    await connect(client);
    if (!isCluster(client)) {
      const mistake = await checkTopology(client).catch((error: unknown) => {
        client.disconnect();
        throw error;
      });
      if (mistake) this.#outage.warn(mistake);
    }
    this.#checked = true;
    const lose = (): void => {
      if (client === this.#commands) this.#lost(new Error("The connection was closed."));
    };
    client.on("close", lose);
    client.on("-node", (node: Redis) => node.options.readOnly || lose());
  }

  #lost(error: Error): void {
    if (this.#closed) return;
    this.#outage.lost(error);
    if (this.#losses++ === 0 && this.#timer) this.#checkIn(50);
    this.#set(false);
  }

  #set(up: boolean): void {
    const changed = up !== this.up;
    this.up = up;
    this.#started();
    if (!changed) return;
    for (const watcher of [...this.#watchers]) {
      try {
        watcher(up);
      } catch (err) {
        this.#logger.error({ err }, "A change in the connection to Redis could not be handled.");
      }
    }
  }
}
