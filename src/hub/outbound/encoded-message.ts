import type { SlowPolicy } from "../../contract/members.js";
import { isRecord } from "../../contract/shape.js";
import { type Codec, protocolError } from "../../protocol/codec.js";
import { json } from "../../protocol/json.js";
import { messagePack } from "../../protocol/messagepack.js";
import { type Invocation, type Message, payloadOf } from "../../protocol/messages.js";
import { type Encoder, encodeChecked, OutgoingMessage, toBytes } from "./outgoing-message.js";

/** A message's bytes, framing included, by the name of their codec. */
export type Encodings = Readonly<Record<string, Uint8Array | undefined>>;

/** As deep as .NET writes by default. */
const MAX_DEPTH = 64;

/**
 * A message that arrived encoded, from another server or a back end. It is decoded only if it lacks a client's
 * encoding.
 */
export class EncodedMessage extends OutgoingMessage {
  readonly #encodings: Encodings;

  /** `head` holds the fields that the hub itself reads, and no arguments. */
  constructor(head: Message, encodings: Encodings, whenSlow?: SlowPolicy) {
    super(head, undefined, whenSlow);
    this.#encodings = encodings;
  }

  protected override encode(encoder: Encoder): Uint8Array {
    return this.#encodings[encoder.name] ?? toBytes(encodeChecked(encoder, this.#decode(encoder), undefined));
  }

  #decode({ binary, ignoresEvents }: Encoder): Message {
    if (ignoresEvents) return this.message;
    const codec = (binary ? [messagePack, json] : [json, messagePack]).find(
      ({ name }) => this.#encodings[name],
    ) as Codec;
    const decoded = codec?.decode(this.#encodings[codec.name] as Uint8Array, binary ? MAX_DEPTH : Infinity);
    if (!decoded) throw protocolError("A message is in neither JSON nor MessagePack. Add one of them to its server.");
    const { exact, ...message } = decoded as Invocation;
    const key = "arguments" in message ? "arguments" : "result";
    return { ...message, [key]: unrounded(payloadOf(decoded), exact?.()) };
  }
}

/** A decoded value with a bigint for each 64-bit integer that was rounded. */
export function unrounded(value: unknown, exact: unknown): unknown {
  if (typeof value === "number") {
    if (Number.isSafeInteger(value) || typeof exact === "number" || exact === undefined) return value;
    const whole = BigInt(exact as string | bigint);
    return whole >= -(2n ** 63n) && whole < 2n ** 64n ? whole : value;
  }
  const at = (key: string | number): unknown => (exact as Record<string, unknown> | undefined)?.[key];
  if (Array.isArray(value)) return value.map((item, index) => unrounded(item, at(index)));
  if (!isRecord(value) || value instanceof Date || ArrayBuffer.isView(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, unrounded(item, at(key))]));
}
