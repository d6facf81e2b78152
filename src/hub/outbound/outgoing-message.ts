import { localError, toError } from "../../contract/errors.js";
import type { SlowPolicy } from "../../contract/members.js";
import type { Codec, Encoded } from "../../protocol/codec.js";
import { isCallMessage, type Message, type PayloadLayout } from "../../protocol/messages.js";
import type { EncodedMessages } from "../../protocol/replay.js";
import { SharedFrame } from "../../transport/links/shared-frame.js";
import { encodeUtf8 } from "../../util/bytes.js";

/** Turns messages into one protocol's bytes. Connections with the same encoder share the bytes of a broadcast. */
export interface Encoder extends Pick<Codec, "name" | "binary" | "encode"> {
  /** Whether its links are sent a `MessageList` in place of a `SharedFrame`. */
  readonly listsMessages?: true;
  /** Whether it writes nothing for an event, whatever the arguments. */
  readonly ignoresEvents?: true;
}

/** The messages of one write, each beside what its encoder made of it. It is shared as a frame is. */
export interface MessageList extends EncodedMessages {
  readonly items: readonly { readonly message: Message; readonly bytes: Uint8Array }[];
}

export function encodeChecked(encoder: Encoder, message: Message, layout: PayloadLayout | undefined): Encoded {
  try {
    return encoder.encode(message, layout);
  } catch (cause) {
    const fix = "Send plain data, with no cycle in it.";
    throw localError(
      "INVALID_VALUE",
      `A value cannot be encoded as ${encoder.name} (${toError(cause).message}). ${fix}`,
      cause,
    );
  }
}

export function toBytes(encoded: Encoded): Uint8Array {
  return typeof encoded === "string" ? encodeUtf8(encoded) : encoded;
}

/** One message on its way to any number of connections. It is encoded once for each encoder that they use. */
export class OutgoingMessage {
  readonly message: Message;
  readonly whenSlow: SlowPolicy | undefined;
  readonly #layout: PayloadLayout | undefined;
  #encoder: Encoder | undefined;
  #alone: Batch | undefined;
  #others: Map<Encoder, Batch> | undefined;

  constructor(message: Message, layout?: PayloadLayout, whenSlow?: SlowPolicy) {
    this.message = message;
    this.whenSlow = whenSlow;
    this.#layout = layout;
  }

  /** The batch that holds only this message. Its `bytes` are the message's encoding. */
  alone(encoder: Encoder): Batch {
    if (encoder === this.#encoder) return this.#alone as Batch;
    return this.#others?.get(encoder) ?? this.#remember(encoder);
  }

  protected encode(encoder: Encoder): Uint8Array {
    return toBytes(encodeChecked(encoder, this.message, this.#layout));
  }

  #remember(encoder: Encoder): Batch {
    const batch = new Batch(undefined, this.encode(encoder), isCallMessage(this.message) ? 1 : 0, this.message);
    if (this.#encoder) {
      this.#others ??= new Map();
      this.#others.set(encoder, batch);
    } else {
      this.#encoder = encoder;
      this.#alone = batch;
    }
    return batch;
  }
}

/**
 * A sequence of encoded messages: its last one, and the batch before it. A batch remembers what was last appended
 * to it, so connections that are sent the same messages step through the same batches, and end up sharing one frame
 * without any allocation or comparison of their own.
 */
export class Batch {
  readonly bytes: Uint8Array;
  readonly size: number;
  readonly count: number;
  readonly #before: Batch | undefined;
  /** Absent where the bytes hold several. */
  readonly #message: Message | undefined;
  #appended: OutgoingMessage | undefined;
  #longer: Batch | undefined;
  #frame: SharedFrame | MessageList | undefined;

  constructor(before: Batch | undefined, bytes: Uint8Array, count: number, message?: Message) {
    this.bytes = bytes;
    this.size = (before?.size ?? 0) + bytes.length;
    this.count = (before?.count ?? 0) + count;
    this.#before = before;
    this.#message = message;
  }

  append(outgoing: OutgoingMessage, encoder: Encoder): Batch {
    if (outgoing !== this.#appended) {
      const { bytes, count } = outgoing.alone(encoder);
      this.#longer = new Batch(this, bytes, count, outgoing.message);
      this.#appended = outgoing;
    }
    return this.#longer as Batch;
  }

  /** What a link is sent for it. */
  frame(encoder: Encoder): SharedFrame | MessageList {
    this.#frame ??= encoder.listsMessages ? this.#list() : this.#join(encoder.binary);
    return this.#frame;
  }

  #join(binary: boolean): SharedFrame {
    const frame = new SharedFrame(this.size, this.count, binary);
    for (let batch: Batch | undefined = this; batch; batch = batch.#before)
      frame.put(batch.bytes, batch.size - batch.bytes.length);
    return frame;
  }

  #list(): MessageList {
    const items: MessageList["items"][number][] = [];
    for (let batch: Batch | undefined = this; batch; batch = batch.#before)
      items.push({ message: batch.#message as Message, bytes: batch.bytes });
    return { size: this.size, count: this.count, items: items.reverse() };
  }
}
