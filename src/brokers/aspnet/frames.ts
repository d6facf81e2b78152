import { RemoteInvocation } from "../../cluster/messages/hub-messages.js";
import { type OutgoingMessage, toBytes } from "../../hub/outbound/outgoing-message.js";
import { type Codec, protocolError } from "../../protocol/codec.js";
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

/** A publication's bytes, untouched. Where .NET would close a client whose encoding is missing, it is translated. */
export class PublishedMessage extends RemoteInvocation {
  readonly #frames: Frames;
  readonly #channels: HubChannels;

  constructor(frames: Frames, channels: HubChannels) {
    // The name serves only `whenSlow`, which the format does not carry.
    super({ name: "" }, CODECS.map(({ name }) => frames[name]) as Uint8Array[]);
    this.#frames = frames;
    this.#channels = channels;
  }

  protected override encode(codec: Codec): Uint8Array {
    return CODECS.includes(codec) && !this.#frames[codec.name] ? this.#translate(codec) : super.encode(codec);
  }

  #translate(to: Codec): Uint8Array {
    const from = codecOf(this.#frames);
    const message = from.decode(this.#frames[from.name] as Uint8Array, MAX_DEPTH);
    if (!message) throw protocolError("A publication holds no invocation.");
    this.#channels.warnOnce(
      `Another server does not publish ${to.name}, so its messages are translated, and dates, bytes and 64-bit ` +
        "integers lose their types. Give every server the same protocols.",
    );
    return toBytes(to.encode(message));
  }
}
