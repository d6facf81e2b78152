import { localError, toError } from "../../contract/errors.js";
import type { SlowPolicy } from "../../contract/members.js";
import type { Codec, Encoded } from "../../protocol/codec.js";
import { isCallMessage, type Layout, type Message } from "../../protocol/messages.js";
import { SharedFrame } from "../../transport/shared-frame.js";

export function encodeChecked(codec: Codec, message: Message, layout: Layout | undefined): Encoded {
  try {
    return codec.encode(message, layout);
  } catch (cause) {
    const fix = "Send plain data, with no cycle in it.";
    throw localError(
      "INVALID_VALUE",
      `A value cannot be encoded as ${codec.name} (${toError(cause).message}). ${fix}`,
      cause,
    );
  }
}

export function toBytes(encoded: Encoded): Uint8Array {
  return typeof encoded === "string" ? Buffer.from(encoded) : encoded;
}

/** One message on its way to any number of connections. It is encoded once for each codec that they use. */
export class OutgoingMessage {
  readonly message: Message;
  readonly whenSlow: SlowPolicy | undefined;
  readonly #layout: Layout | undefined;
  #codec: Codec | undefined;
  #alone: Batch | undefined;
  #others: Map<Codec, Batch> | undefined;

  constructor(message: Message, layout?: Layout, whenSlow?: SlowPolicy) {
    this.message = message;
    this.whenSlow = whenSlow;
    this.#layout = layout;
  }

  /** The batch that holds only this message. Its `bytes` are the message's encoding. */
  alone(codec: Codec): Batch {
    if (codec === this.#codec) return this.#alone as Batch;
    return this.#others?.get(codec) ?? this.#remember(codec);
  }

  protected encode(codec: Codec): Uint8Array {
    return toBytes(encodeChecked(codec, this.message, this.#layout));
  }

  #remember(codec: Codec): Batch {
    const batch = new Batch(undefined, this.encode(codec), isCallMessage(this.message) ? 1 : 0);
    if (this.#codec) {
      this.#others ??= new Map();
      this.#others.set(codec, batch);
    } else {
      this.#codec = codec;
      this.#alone = batch;
    }
    return batch;
  }
}

/**
 * A sequence of encoded messages: its last one, and the batch before it. A batch remembers what was last appended
 * to it, so connections that are sent the same messages step through the same batches, and end up sharing one parcel
 * without any allocation or comparison of their own.
 */
export class Batch {
  readonly bytes: Uint8Array;
  readonly size: number;
  readonly count: number;
  readonly #before: Batch | undefined;
  #appended: OutgoingMessage | undefined;
  #longer: Batch | undefined;
  #parcel: SharedFrame | undefined;

  constructor(before: Batch | undefined, bytes: Uint8Array, count: number) {
    this.bytes = bytes;
    this.size = (before?.size ?? 0) + bytes.length;
    this.count = (before?.count ?? 0) + count;
    this.#before = before;
  }

  append(outgoing: OutgoingMessage, codec: Codec): Batch {
    if (outgoing !== this.#appended) {
      const { bytes, count } = outgoing.alone(codec);
      this.#longer = new Batch(this, bytes, count);
      this.#appended = outgoing;
    }
    return this.#longer as Batch;
  }

  parcel(binary: boolean): SharedFrame {
    if (!this.#parcel) {
      this.#parcel = new SharedFrame(this.size, this.count, binary);
      for (let batch: Batch | undefined = this; batch; batch = batch.#before) {
        this.#parcel.put(batch.bytes, batch.size - batch.bytes.length);
      }
    }
    return this.#parcel;
  }
}
