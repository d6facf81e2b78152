import type { Settings } from "../options.js";
import type { Line } from "../transports/transport.js";

/** A poll is held for 90 s, so one that takes longer than this is dead. */
const POLL_TIMEOUT_MS = 100_000;
const ACK_INTERVAL_MS = 1000;
const RENEW_AHEAD_MS = 300_000;

export interface Pulse {
  ping(): void;
  acknowledge(): void;
  /** Gives the new credentials' lifetime in seconds. */
  renew(): Promise<number | undefined>;
  silent(timeoutMs: number): void;
}

/**
 * All that a connection does by the clock. A background tab's timers may fire only once a minute, but its messages
 * still arrive, so whatever is due is also done whenever the server is heard.
 */
export class Heartbeat {
  readonly #pulse: Pulse;
  readonly #keepAliveMs: number;
  readonly #timeoutMs: number;
  readonly #timer: ReturnType<typeof setInterval>;
  #heardAt = Date.now();
  #pingedAt = 0;
  #acknowledgedAt = 0;
  #renewAt = Number.POSITIVE_INFINITY;
  #expiresAt = 0;
  #overdue = false;

  constructor({ keepAliveMs, serverTimeoutMs }: Settings, line: Line, pulse: Pulse) {
    const polls = line.transport === "LongPolling";
    this.#pulse = pulse;
    this.#keepAliveMs = polls ? Number.POSITIVE_INFINITY : keepAliveMs;
    this.#timeoutMs = polls ? Math.max(serverTimeoutMs, POLL_TIMEOUT_MS) : serverTimeoutMs;
    this.#timer = setInterval(() => this.#tick(), Math.min(ACK_INTERVAL_MS / 2, keepAliveMs / 4, serverTimeoutMs / 4));
    // In Node the socket keeps the process alive, and a test client, which has none, must not.
    this.#timer.unref?.();
    this.#scheduleRenewal(line.lifetimeSeconds);
    this.#doWhatIsDue();
  }

  heard(): void {
    this.#heardAt = Date.now();
    this.#overdue = false;
    this.#doWhatIsDue();
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #tick(): void {
    const overdue = Date.now() - this.#heardAt > this.#timeoutMs;
    // It takes two ticks, since after a stall the timer fires before the messages that came meanwhile are read.
    if (overdue && this.#overdue) this.#pulse.silent(this.#timeoutMs);
    this.#overdue = overdue;
    this.#doWhatIsDue();
  }

  #doWhatIsDue(): void {
    const now = Date.now();
    // The clock can be set back, which must not put these off.
    if (Math.abs(now - this.#pingedAt) >= this.#keepAliveMs) {
      this.#pingedAt = now;
      this.#pulse.ping();
    }
    if (Math.abs(now - this.#acknowledgedAt) >= ACK_INTERVAL_MS) {
      this.#acknowledgedAt = now;
      this.#pulse.acknowledge();
    }
    if (now < this.#renewAt) return;
    this.#renewAt = Number.POSITIVE_INFINITY;
    this.#pulse.renew().then(
      (seconds) => this.#scheduleRenewal(seconds),
      () => this.#scheduleRenewal((this.#expiresAt - Date.now()) / 1000),
    );
  }

  #scheduleRenewal(seconds = 0): void {
    if (seconds <= 0) return;
    this.#expiresAt = Date.now() + seconds * 1000;
    this.#renewAt = this.#expiresAt - Math.min(seconds * 500, RENEW_AHEAD_MS);
  }
}
