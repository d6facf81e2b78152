import type { Start } from "../../contract/position.js";
import { type PayloadLayout, STREAM_ITEM, type StreamItem } from "../../protocol/messages.js";
import { readdress } from "../../protocol/readdress.js";
import { type Encoder, OutgoingMessage } from "../outbound/outgoing-message.js";

/** Where a feed puts one subscriber's items. */
export interface FeedReader {
  /** Whether the reader has fallen behind. A feed then stops sending, queues nothing for it, and waits for `room`. */
  readonly lagging: boolean;
  /** Whether its connection is so near the hard limit, through other feeds, that one more item could close it. */
  readonly nearLimit: boolean;
  /** Resolves when it can take more, or has left. */
  room(): Promise<void>;
  /** Throws if the item cannot be encoded for it. */
  send(item: SharedItem): void;
}

/** A reader in this process, which takes each item at once. */
export function eagerReader(send: FeedReader["send"]): FeedReader {
  return { lagging: false, nearLimit: false, room: async () => {}, send };
}

export const FEED = Symbol("feed");

/** What the handler of a subscription or a live document returns. It pushes, where a stream's source is pulled. */
export interface Feed<Kind extends "subscription" | "document" = "subscription" | "document", T = unknown> {
  readonly [FEED]: {
    readonly kind: Kind;
    /** Never set. It only carries the type of the values. */
    readonly value?: T;
    /** @internal Settles when the feed ends or fails, or when `signal` is aborted. */
    follow(reader: FeedReader, start: Start | undefined, signal: AbortSignal): Promise<void>;
  };
}

/** An item of many streams. Its value is made and encoded once, whatever ids their clients gave them. */
export class SharedItem {
  /** Makes a new copy of the value each time. */
  readonly make: () => unknown;
  #messages: Map<PayloadLayout, { readonly first: OutgoingMessage; others?: Map<string, OutgoingMessage> }> | undefined;

  constructor(make: () => unknown) {
    this.make = make;
  }

  /** Streams with the same id get the same message, so their connections can share a frame. */
  messageFor(invocationId: string, layout: PayloadLayout): OutgoingMessage {
    this.#messages ??= new Map();
    const known = this.#messages.get(layout);
    if (!known) {
      const first = new OutgoingMessage({ type: STREAM_ITEM, invocationId, item: this.make() }, layout);
      this.#messages.set(layout, { first });
      return first;
    }
    if ((known.first.message as StreamItem).invocationId === invocationId) return known.first;
    known.others ??= new Map();
    const outgoing = known.others.get(invocationId) ?? new Readdressed(known.first, invocationId, layout);
    known.others.set(invocationId, outgoing);
    return outgoing;
  }
}

class Readdressed extends OutgoingMessage {
  readonly #original: OutgoingMessage;

  constructor(original: OutgoingMessage, invocationId: string, layout: PayloadLayout) {
    super({ ...(original.message as StreamItem), invocationId }, layout);
    this.#original = original;
  }

  protected override encode(encoder: Encoder): Uint8Array {
    const [from, to] = [this.#original.message, this.message] as [StreamItem, StreamItem];
    const { bytes } = this.#original.alone(encoder);
    return readdress(encoder, bytes, from.invocationId, to.invocationId) ?? super.encode(encoder);
  }
}
