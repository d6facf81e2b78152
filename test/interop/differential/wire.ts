import { encode } from "@msgpack/msgpack";
import { record } from "../../support/raw.js";

/** A message to send as JSON, or exact text or bytes. */
export type Sendable = object | string | Uint8Array;

export const toWire = (sent: Sendable): string | Uint8Array =>
  typeof sent === "string" || sent instanceof Uint8Array ? sent : record(sent);

export const JSON_HANDSHAKE = { protocol: "json", version: 1 };
export const PACKED_HANDSHAKE = { protocol: "messagepack", version: 1 };
export const PING = { type: 6 };

export const streamCall = (invocationId: string, target: string, ...args: unknown[]) => ({
  type: 4,
  invocationId,
  target,
  arguments: args,
});

/** One MessagePack message behind its length. */
export function packed(message: unknown): Uint8Array {
  const body = encode(message);
  const prefix: number[] = [];
  let rest = body.length;
  for (; rest >= 0x80; rest >>>= 7) prefix.push((rest & 0x7f) | 0x80);
  return Buffer.concat([Uint8Array.of(...prefix, rest), body]);
}

/** Bytes as readable text that loses nothing: printable ASCII as it is, and any other byte as `<hex>`. */
export function show(bytes: Buffer): string {
  return bytes
    .toString("latin1")
    .replace(/[^ -~]|</g, (byte) => `<${byte.charCodeAt(0).toString(16).padStart(2, "0")}>`)
    .replace(/x{100,}/g, (run) => `<${run.length} x>`);
}

/** Cuts a frame into its messages, since how many share a frame depends on timing. A broken tail stays whole. */
export function splitMessages(frame: Buffer, lengthPrefixed: boolean): Buffer[] {
  const messages: Buffer[] = [];
  for (let rest = frame; rest.length > 0; ) {
    const end = lengthPrefixed ? packedEnd(rest) : rest.indexOf(0x1e) + 1 || rest.length;
    messages.push(rest.subarray(0, end));
    rest = rest.subarray(end);
  }
  return messages;
}

function packedEnd(bytes: Buffer): number {
  const prefix = bytes.subarray(0, bytes.findIndex((byte) => byte < 0x80) + 1);
  return prefix.reduce((end, byte, index) => end + (byte & 0x7f) * 128 ** index, prefix.length) || bytes.length;
}
