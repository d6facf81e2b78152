import type { Encoded } from "../../protocol/codec.js";
import { type EncodedMessages, ReplayBuffer } from "../../protocol/replay.js";
import { concat } from "../../util/bytes.js";
import { Fifo } from "../../util/queue.js";
import type { Transport } from "../transports/transport.js";

const BATCH_BYTES = 64 * 1024;

interface Entry extends EncodedMessages {
  readonly data: Encoded;
}

/** The messages that are unsent and, on a stateful connection, those that are unacknowledged. */
export class Outbox {
  replay: ReplayBuffer<Entry> | undefined;
  readonly #limit: number;
  readonly #onFailure: (error: unknown) => void;
  #transport: Transport | undefined;
  #unsent = new Fifo<Entry>();
  /** Includes the batch that is being sent. */
  #unsentBytes = 0;
  #sending: Promise<void> | undefined;
  #waiters: (() => void)[] = [];

  constructor(limit: number, onFailure: (error: unknown) => void) {
    this.#limit = limit;
    this.#onFailure = onFailure;
  }

  get backlog(): number {
    return Math.max(this.#unsentBytes, this.replay?.size ?? 0);
  }

  /** Whether producers should wait for `nextChange`. */
  get full(): boolean {
    return this.#unsentBytes > BATCH_BYTES || this.backlog > this.#limit / 2;
  }

  keepUntilAcknowledged(): void {
    this.replay = new ReplayBuffer();
  }

  /** `count` is 1 for a message that stateful reconnect numbers. */
  push(data: Encoded, count: 0 | 1): void {
    const entry = { data, count, size: data.length };
    this.replay?.add(entry);
    this.#queue(entry);
  }

  acknowledge(sequenceId: number): void {
    if (this.replay?.acknowledge(sequenceId)) this.wake();
  }

  /** Sends `first` on a new transport, and then all that is unacknowledged. With no transport, sending stops. */
  setTransport(transport?: Transport, first?: Encoded): void {
    this.#transport = transport;
    this.#sending = undefined;
    this.#unsent = new Fifo();
    this.#unsentBytes = 0;
    if (!first) return;
    this.push(first, 0);
    for (const entry of this.replay?.runs ?? []) this.#queue(entry);
  }

  /** Resolves when something has been sent or acknowledged, or on `wake`. */
  nextChange(): Promise<void> {
    return new Promise((resolve) => this.#waiters.push(resolve));
  }

  wake(): void {
    for (const resolve of this.#waiters.splice(0)) resolve();
  }

  /** Resolves when all that is queued has been sent. */
  flushed(): Promise<void> | undefined {
    return this.#sending;
  }

  #queue(entry: Entry): void {
    this.#unsent.push(entry);
    this.#unsentBytes += entry.size;
    if (this.#transport) this.#sending ??= this.#sendQueued(this.#transport);
  }

  async #sendQueued(transport: Transport): Promise<void> {
    // Waits for a microtask, so that all that is queued in this turn goes into one frame.
    await undefined;
    while (transport === this.#transport) {
      const parts: Encoded[] = [];
      let size = 0;
      while (size < BATCH_BYTES && this.#unsent.length > 0) {
        const entry = this.#unsent.shift() as Entry;
        parts.push(entry.data);
        size += entry.size;
      }
      if (size === 0) {
        this.#sending = undefined;
        return;
      }
      try {
        await transport.send(typeof parts[0] === "string" ? parts.join("") : concat(parts as Uint8Array[]));
      } catch (error) {
        if (transport === this.#transport) this.#onFailure(error);
      }
      if (transport === this.#transport) this.#unsentBytes -= size;
      this.wake();
    }
  }
}
