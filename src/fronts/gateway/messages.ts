import { isRecord } from "../../contract/shape.js";
import { EncodedMessage, type Encodings } from "../../hub/outbound/encoded-message.js";
import type { OutgoingMessage } from "../../hub/outbound/outgoing-message.js";
import { type Codec, protocolError } from "../../protocol/codec.js";
import { json, parseJson, readText } from "../../protocol/json.js";
import { fieldsOf, replaceOutsideStrings } from "../../protocol/json-text.js";
import { messagePack } from "../../protocol/messagepack.js";
import { COMPLETION, INVOCATION, type Invocation, type Message } from "../../protocol/messages.js";
import { unpack } from "../../protocol/packing.js";

export const MAX_DEPTH = 64;
const ENVELOPE = /^(target|type|headers|invocationid|streamids)$/;
const SEPARATOR = Buffer.from("\x1e");

/** Removes white space outside strings, since a line break would end a server-sent event. */
const compact = (text: string): string => replaceOutsideStrings(text, /\s+/g, () => "");

function readFrame(codec: Codec, bytes: Uint8Array): { message: Message | undefined; frame: Uint8Array } {
  if (codec.frameEnd(bytes, 0, 0) !== bytes.length)
    throw protocolError(`It must be one message, ${codec.binary ? "after its length" : "followed by the byte 0x1E"}.`);
  const message = codec.decode(bytes, MAX_DEPTH);
  return { message, frame: codec.binary ? bytes : Buffer.from(`${compact(readText(bytes))}\x1e`) };
}

function invocationOf(encodings: Encodings, { target, invocationId }: Invocation): OutgoingMessage {
  return new EncodedMessage({ type: INVOCATION, invocationId, target, arguments: [] }, encodings);
}

/** Reads `{"target":…,"arguments":[…]}`, with its keys in any case. */
export function fromJson(body: Uint8Array, invocationId?: string): OutgoingMessage {
  const text = readText(Buffer.concat([body, SEPARATOR]));
  const given = isRecord(parseJson(text)) ? [...fieldsOf(compact(text))] : undefined;
  const fields = given && new Map(given.map(([key, value]) => [key.toLowerCase(), value]));
  const target = fields?.get("target");
  if (!fields || !target || target === '""') throw protocolError("It has no target.");
  // Refuse unknown keys if `arguments` is missing: under a name such as `args`, the data would be silently dropped.
  const stray = fields.has("arguments") ? undefined : [...fields.keys()].find((key) => !ENVELOPE.test(key));
  if (stray !== undefined) throw protocolError("It has another key in place of arguments.");
  const args = fields.get("arguments") ?? "null";
  const head = JSON.stringify({ type: INVOCATION, invocationId }).slice(0, -1);
  const frame = Buffer.from(`${head},"target":${target},"arguments":${args === "null" ? "[]" : args}}\x1e`);
  return invocationOf({ json: frame }, json.decode(frame, MAX_DEPTH) as Invocation);
}

/** Reads a MessagePack map from the names of protocols to the same message in each. */
export function fromFrames(body: Uint8Array): OutgoingMessage {
  const given = unpack(body, 1, false);
  const frames = {} as Record<string, Uint8Array>;
  let sent: Invocation | undefined;
  for (const codec of [json, messagePack]) {
    const bytes = isRecord(given) ? given[codec.name] : undefined;
    if (bytes === undefined) continue;
    const read = bytes instanceof Uint8Array ? readFrame(codec, bytes) : undefined;
    if (read?.message?.type !== INVOCATION || read.message.invocationId !== undefined)
      throw protocolError(`Its ${codec.name} must be the bytes of an Invocation with no id.`);
    frames[codec.name] = read.frame;
    sent = read.message;
  }
  if (!sent) throw protocolError("It must be a map with json, messagepack or both.");
  return invocationOf(frames, sent);
}

/**
 * Checks that an upstream's reply is this call's completion. Anything else would break the connection, or leave the
 * call waiting for ever.
 */
export function fromCompletion(codec: Codec, body: Uint8Array, invocationId: string): OutgoingMessage {
  const { message, frame } = readFrame(codec, body);
  if (message?.type !== COMPLETION || message.invocationId !== invocationId)
    throw protocolError("It must be a Completion with the call's invocationId.");
  return new EncodedMessage(message, { [codec.name]: frame });
}
