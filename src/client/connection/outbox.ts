import type { Encoded } from "../../protocol/codec.js";
import { ReplayBuffer, type Run } from "../../protocol/replay.js";
import { Fifo } from "../../util/queue.js";
import type { Wire } from "../transports/transport.js";

const BATCH_BYTES = 64 * 1024;

interface Entry extends Run {
  readonly data: Encoded;
}

/** What the client has yet to send or, on a stateful connection, to have acknowledged. */
export class Outbox {
  replay: ReplayBuffer<Entry> | undefined;
  readonly #limit: number;
  readonly #onFailure: (error: unknown) => void;
  #wire: Wire | undefined;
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

  /** Whether producers should wait for `change`. */
  get full(): boolean {
    return this.#unsentBytes > BATCH_BYTES || this.backlog > this.#limit / 2;
  }

  keepUntilAcknowledged(): void {
    this.replay = new ReplayBuffer();
  }

  push(data: Encoded, count: 0 | 1): void {
    const entry = { data, count, size: data.length };
    this.replay?.add(entry);
    this.#queue(entry);
  }

  acknowledge(sequenceId: number): void {
    if (this.replay?.acknowledge(sequenceId)) this.wake();
  }

  /** Sends `first` on a new wire, and then all that is unacknowledged. With no wire, sending stops. */
  use(wire?: Wire, first?: Encoded): void {
    this.#wire = wire;
    this.#sending = undefined;
    this.#unsent = new Fifo();
    this.#unsentBytes = 0;
    if (!first) return;
    this.push(first, 0);
    for (const entry of this.replay?.runs ?? []) this.#queue(entry);
  }

  /** Resolves when something has left. */
  change(): Promise<void> {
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
    if (this.#wire) this.#sending ??= this.#pump(this.#wire);
  }

  async #pump(wire: Wire): Promise<void> {
    // All that is sent in this turn goes into one frame.
    await undefined;
    while (wire === this.#wire) {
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
        await wire.send(join(parts, size));
      } catch (error) {
        if (wire === this.#wire) this.#onFailure(error);
      }
      if (wire === this.#wire) this.#unsentBytes -= size;
      this.wake();
    }
  }
}

function join(parts: Encoded[], size: number): Encoded {
  if (typeof parts[0] === "string") return parts.join("");
  const joined = new Uint8Array(size);
  let offset = 0;
  for (const part of parts as Uint8Array[]) {
    joined.set(part, offset);
    offset += part.length;
  }
  return joined;
}
