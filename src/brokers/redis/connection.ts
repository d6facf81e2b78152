import type { Redis } from "ioredis";
import type { BrokerSubscription } from "../../cluster/broker.js";
import { toError } from "../../contract/errors.js";
import type { Logger } from "../../util/logger.js";
import { OutageLog } from "../outage-log.js";
import {
  type Client,
  COMMAND_TIMEOUT_MS,
  checkTopology,
  connect,
  failureOf,
  isCluster,
  isTimeout,
  mistakeIn,
  newClient,
  probe,
  type RedisTarget,
} from "./clients.js";
import { RedisSubscriber } from "./subscriber.js";

const ADDRESS_ADVICE =
  "Check that it runs at this address, and that the URL has rediss:// for TLS and redis:// otherwise.";

export interface ConnectionOptions {
  readonly logger: Logger;
  /** Gets each change of `connected`, and the outcome of the first attempt. Publications may be lost while it is false. */
  readonly onChange?: (connected: boolean) => void;
  /** Whether a Cluster's channels are sharded. Default: yes. */
  readonly sharded?: boolean;
  /**
   * How long Redis may leave a command unanswered. An idle connection is pinged at this interval. Default: 5 seconds.
   */
  readonly timeoutMs?: number;
}

/** Commands and channels on one Redis. In an outage nothing is queued, and afterwards all is subscribed again. */
export class RedisConnection {
  /** Whether commands can be run and every subscription is in force. On a Cluster, that is on every master. */
  connected = false;
  /** Scripts use it too, since a sharded channel needs SPUBLISH. */
  readonly publishCommand: "SPUBLISH" | "PUBLISH";
  readonly #target: RedisTarget;
  readonly #logger: Logger;
  readonly #timeoutMs: number;
  readonly #subscriber: RedisSubscriber;
  readonly #onChange: ConnectionOptions["onChange"];
  readonly #outage: OutageLog;
  #commands: Client;
  /** Whether `#commands` is known to have reached the right database on a master. */
  #checked = false;
  /** Set until the first attempt to connect has settled. Commands wait for that attempt instead of failing. */
  #starting: Promise<void> | undefined;
  #started = (): void => {};
  /** Set between two checks. */
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** How many losses there have been since the last successful connect. */
  #losses = 0;
  #closed = false;

  constructor(target: RedisTarget, options: ConnectionOptions) {
    const { logger, onChange, sharded = true, timeoutMs = COMMAND_TIMEOUT_MS } = options;
    this.#onChange = onChange;
    this.#target = target;
    this.#logger = logger;
    this.#outage = new OutageLog(logger, "Redis", ADDRESS_ADVICE);
    this.#timeoutMs = timeoutMs;
    this.#commands = newClient(target, timeoutMs);
    this.publishCommand = sharded && this.#commands.isCluster ? "SPUBLISH" : "PUBLISH";
    this.#subscriber = new RedisSubscriber({
      sharded: this.publishCommand === "SPUBLISH",
      timeoutMs,
      logger,
      commands: () => this.#ready(),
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

  eval<T>(script: string, keys: readonly string[], args: readonly (string | number)[]): Promise<T> {
    return this.run((redis) => redis.call("eval", [script, keys.length, ...keys, ...args]) as Promise<T>);
  }

  /** Resolves with the number of subscribers that received the message. One that is reconnecting does not count. */
  publish(channel: string, data: Uint8Array | string): Promise<number> {
    // ioredis would write any other array of bytes as text.
    const sent = typeof data === "string" ? data : Buffer.from(data.buffer, data.byteOffset, data.length);
    const command = this.publishCommand === "SPUBLISH" ? "spublish" : "publish";
    return this.run((redis) => redis[command](channel, sent) as Promise<number>);
  }

  /** A channel can have many receivers. In an outage `ready` rejects, but the subscription takes effect afterwards. */
  subscribe(channel: string, receive: (data: Buffer) => void): BrokerSubscription {
    const stop = this.#subscriber.add(channel, receive);
    const ready = this.#attempt(() => this.#subscriber.subscribe(channel));
    ready.catch(() => {});
    return { ready, stop };
  }

  /** Lets the commands that are under way finish. */
  async close(): Promise<void> {
    await this.#starting;
    this.#closed = true;
    clearTimeout(this.#timer);
    if (this.#commands.status === "ready") await probe(this.#commands).catch(() => {});
    this.connected = false;
    this.#disconnect();
  }

  #ready(): Client {
    if (this.#closed || !this.#checked || this.#commands.status !== "ready") throw new Error("There is no connection.");
    return this.#commands;
  }

  #disconnect(): void {
    this.#subscriber.disconnect();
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

  /** Reconnects if need be, and pings every connection. One check runs at a time, and it schedules the next. */
  async #check(): Promise<void> {
    this.#timer = undefined;
    const losses = this.#losses;
    try {
      if (!this.connected) await this.#reconnect();
      await Promise.all([probe(this.#commands), this.#subscriber.probe()]);
      if (!this.connected) await this.#subscriber.subscribeAgain();
    } catch (error) {
      this.#lost(toError(error));
      // Disconnect on a timeout, since a socket whose other end has vanished would stay open.
      if (isTimeout(toError(error))) this.#disconnect();
    }
    if (this.#closed) return;
    const healthy = this.#losses === losses;
    this.#checkIn(healthy ? this.#timeoutMs : Math.min(50 * this.#losses, 1000));
    if (!healthy) return;
    this.#outage.reached();
    this.#losses = 0;
    this.#setConnected(true);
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
      // The subscriber's connections may lead to a master that has been replaced.
      this.#subscriber.disconnect();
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
    this.#outage.lost(error, mistakeIn(error));
    if (this.#losses++ === 0 && this.#timer) this.#checkIn(50);
    this.#setConnected(false);
  }

  #setConnected(connected: boolean): void {
    const changed = connected !== this.connected || this.#starting !== undefined;
    this.connected = connected;
    this.#started();
    try {
      if (changed) this.#onChange?.(connected);
    } catch (err) {
      this.#logger.error({ err }, "A change in the connection to Redis could not be handled.");
    }
  }
}
