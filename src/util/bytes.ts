// Bytes and text on any runtime. Node's `Buffer` is several times faster for small values, so it is used where it exists.

const NodeBuffer = globalThis.Buffer as typeof globalThis.Buffer | undefined;
const encoder = /* @__PURE__ */ new TextEncoder();
const decoder = /* @__PURE__ */ new TextDecoder("utf-8", { ignoreBOM: true });

export function encodeUtf8(text: string): Uint8Array {
  return NodeBuffer ? NodeBuffer.from(text) : encoder.encode(text);
}

/** Bytes that are not valid UTF-8 become U+FFFD. */
export function decodeUtf8(bytes: Uint8Array): string {
  return decoder.decode(bytes);
}

export function utf8Length(text: string): number {
  return NodeBuffer ? NodeBuffer.byteLength(text) : encoder.encode(text).length;
}

/** The bytes may hold old data, so the caller must fill all that it uses. */
export function allocate(size: number): Uint8Array {
  return NodeBuffer ? NodeBuffer.allocUnsafe(size) : new Uint8Array(size);
}

/** Always a copy, even of one part. */
export function concat(parts: readonly Uint8Array[]): Uint8Array {
  const joined = allocate(parts.reduce((size, part) => size + part.length, 0));
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function toBase64(bytes: Uint8Array): string {
  if (NodeBuffer) return NodeBuffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64");
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
}

export function fromBase64(text: string): Uint8Array {
  if (NodeBuffer) return new Uint8Array(NodeBuffer.from(text, "base64"));
  return Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
}

export function toBase64Url(bytes: Uint8Array): string {
  if (NodeBuffer) return NodeBuffer.from(bytes).toString("base64url");
  return toBase64(bytes).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

const entropy = /* @__PURE__ */ new Uint8Array(1024);
let used = 1024;

/** This many random bytes, up to 1,024, as base64url. Random bytes are generated in bulk, since each call is slow. */
export function randomId(bytes = 16): string {
  if (used + bytes > entropy.length) {
    crypto.getRandomValues(entropy);
    used = 0;
  }
  used += bytes;
  return toBase64Url(entropy.subarray(used - bytes, used));
}
