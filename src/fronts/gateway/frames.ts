import { isRecord } from "../../contract/shape.js";
import { OutgoingMessage } from "../../hub/outbound/outgoing-message.js";
import { type Codec, protocolError } from "../../protocol/codec.js";
import { json, parseJson, readText } from "../../protocol/json.js";
import { fieldsOf, replaceOutsideStrings } from "../../protocol/json-text.js";
import { messagePack } from "../../protocol/messagepack.js";
import { COMPLETION, INVOCATION, type Invocation, type Message } from "../../protocol/messages.js";
import { unpack } from "../../protocol/packing.js";

export const MAX_DEPTH = 64;
const ENVELOPE = /^(target|type|headers|invocationid|streamids)$/;
const SEPARATOR = Buffer.from("\x1e");

/** A message that keeps the bytes that it came as. It is encoded only for a codec that it did not come in. */
class Passed extends OutgoingMessage {
  readonly #frames: ReadonlyMap<Codec, Uint8Array>;

  constructor(message: Message, frames: ReadonlyMap<Codec, Uint8Array>) {
    super(message);
    this.#frames = frames;
  }

  protected override encode(codec: Codec): Uint8Array {
    return this.#frames.get(codec) ?? super.encode(codec);
  }
}

/** A line break would end a server-sent event. */
const compact = (text: string): string => replaceOutsideStrings(text, /\s+/g, () => "");

function readFrame(codec: Codec, bytes: Uint8Array): { message: Message | undefined; frame: Uint8Array } {
  if (codec.frameEnd(bytes, 0, 0) !== bytes.length)
    throw protocolError(`It must be one message, ${codec.binary ? "after its length" : "followed by the byte 0x1E"}.`);
  const message = codec.decode(bytes, MAX_DEPTH);
  return { message, frame: codec.binary ? bytes : Buffer.from(`${compact(readText(bytes))}\x1e`) };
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

function invocationOf(
  frames: ReadonlyMap<Codec, Uint8Array>,
  { target, invocationId, ...sent }: Invocation,
): OutgoingMessage {
  const args = unrounded(sent.arguments, sent.exact?.()) as unknown[];
  return new Passed({ type: INVOCATION, invocationId, target, arguments: args }, frames);
}

/** Reads `{"target":…,"arguments":[…]}`, with its keys in any case. */
export function fromJson(body: Uint8Array, invocationId?: string): OutgoingMessage {
  const text = readText(Buffer.concat([body, SEPARATOR]));
  const given = isRecord(parseJson(text)) ? [...fieldsOf(compact(text))] : undefined;
  const fields = given && new Map(given.map(([key, value]) => [key.toLowerCase(), value]));
  const target = fields?.get("target");
  if (!fields || !target || target === '""') throw protocolError("It has no target.");
  // Under a name such as `args`, the content would be dropped and the clients sent an empty message.
  const stray = fields.has("arguments") ? undefined : [...fields.keys()].find((key) => !ENVELOPE.test(key));
  if (stray !== undefined) throw protocolError("It has another key in place of arguments.");
  const args = fields.get("arguments") ?? "null";
  const head = JSON.stringify({ type: INVOCATION, invocationId }).slice(0, -1);
  const frame = Buffer.from(`${head},"target":${target},"arguments":${args === "null" ? "[]" : args}}\x1e`);
  return invocationOf(new Map([[json, frame]]), json.decode(frame, MAX_DEPTH) as Invocation);
}

/** Reads a MessagePack map from the names of protocols to the same message in each. */
export function fromFrames(body: Uint8Array): OutgoingMessage {
  const given = unpack(body, 1, false);
  const frames = new Map<Codec, Uint8Array>();
  let sent: Invocation | undefined;
  for (const codec of [json, messagePack]) {
    const bytes = isRecord(given) ? given[codec.name] : undefined;
    if (bytes === undefined) continue;
    const read = bytes instanceof Uint8Array ? readFrame(codec, bytes) : undefined;
    if (read?.message?.type !== INVOCATION || read.message.invocationId !== undefined)
      throw protocolError(`Its ${codec.name} must be the bytes of an Invocation with no id.`);
    frames.set(codec, read.frame);
    sent = read.message;
  }
  if (!sent) throw protocolError("It must be a map with json, messagepack or both.");
  return invocationOf(frames, sent);
}

/** Checks an upstream's answer, since anything else would break the connection or leave the call waiting for ever. */
export function fromCompletion(codec: Codec, body: Uint8Array, invocationId: string): OutgoingMessage {
  const { message, frame } = readFrame(codec, body);
  if (message?.type !== COMPLETION || message.invocationId !== invocationId)
    throw protocolError("It must be a Completion with the call's invocationId.");
  return new Passed(message, new Map([[codec, frame]]));
}
