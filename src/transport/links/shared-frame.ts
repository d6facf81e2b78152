import type { EncodedMessages } from "../../protocol/replay.js";
import { allocate, decodeUtf8, encodeUtf8 } from "../../util/bytes.js";

/** The longest WebSocket header that a server writes. */
const HEADROOM = 10;
const FIN = 0x80;

/**
 * Whole messages that leave in one write. All connections that are sent the same bytes hold the same object, so each
 * transport's framing of them is made once.
 */
export class SharedFrame implements EncodedMessages {
  readonly size: number;
  readonly count: number;
  readonly binary: boolean;
  /** For an adapter that compresses WebSocket frames, to do so once. */
  compressed: Uint8Array | undefined;
  // The payload sits behind room for a WebSocket header, so that framing it copies nothing.
  readonly #buffer: Uint8Array;
  #bytes: Uint8Array | undefined;
  #frame: Uint8Array | undefined;
  #event: Uint8Array | undefined;

  /** The caller then fills it with `put`. */
  constructor(size: number, count: number, binary: boolean) {
    this.size = size;
    this.count = count;
    this.binary = binary;
    this.#buffer = allocate(HEADROOM + size);
  }

  /** A frame of bytes that hold no numbered message. */
  static of(bytes: Uint8Array, binary: boolean): SharedFrame {
    const frame = new SharedFrame(bytes.length, 0, binary);
    frame.put(bytes, 0);
    return frame;
  }

  put(bytes: Uint8Array, offset: number): void {
    this.#buffer.set(bytes, HEADROOM + offset);
  }

  /** Always the same object, by which the relay knows what it has sent before. */
  get bytes(): Uint8Array {
    this.#bytes ??= this.#buffer.subarray(HEADROOM);
    return this.#bytes;
  }

  get webSocketFrame(): Uint8Array {
    this.#frame ??= this.#withHeader();
    return this.#frame;
  }

  get serverSentEvent(): Uint8Array {
    this.#event ??= encodeUtf8(`data: ${decodeUtf8(this.bytes).replace(/\r?\n/g, "\r\ndata: ")}\r\n\r\n`);
    return this.#event;
  }

  #withHeader(): Uint8Array {
    const { size } = this;
    const length = size < 126 ? 2 : size < 65_536 ? 4 : 10;
    const frame = this.#buffer.subarray(HEADROOM - length);
    frame[0] = FIN | (this.binary ? 2 : 1);
    frame[1] = size < 126 ? size : size < 65_536 ? 126 : 127;
    for (let at = length - 1, rest = size; at > 1; at--, rest = Math.floor(rest / 256)) frame[at] = rest;
    return frame;
  }
}
