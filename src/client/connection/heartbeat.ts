import type { Settings } from "../options.js";
import type { NegotiatedConnection } from "../transports/transport.js";

/** A server holds a poll for 90 s, so one that takes longer than this is dead. */
const POLL_TIMEOUT_MS = 100_000;
const ACK_INTERVAL_MS = 1000;
const RENEW_AHEAD_MS = 300_000;

interface HeartbeatActions {
  ping(): void;
  acknowledge(): void;
  /** Resolves with the new credentials' lifetime in seconds. */
  renew(): Promise<number | undefined>;
  timedOut(timeoutMs: number): void;
}

/**
 * A session's timed work: pings, acknowledgements, renewing credentials and the server's timeout. A background tab's
 * timers may fire only once a minute, but its messages still arrive, so each message also triggers whatever is due.
 */
export class Heartbeat {
  readonly #actions: HeartbeatActions;
  readonly #keepAliveMs: number;
  readonly #timeoutMs: number;
  readonly #timer: ReturnType<typeof setInterval>;
  #receivedAt = Date.now();
  #pingedAt = 0;
  #acknowledgedAt = 0;
  #renewAt = Number.POSITIVE_INFINITY;
  #expiresAt = 0;
  #overdue = false;

  constructor({ keepAliveMs, serverTimeoutMs }: Settings, negotiated: NegotiatedConnection, actions: HeartbeatActions) {
    const polls = negotiated.transport === "LongPolling";
    this.#actions = actions;
    this.#keepAliveMs = polls ? Number.POSITIVE_INFINITY : keepAliveMs;
    this.#timeoutMs = polls ? Math.max(serverTimeoutMs, POLL_TIMEOUT_MS) : serverTimeoutMs;
    this.#timer = setInterval(() => this.#tick(), Math.min(ACK_INTERVAL_MS / 2, keepAliveMs / 4, serverTimeoutMs / 4));
    // In Node the socket keeps the process alive. The timer must not, or a test client with no socket would.
    this.#timer.unref?.();
    this.#scheduleRenewal(negotiated.lifetimeSeconds);
    this.#doWhatIsDue();
  }

  messageReceived(): void {
    this.#receivedAt = Date.now();
    this.#overdue = false;
    this.#doWhatIsDue();
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #tick(): void {
    const overdue = Date.now() - this.#receivedAt > this.#timeoutMs;
    // Time out only on the second overdue tick: after the event loop stalls, timers fire before messages are read.
    if (overdue && this.#overdue) this.#actions.timedOut(this.#timeoutMs);
    this.#overdue = overdue;
    this.#doWhatIsDue();
  }

  #doWhatIsDue(): void {
    const now = Date.now();
    // `abs`, so that setting the system clock back does not delay pings and acknowledgements.
    if (Math.abs(now - this.#pingedAt) >= this.#keepAliveMs) {
      this.#pingedAt = now;
      this.#actions.ping();
    }
    if (Math.abs(now - this.#acknowledgedAt) >= ACK_INTERVAL_MS) {
      this.#acknowledgedAt = now;
      this.#actions.acknowledge();
    }
    if (now < this.#renewAt) return;
    this.#renewAt = Number.POSITIVE_INFINITY;
    this.#actions.renew().then(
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
