import { publicError } from "../../contract/errors.js";
import type { RateLimit } from "../settings.js";

/** A token bucket. */
export class RateLimiter {
  readonly #perSecond: number;
  readonly #burst: number;
  readonly #maxTokens: number;
  #tokens: number;
  #filledAt = performance.now();

  constructor({ messagesPerSecond, burst = Math.ceil(messagesPerSecond) }: RateLimit, longestSilenceMs: number) {
    this.#perSecond = messagesPerSecond;
    this.#burst = this.#tokens = burst;
    this.#maxTokens = burst + (messagesPerSecond * longestSilenceMs) / 1000;
  }

  /** Counts one message, and throws if it is one too many. */
  count(): void {
    this.#fill(this.#burst);
    if (--this.#tokens >= 0) return;
    const message = `More than ${this.#perSecond} messages a second were sent. Send fewer, or raise rateLimit.`;
    throw publicError("LIMIT_EXCEEDED", message);
  }

  /** Called after a pause. The messages held up by it arrive at once, so its time may earn more tokens than `burst`. */
  allowForDelay(): void {
    this.#fill(this.#maxTokens);
  }

  /** Each stretch of time earns tokens only once, so repeated delays do not raise the rate. */
  #fill(ceiling: number): void {
    const now = performance.now();
    const earned = ((now - this.#filledAt) * this.#perSecond) / 1000;
    if (this.#tokens < ceiling) this.#tokens = Math.min(ceiling, this.#tokens + earned);
    this.#filledAt = now;
  }
}
