import { EncodedMessage } from "../../hub/outbound/encoded-message.js";
import type { Encoder, OutgoingMessage } from "../../hub/outbound/outgoing-message.js";
import { type Codec, protocolError } from "../../protocol/codec.js";
import { INVOCATION } from "../../protocol/messages.js";
import { CODECS, type Frames } from "./format.js";
import type { HubChannels } from "./hub-channels.js";

/** As deep as .NET writes by default. */
export const MAX_DEPTH = 64;

export function framesOf(outgoing: OutgoingMessage): Frames {
  return Object.fromEntries(CODECS.map((codec) => [codec.name, outgoing.alone(codec).bytes]));
}

/** An encoding that the sender speaks. */
export function codecOf(frames: Frames): Codec {
  const codec = CODECS.find(({ name }) => frames[name]);
  if (!codec) throw protocolError("A message is in neither JSON nor MessagePack. Add one of them to its server.");
  return codec;
}

/**
 * A published message, with its bytes unchanged. If it lacks a client's encoding it is translated, whereas .NET would
 * close that client.
 */
export class PublishedMessage extends EncodedMessage {
  readonly #frames: Frames;
  readonly #channels: HubChannels;

  constructor(frames: Frames, channels: HubChannels, invocationId?: string) {
    // The target is left empty: it is needed only for `whenSlow`, which this format does not carry.
    super({ type: INVOCATION, invocationId, target: "", arguments: [] }, frames);
    this.#frames = frames;
    this.#channels = channels;
  }

  protected override encode(encoder: Encoder): Uint8Array {
    if (!encoder.listsMessages && !this.#frames[encoder.name]) {
      this.#channels.warnOnce(
        `Another server does not publish ${encoder.name}, so its messages are translated, and dates and bytes lose ` +
          "their types. Give every server the same protocols.",
      );
    }
    return super.encode(encoder);
  }
}
