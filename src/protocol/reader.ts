import { publicError } from "../contract/errors.js";
import type { Framing } from "./codec.js";

const EMPTY = new Uint8Array(0);

/** Gathers a byte stream that may be cut anywhere, and returns one whole frame at a time. */
export class FrameReader {
  readonly #maxBytes: number;
  readonly #option: string;
  #data: Uint8Array = EMPTY;
  /** Once a frame spans chunks, `#data` is the filled part of this buffer. Until then it is the caller's chunk. */
  #buffer: Uint8Array = EMPTY;
  #start = 0;
  #searched = 0;

  /** `option` is the name that errors give the limit. */
  constructor(maxBytes: number, option = "maxMessageBytes") {
    this.#maxBytes = maxBytes;
    this.#option = option;
  }

  push(chunk: Uint8Array): void {
    if (this.#data === EMPTY) {
      this.#data = chunk;
      return;
    }
    // Doubling keeps the cost linear even when a message comes a byte at a time.
    if (this.#data.length + chunk.length > this.#buffer.length) {
      const unread = this.#data.subarray(this.#start);
      this.#buffer = new Uint8Array(2 * unread.length + chunk.length);
      this.#buffer.set(unread);
      this.#searched -= this.#start;
      this.#start = 0;
      this.#data = unread;
    }
    this.#buffer.set(chunk, this.#data.length);
    this.#data = this.#buffer.subarray(0, this.#data.length + chunk.length);
  }

  /** The next frame, if all of it is here. Throws as soon as it is known to be over the limit. */
  next(framing: Framing): Uint8Array | undefined {
    const data = this.#data;
    const start = this.#start;
    if (start === data.length) return undefined;
    const end = framing.frameEnd(data, start, this.#searched);
    if (end - start > this.#maxBytes) {
      throw publicError(
        "MESSAGE_TOO_LARGE",
        `The maximum message size of ${this.#maxBytes}B was exceeded. Send it as a stream, or raise ${this.#option}.`,
      );
    }
    if (end > data.length) {
      this.#searched = data.length;
      return undefined;
    }
    if (end === data.length) this.clear();
    else this.#start = this.#searched = end;
    return start === 0 && end === data.length ? data : data.subarray(start, end);
  }

  /** Drops the bytes that `next` has not returned. */
  clear(): void {
    this.#data = this.#buffer = EMPTY;
    this.#start = this.#searched = 0;
  }
}
