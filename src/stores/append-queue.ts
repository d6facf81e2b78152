import { localError } from "../contract/errors.js";
import type { Position } from "../contract/position.js";
import type { Retention, Store } from "../topics/store/store.js";

/** The limit for all appends that the database has not yet answered, together. A single append may be larger. */
const MAX_PENDING_BYTES = 64 * 2 ** 20;
/** Redis does nothing else while it runs a script, so a batch stops growing here. */
const MAX_BATCH_BYTES = 256 * 2 ** 10;
const OVERHEAD_BYTES = 128;

interface AppendBatch {
  readonly values: string[];
  readonly retain: Retention;
  readonly stored: Promise<Position>;
  bytes: number;
  /** Whether more values may join it. */
  open: boolean;
}

/**
 * Sends one batch at a time for each topic, with all that was appended meanwhile. Two batches in flight could be
 * reordered, if the first is redirected or finds that Redis has forgotten the script.
 */
export class AppendQueue {
  readonly #database: string;
  readonly #send: Store["append"];
  readonly #newest = new Map<string, AppendBatch>();
  #bytes = 0;

  constructor(database: string, send: Store["append"]) {
    this.#database = database;
    this.#send = send;
  }

  async add(topic: string, values: readonly string[], retain: Retention, head?: Position): Promise<Position> {
    let bytes = OVERHEAD_BYTES;
    for (const value of values) bytes += Buffer.byteLength(value) + OVERHEAD_BYTES;
    if (this.#bytes > 0 && this.#bytes + bytes > MAX_PENDING_BYTES) {
      throw localError(
        "STORE_UNAVAILABLE",
        `${MAX_PENDING_BYTES / 2 ** 20} MiB of values are waiting for ${this.#database}. Await those, and publish again.`,
      );
    }
    const batch = this.#batchFor(topic, retain, bytes, head);
    for (const value of values) batch.values.push(value);
    const end = batch.values.length;
    batch.bytes += bytes;
    this.#bytes += bytes;
    const { epoch, offset } = await batch.stored;
    return { epoch, offset: offset - batch.values.length + end };
  }

  async settled(): Promise<void> {
    await Promise.allSettled([...this.#newest.values()].map(({ stored }) => stored));
  }

  /** An append with a condition goes alone, since it may fail alone. */
  #batchFor(topic: string, retain: Retention, bytes: number, head: Position | undefined): AppendBatch {
    const newest = this.#newest.get(topic);
    const alike = newest?.retain.count === retain.count && newest.retain.ageMs === retain.ageMs;
    if (alike && newest.open && !head && newest.bytes + bytes <= MAX_BATCH_BYTES) return newest;
    const send = async (): Promise<Position> => {
      batch.open = false;
      try {
        return await this.#send(topic, batch.values, retain, head);
      } finally {
        this.#bytes -= batch.bytes;
        if (this.#newest.get(topic) === batch) this.#newest.delete(topic);
      }
    };
    const turn: Promise<unknown> = newest?.stored ?? new Promise((resolve) => process.nextTick(resolve));
    const batch: AppendBatch = { values: [], retain, stored: turn.then(send, send), bytes: 0, open: !head };
    this.#newest.set(topic, batch);
    return batch;
  }
}
