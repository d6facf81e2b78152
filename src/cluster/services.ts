import type { BackplaneHost } from "../hub/routing/router.js";
import { unref } from "../util/timer.js";
import type { Broker, BrokerConnection } from "./broker.js";

/** Less than the default closeTimeoutMs, so that a worker which closes at once still reports what it lost. */
const FIRST_CONNECTION_MS = 4000;
const WARN_EVERY_MS = 10_000;

export interface ClusterSettings {
  readonly leaseMs: number;
  readonly replayMs: number;
  readonly replayBytes: number;
}

/** What the parts of one server's backplane share: the connection to the broker, its state, and the times of leases. */
export class ClusterServices {
  readonly host: BackplaneHost;
  readonly broker: BrokerConnection;
  readonly brokerName: string;
  readonly settings: ClusterSettings;
  /** A lease lasts for three renewals and is checked at each, so a dead server is noticed within `leaseMs`. */
  readonly renewMs: number;
  readonly ttlMs: number;
  connected = false;
  closed = false;
  /** Set until the broker has first connected, or has had its time. A worker may well start a moment before it. */
  starting: Promise<void> | undefined;
  readonly #onLost: (() => void)[] = [];
  readonly #onRestored: (() => void)[] = [];
  readonly #onGap: ((sender: string | undefined) => void)[] = [];
  readonly #warnedAt = new Map<string, number>();
  readonly #startedAt = performance.now();
  #started = (): void => {};
  #hadOutage = false;
  #restoredAt = -Infinity;
  #lostAt = this.#startedAt;

  constructor(host: BackplaneHost, broker: Broker, settings: ClusterSettings) {
    this.host = host;
    this.brokerName = broker.name;
    this.settings = settings;
    this.renewMs = Math.floor(settings.leaseMs / 4);
    this.ttlMs = 3 * this.renewMs;
    this.starting = new Promise((resolve) => {
      const deadline = unref(setTimeout(() => this.#started(), FIRST_CONNECTION_MS));
      this.#started = () => {
        this.starting = undefined;
        resolve(clearTimeout(deadline));
      };
    });
    const setConnected = (connected: boolean): void => this.#setConnected(connected);
    this.broker = broker.connect({ serverId: host.id, logger: host.logger, setConnected });
  }

  onLost(listener: () => void): void {
    this.#onLost.push(listener);
  }

  onRestored(listener: () => void): void {
    this.#onRestored.push(listener);
  }

  onGap(listener: (sender: string | undefined) => void): void {
    this.#onGap.push(listener);
  }

  /** Messages for this server may be lost for good. `sender` is absent if it is not known whose. */
  reportGap(sender: string | undefined): void {
    if (!this.closed) for (const listener of this.#onGap) listener(sender);
  }

  /** Is told when the broker has dropped messages, though they may have been sent again since. */
  onDropped: () => void = () => {};

  /** Whether the outage has lasted too long for what it hid to be sent again. */
  get isLongOutage(): boolean {
    return !this.connected && !this.starting && performance.now() - this.#lostAt > this.settings.replayMs;
  }

  /** An outage can end every lease, so a missing one proves nothing until the others have had time to renew. */
  isConnectedFor(ms: number): boolean {
    return this.connected && performance.now() - this.#restoredAt >= ms;
  }

  /** For what can happen with every message: each text is logged only now and then. */
  warn(details: object, message: string): void {
    const now = performance.now();
    if (now - (this.#warnedAt.get(message) ?? -Infinity) < WARN_EVERY_MS) return;
    this.#warnedAt.set(message, now);
    this.host.logger.warn(details, message);
  }

  #setConnected(connected: boolean): void {
    const changed = connected !== this.connected;
    this.connected = connected;
    // A first connection that is this late has waited out an outage too.
    this.#hadOutage ||= !connected || performance.now() - this.#startedAt > this.renewMs;
    if (connected) this.#started();
    else if (changed) this.#lostAt = performance.now();
    if (!changed || !this.#hadOutage) return;
    if (connected) this.#restoredAt = performance.now();
    for (const listener of connected ? this.#onRestored : this.#onLost) listener();
  }
}
