import { constants, deflateRawSync } from "node:zlib";
import type { Run } from "../protocol/replay.js";

/** The longest WebSocket header that a server writes. */
const HEADROOM = 10;
const FIN = 0x80;
const COMPRESSED = 0x40;

/**
 * Whole messages that leave in one write. Every connection that is owed the same bytes holds the same parcel,
 * so each framing of it is made once.
 */
export class SharedFrame implements Run {
  readonly size: number;
  readonly count: number;
  readonly binary: boolean;
  // The payload sits behind room for a WebSocket header, so that framing it copies nothing.
  readonly #buffer: Buffer;
  #frame: Buffer | undefined;
  #deflated: Buffer | undefined;
  #event: Buffer | undefined;

  /** The caller then fills it with `put`. */
  constructor(size: number, count: number, binary: boolean) {
    this.size = size;
    this.count = count;
    this.binary = binary;
    this.#buffer = Buffer.allocUnsafe(HEADROOM + size);
  }

  /** A parcel of bytes that hold no numbered message. */
  static of(bytes: Uint8Array, binary: boolean): SharedFrame {
    const parcel = new SharedFrame(bytes.length, 0, binary);
    parcel.put(bytes, 0);
    return parcel;
  }

  put(bytes: Uint8Array, offset: number): void {
    this.#buffer.set(bytes, HEADROOM + offset);
  }

  get bytes(): Buffer {
    return this.#buffer.subarray(HEADROOM);
  }

  get webSocketFrame(): Buffer {
    this.#frame ??= this.#withHeader(0);
    return this.#frame;
  }

  /** Compressed on its own, with no context from earlier frames, which is what lets sockets share it. */
  get deflatedFrame(): Buffer {
    if (!this.#deflated) {
      const flushed = deflateRawSync(this.bytes, { finishFlush: constants.Z_SYNC_FLUSH });
      // RFC 7692 leaves out the four bytes that end every flush.
      this.#deflated = SharedFrame.of(flushed.subarray(0, -4), this.binary).#withHeader(COMPRESSED);
    }
    return this.#deflated;
  }

  get serverSentEvent(): Buffer {
    this.#event ??= Buffer.from(`data: ${this.bytes.toString().replace(/\r?\n/g, "\r\ndata: ")}\r\n\r\n`);
    return this.#event;
  }

  #withHeader(flags: number): Buffer {
    const { size } = this;
    const frame = this.#buffer.subarray(HEADROOM - (size < 126 ? 2 : size < 65_536 ? 4 : 10));
    frame[0] = FIN | flags | (this.binary ? 2 : 1);
    frame[1] = size < 126 ? size : size < 65_536 ? 126 : 127;
    if (size >= 65_536) frame.writeBigUInt64BE(BigInt(size), 2);
    else if (size >= 126) frame.writeUInt16BE(size, 2);
    return frame;
  }
}
