import timers from "node:timers";
import { localError } from "../../contract/errors.js";
import type { BackplaneHost } from "../../hub/routing/router.js";
import type { Bus } from "../../brokers/redis/connection.js";
import type { Subscription } from "../../brokers/redis/subscriber.js";
import { type Fields, type Frame, fieldsOf, framesOf, seal, senderOf, sizeOf } from "./envelope.js";

// Taken once, so that a test's fake timers do not stop delivery.
const { setImmediate } = timers;

const MAX_IN_FLIGHT_BYTES = 32 * 1024 * 1024;
/** A longer run of frames is cut, so that Redis can pass on the first part while the rest is written. */
const ENVELOPE_BYTES = 256 * 1024;
/** Less than the default closeTimeoutMs, so that a worker which closes at once still reports what it lost. */
const FIRST_CONNECTION_MS = 4000;
const REPORT_EVERY_MS = 10_000;

/** Is told if a frame does not reach Redis. */
export interface Receipt {
  failed(error: unknown): void;
}

interface Envelope {
  readonly channel: string;
  readonly frames: Fields[];
  readonly receipts: Receipt[];
  size: number;
}

/** Carries frames between servers, in the order that they are sent. Neighbours for one channel share a PUBLISH. */
export class Post {
  readonly #bus: Bus;
  readonly #host: BackplaneHost;
  readonly #publishing = new Set<Promise<void>>();
  readonly #reportedAt = new Map<string, number>();
  #due: Envelope[] = [];
  #bytes = 0;
  /** Set until Redis has first connected, or has had its time. A worker may well start a moment before it. */
  #starting: Promise<void> | undefined;

  constructor(bus: Bus, host: BackplaneHost) {
    this.#bus = bus;
    this.#host = host;
    this.#starting = new Promise((resolve) => {
      const started = (): void => {
        clearTimeout(deadline);
        unwatch();
        this.#starting = undefined;
        resolve(this.#flush());
      };
      const deadline = setTimeout(started, FIRST_CONNECTION_MS).unref();
      const unwatch = bus.watch((up) => up && started());
    });
  }

  /** A PUBLISH may work even so, but an answer to it might not be heard. */
  get away(): boolean {
    return !this.#starting && !this.#bus.up;
  }

  send(channel: string, frame: Frame, receipt: Receipt): void {
    if (this.#bytes >= MAX_IN_FLIGHT_BYTES) {
      const message = `${MAX_IN_FLIGHT_BYTES} bytes already wait for Redis. Send less at once, or check on Redis.`;
      return receipt.failed(localError("BUFFER_FULL", message));
    }
    let last = this.#due.at(-1);
    if (last?.channel !== channel || last.size >= ENVELOPE_BYTES) {
      last = { channel, frames: [], receipts: [], size: 0 };
      if (this.#due.push(last) === 1) setImmediate(() => this.#flush());
    }
    const fields = fieldsOf(frame);
    const size = sizeOf(fields);
    last.frames.push(fields);
    last.receipts.push(receipt);
    last.size += size;
    this.#bytes += size;
  }

  /** Counts a send as not relayed, once however many of its channels fail. */
  receiptForSend(): Receipt {
    let counted = false;
    return {
      failed: (err) => {
        if (counted) return;
        counted = true;
        const total = ++this.#host.counters.messagesNotRelayed;
        this.report({ err, messagesNotRelayed: total }, "Messages are not reaching the other servers.");
      },
    };
  }

  /** Leaves out this server's own frames, whose recipients here have been served already. */
  listen(channel: string, receive: (frame: Frame, sender: string) => void): Subscription {
    return this.#bus.subscribe(channel, (data) => {
      try {
        const sender = senderOf(data);
        if (sender !== this.#host.id) for (const frame of framesOf(data)) receive(frame, sender);
      } catch (err) {
        const fix = "Give each application, and each version of the format, its own prefix.";
        this.report({ err, channel }, `A message from Redis cannot be read. ${fix}`);
      }
    });
  }

  /** For what can happen with every message: each text is logged only now and then. */
  report(details: object, message: string): void {
    const now = performance.now();
    if (now - (this.#reportedAt.get(message) ?? -Infinity) < REPORT_EVERY_MS) return;
    this.#reportedAt.set(message, now);
    this.#host.logger.warn(details, message);
  }

  /** Resolves once all that was sent has reached Redis, or failed. */
  async drain(): Promise<void> {
    if (this.#due.length > 0) await this.#starting;
    this.#flush();
    await Promise.all(this.#publishing);
  }

  #flush(): void {
    if (this.#starting) return;
    for (const { channel, frames, receipts, size } of this.#due.splice(0)) {
      const settle = (): void => {
        this.#bytes -= size;
        this.#publishing.delete(publishing);
      };
      const publishing = this.#bus.publish(channel, seal(this.#host.id, frames)).then(settle, (error: unknown) => {
        settle();
        for (const receipt of receipts) receipt.failed(error);
      });
      this.#publishing.add(publishing);
    }
  }
}
