import { isRecord } from "../contract/shape.js";
import { type Codec, protocolError } from "./codec.js";
import { layOut } from "./layout.js";
import {
  ACK,
  CANCEL,
  CLOSE,
  COMPLETION,
  INVOCATION,
  isCallMessage,
  type Message,
  type PayloadLayout,
  PING,
  payloadOf,
  SEQUENCE,
  STREAM_INVOCATION,
  STREAM_ITEM,
} from "./messages.js";
import { pack, unpack } from "./packing.js";
import { type Mismatch, toMessage } from "./validate.js";

const FAILED = 1;
const VOID = 2;
const RETURNED = 3;
const NO_HEADERS = {};

/** SignalR's MessagePack encoding: a varint length, then an array. */
export const messagePack: Codec = {
  name: "messagepack",
  binary: true,

  frameEnd(data, start) {
    let length = 0;
    for (let index = 0; index < 5; index++) {
      const byte = data[start + index];
      if (byte === undefined) return data.length + 1;
      length += (byte & 0x7f) * 128 ** index;
      if (byte < 0x80) return start + index + 1 + length;
    }
    throw protocolError("A message's length prefix is longer than five bytes.");
  },

  encode: (message, layout) => withLength(pack(toArray(message, layout))),

  decode(frame, maxDepth) {
    const start = frame.findIndex((byte) => byte < 0x80) + 1;
    const body = new Uint8Array(frame.buffer, frame.byteOffset + start, frame.length - start);
    const message = toMessage(toFields(unpack(body, maxDepth, false)), unreadable);
    let exact: unknown;
    if (message && isCallMessage(message)) {
      message.exact = () => (exact ??= payloadOf(toFields(unpack(body, maxDepth, true)) as unknown as Message));
    }
    return message;
  },
};

/** A copy of a message's body, with its length before it. */
export function withLength(body: Uint8Array): Uint8Array {
  const prefix: number[] = [];
  let rest = body.length;
  for (; rest >= 0x80; rest >>>= 7) prefix.push((rest & 0x7f) | 0x80);
  const frame = new Uint8Array(prefix.push(rest) + body.length);
  frame.set(prefix);
  frame.set(body, prefix.length);
  return frame;
}

/** ASP.NET Core's error texts for an element of the wrong type. */
const unreadable: Mismatch = (key, kind) => {
  if (kind === "StartObject") return `Reading map length for '${key}' failed.`;
  if (kind === "Array") return `Reading array length for '${key}' failed.`;
  if (key === "type") return "Reading 'messageType' as Int32 failed.";
  return `Reading '${key}' as ${kind === "Number" ? "Int64" : kind} failed.`;
};

function toArray(message: Message, layout: PayloadLayout | undefined): unknown[] {
  if (message.type === PING) return [PING];
  if (message.type === CLOSE) return [CLOSE, message.error ?? null, message.allowReconnect ?? false];
  if (!isCallMessage(message)) return [message.type, message.sequenceId];
  const head: unknown[] = [message.type, message.headers ?? NO_HEADERS, message.invocationId ?? null];
  const payload = layOut(payloadOf(message), layout);
  if (message.type === CANCEL) return head;
  if (message.type === STREAM_ITEM) head.push(payload);
  else if (message.type !== COMPLETION) head.push(message.target, payload, message.streamIds ?? []);
  else if (message.error !== undefined) head.push(FAILED, message.error);
  else if (message.result === undefined) head.push(VOID);
  else head.push(RETURNED, payload);
  return head;
}

function toFields(array: unknown): Record<string, unknown> {
  if (!Array.isArray(array)) throw protocolError("A message must be an array.");
  const [type, second, third, fourth, fifth, sixth] = array as unknown[];
  const invocationId = third ?? undefined;
  const headers = isRecord(second) && Object.keys(second).length === 0 ? undefined : second;
  switch (type) {
    case INVOCATION:
    case STREAM_INVOCATION: {
      const streamIds = Array.isArray(sixth) && sixth.length === 0 ? undefined : sixth;
      return { type, headers, invocationId, target: fourth, arguments: fifth, streamIds };
    }
    case STREAM_ITEM:
      return { type, headers, invocationId, item: fourth };
    case COMPLETION:
      if (fourth === VOID) return { type, headers, invocationId };
      if (fourth === FAILED && fifth !== undefined) return { type, headers, invocationId, error: fifth ?? undefined };
      if (fourth === RETURNED && fifth !== undefined) return { type, headers, invocationId, result: fifth };
      throw protocolError("Invalid invocation result kind.");
    case CANCEL:
      return { type, headers, invocationId };
    case CLOSE:
      return { type, error: second ?? undefined, allowReconnect: array[2] === false ? undefined : array[2] };
    case ACK:
    case SEQUENCE:
      return { type, sequenceId: second };
    default:
      return { type };
  }
}
