import { decode } from "@msgpack/msgpack";
import type { Codec } from "../../protocol/codec.js";
import { json, readText } from "../../protocol/json.js";
import { messagePack } from "../../protocol/messagepack.js";
import { COMPLETION, INVOCATION, type Message, payloadOf, STREAM_ITEM } from "../../protocol/messages.js";
import { timestampsAs } from "../../protocol/packing.js";
import { ExactNumber, parseExactly, toJson } from "./values.js";

// A Date would drop what lies below a millisecond, and .NET counts in tenths of a microsecond.
const extensionCodec = timestampsAs((sec, nsec) => {
  const fraction = `.${String(nsec).padStart(9, "0")}`.replace(/\.?0*$/, "");
  return new Date(sec * 1000).toISOString().replace(".000", fraction);
});

/** Codecs that read every value exactly, since there is no contract to say which are 64-bit integers or dates. */
export const CODECS: Record<"json" | "messagepack", Codec> = {
  json: {
    ...json,
    encode: (message) => `${toJson(message)}\x1e`,
    decode: (frame, maxDepth) =>
      withPayload(json.decode(frame, maxDepth), () => payloadOf(parseExactly(readText(frame)) as Message)),
  },
  messagepack: {
    ...messagePack,
    encode: (message, layout) => messagePack.encode(packable(message) as Message, layout),
    decode(frame, maxDepth) {
      const message = messagePack.decode(frame, maxDepth);
      return withPayload(message, () => {
        const body = frame.subarray(frame.findIndex((byte) => byte < 0x80) + 1);
        try {
          const fields = decode(body, { extensionCodec, useBigInt64: true, mapKeyConverter: String }) as unknown[];
          return fields[message?.type === STREAM_ITEM ? 3 : 4];
        } catch {
          // The MessagePack library throws on a key named `__proto__`, so fall back to the value that our codec
          // decoded.
          return message && "exact" in message ? message.exact?.() : payloadOf(message);
        }
      });
    },
  },
};

function withPayload(message: Message | undefined, read: () => unknown): Message | undefined {
  if (message?.type === INVOCATION) return { ...message, arguments: read() as unknown[] };
  if (message?.type === STREAM_ITEM) return { ...message, item: read() };
  if (message?.type === COMPLETION && payloadOf(message) !== undefined) return { ...message, result: read() };
  return message;
}

function packable(value: unknown): unknown {
  if (value instanceof ExactNumber) return /^-?\d+$/.test(value.text) ? BigInt(value.text) : Number(value.text);
  if (Array.isArray(value)) return value.map(packable);
  if (typeof value !== "object" || value === null || value instanceof Date || value instanceof Uint8Array) return value;
  return Object.fromEntries(Object.entries(value).map(([key, field]) => [key, packable(field)]));
}
