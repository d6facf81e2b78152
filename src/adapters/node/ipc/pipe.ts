import type { Duplex } from "node:stream";
import { deserialize, serialize } from "node:v8";
import { toError } from "../../../contract/errors.js";

const HEADER_BYTES = 4;
/** A longer run of messages is cut, so that the other process can begin on it while the rest is written. */
const BATCH_BYTES = 256 * 1024;
/** What a value is taken to cost besides its text or bytes. */
const VALUE_BYTES = 8;

export interface PipeListener<In> {
  receive(message: In): void;
  /** Has an error if a message could not be written or read. */
  closed(error: Error | undefined): void;
}

/**
 * Carries messages between two processes, in order. Those that are sent together share one write, which is their
 * length and then V8's form of their list. Unlike `process.send`, it tells how much the other side has yet to read.
 */
export class Pipe<In, Out> {
  readonly #stream: Duplex;
  readonly #listener: PipeListener<In>;
  #batch: Out[] = [];
  #batchBytes = 0;
  #chunks: Buffer[] = [];
  #received = 0;
  #needed = HEADER_BYTES;
  #error: Error | undefined;

  constructor(stream: Duplex, listener: PipeListener<In>) {
    this.#stream = stream;
    this.#listener = listener;
    stream.on("data", (chunk: Buffer) => this.#read(chunk));
    // A pipe fails only when the other process has ended, and `close` follows.
    stream.on("error", () => {});
    stream.on("end", () => stream.destroy());
    stream.on("close", () => listener.closed(this.#error));
  }

  /** The bytes that were sent, and that the system has not taken yet. */
  get backlog(): number {
    return this.#batchBytes + this.#stream.writableLength;
  }

  /** The message must not be changed afterwards. */
  send(message: Out): void {
    // Not on the next turn of the event loop, or a broadcast would reach the other workers only after this one's clients.
    if (this.#batch.push(message) === 1) process.nextTick(this.#flush);
    this.#batchBytes += sizeOf(message);
    if (this.#batchBytes >= BATCH_BYTES) this.#flush();
  }

  /** Resolves once the system has taken all that was sent so far, or the pipe has closed. */
  written(): Promise<void> {
    this.#flush();
    return new Promise((resolve) => this.#stream.write("", () => resolve()));
  }

  close(): void {
    this.#stream.destroy();
  }

  readonly #flush = (): void => {
    const batch = this.#batch;
    this.#batch = [];
    this.#batchBytes = 0;
    if (batch.length === 0 || this.#stream.destroyed) return;
    try {
      const body = serialize(batch);
      const header = Buffer.allocUnsafe(HEADER_BYTES);
      header.writeUInt32BE(body.length);
      this.#stream.write(Buffer.concat([header, body]));
    } catch (thrown) {
      this.#fail(thrown);
    }
  };

  #read(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#received += chunk.length;
    if (this.#received < this.#needed) return;
    let data = this.#chunks.length === 1 ? chunk : Buffer.concat(this.#chunks);
    try {
      for (let end = neededFor(data); end <= data.length; end = neededFor(data)) {
        for (const message of deserialize(data.subarray(HEADER_BYTES, end)) as In[]) this.#listener.receive(message);
        data = data.subarray(end);
      }
    } catch (thrown) {
      this.#fail(thrown);
    }
    this.#chunks = data.length > 0 ? [data] : [];
    this.#received = data.length;
    this.#needed = neededFor(data);
  }

  /** Going on would skip messages without anyone knowing. */
  #fail(thrown: unknown): void {
    this.#error ??= toError(thrown);
    this.close();
  }
}

function neededFor(data: Buffer): number {
  return HEADER_BYTES + (data.length < HEADER_BYTES ? 0 : data.readUInt32BE(0));
}

function sizeOf(value: unknown): number {
  if (typeof value === "string" || value instanceof Uint8Array) return VALUE_BYTES + value.length;
  let size = VALUE_BYTES;
  if (typeof value === "object" && value !== null)
    for (const item of Array.isArray(value) ? value : Object.values(value)) size += sizeOf(item);
  return size;
}
