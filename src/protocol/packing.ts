import { Decoder, decodeTimestampToTimeSpec, Encoder, EXT_TIMESTAMP, ExtensionCodec } from "@msgpack/msgpack";
import { isRecord } from "../contract/shape.js";
import { contains, protocolError, tooDeep } from "./codec.js";

const encoder = new Encoder({ ignoreUndefined: true });
const wideEncoder = new Encoder({ ignoreUndefined: true, useBigInt64: true });

// The library rounds dates to the nearest millisecond, while JSON's are truncated. Rounding would carry .NET's
// DateTime.MaxValue into the year 10000, which .NET cannot read back.
const extensionCodec = timestampsAs((sec, nsec) => new Date(sec * 1000 + Math.floor(nsec / 1e6)));
const decoder = new Decoder({ extensionCodec, mapKeyConverter: unroundedKey });

const isMap = (value: unknown): boolean => value instanceof Map;
const needsSpecialEncoding = (value: unknown): boolean => typeof value === "bigint" || isMap(value);

/** Makes the extension with which a decoder turns MessagePack's timestamps into what `read` returns. */
export function timestampsAs(read: (sec: number, nsec: number) => unknown): ExtensionCodec {
  const extensions = new ExtensionCodec();
  extensions.register({
    type: EXT_TIMESTAMP,
    encode: () => null,
    decode(data) {
      const { sec, nsec } = decodeTimestampToTimeSpec(data);
      return read(sec, nsec);
    },
  });
  return extensions;
}

/** The result is valid until the next call. */
export function pack(value: unknown): Uint8Array {
  if (!contains(value, needsSpecialEncoding)) return encoder.encodeSharedRef(value);
  return contains(value, isMap) ? packEntries(value as object) : wideEncoder.encodeSharedRef(widen(value));
}

/** The library writes only string keys, which .NET refuses for a dictionary of integers. A `Map` keeps its keys' type. */
function packEntries(value: object): Uint8Array {
  const isArray = Array.isArray(value);
  const entries = value instanceof Map ? [...value] : Object.entries(value).filter(([, item]) => item !== undefined);
  const { length } = isArray ? value : entries;
  const bytes = [isArray ? 0xdd : 0xdf, length >>> 24, length >>> 16, length >>> 8, length];
  for (const item of isArray ? value : entries.flat()) for (const byte of pack(item)) bytes.push(byte);
  return new Uint8Array(bytes);
}

/** Makes bigints of integers beyond 32 bits. `wideEncoder` would write them as floats, which .NET refuses for a `long`. */
function widen(value: unknown): unknown {
  if (typeof value === "bigint" && value !== BigInt.asIntN(64, value) && value !== BigInt.asUintN(64, value)) {
    throw new RangeError(`${value} does not fit in 64 bits. Send it as a string.`);
  }
  if (typeof value === "number") return Number.isSafeInteger(value) && value !== (value | 0) ? BigInt(value) : value;
  return mapChildren(value, widen);
}

function mapChildren(value: unknown, convert: (item: unknown) => unknown, rename = (key: string) => key): unknown {
  if (Array.isArray(value)) return value.map(convert);
  if (!isRecord(value) || value instanceof Date || ArrayBuffer.isView(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [rename(key), convert(item)]));
}

/** With `exact`, 64-bit integers come as bigints instead of being rounded. A map's keys are never rounded. */
export function unpack(bytes: Uint8Array, maxDepth: number, exact: boolean): unknown {
  checkStructure(bytes, maxDepth);
  try {
    if (!exact) return decoder.decode(bytes);
  } catch {
    // The input is malformed, which the next attempt reports, or has a key that is `__proto__` or was rounded.
  }
  try {
    const options = { extensionCodec, keyDecoder: escapingKeys, mapKeyConverter: keyAsText, useBigInt64: true };
    return restore(new Decoder(options).decode(bytes), exact);
  } catch {
    throw protocolError("Error reading MessagePack.");
  }
}

function unroundedKey(key: unknown): string | number {
  if (typeof key === "string" || Number.isSafeInteger(key)) return key as string | number;
  throw new RangeError("The key is not a string or a safe integer.");
}

function keyAsText(key: unknown): string {
  if (typeof key === "string" || typeof key === "number" || typeof key === "bigint") return `${key}`;
  throw new TypeError("The key is not a string or a number.");
}

// The library refuses a key named `__proto__`. To keep it as data, keys are decoded with a prefix that is then removed.
const utf8 = new TextDecoder();
const escapingKeys = {
  canBeCached: (): boolean => true,
  decode: (bytes: Uint8Array, start: number, length: number): string =>
    `$${utf8.decode(bytes.subarray(start, start + length))}`,
};

function restore(value: unknown, exact: boolean): unknown {
  if (typeof value === "bigint") return exact ? value : Number(value);
  return mapChildren(
    value,
    (item) => restore(item, exact),
    (key) => key.replace(/^\$/, ""),
  );
}

/** For the markers 0xC0 to 0xDF: how many bytes hold a length, and how many more always follow. */
const LENGTH_BYTES = [0, 0, 0, 0, 1, 2, 4, 1, 2, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 4, 2, 4, 2, 4];
const FIXED_BYTES = [0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 4, 8, 1, 2, 4, 8, 1, 2, 4, 8, 2, 3, 5, 9, 17, 0, 0, 0, 0, 0, 0, 0];

/**
 * Checks lengths and depth before decoding. The decoder allocates an array as soon as it reads its length,
 * so a few kilobytes of false lengths would otherwise cost gigabytes.
 */
function checkStructure(bytes: Uint8Array, maxDepth: number): void {
  const outer: number[] = [];
  let remaining = 1;
  let at = 0;
  while (remaining > 0 && at < bytes.length) {
    const marker = bytes[at++] as number;
    let length = marker >= 0x80 && marker < 0xc0 ? marker & (marker < 0xa0 ? 0x0f : 0x1f) : 0;
    if (marker >= 0xc0 && marker < 0xe0) {
      for (let left = LENGTH_BYTES[marker - 0xc0] as number; left > 0; left--)
        length = length * 256 + (bytes[at++] ?? 0);
      at += FIXED_BYTES[marker - 0xc0] as number;
    }
    remaining--;
    const isKeyed = (marker & 0xf0) === 0x80 || marker === 0xde || marker === 0xdf;
    if (isKeyed || (marker & 0xf0) === 0x90 || marker === 0xdc || marker === 0xdd) {
      if (outer.push(remaining) > maxDepth) throw tooDeep(maxDepth);
      remaining = isKeyed ? 2 * length : length;
    } else {
      at += length;
    }
    while (remaining === 0 && outer.length > 0) remaining = outer.pop() as number;
  }
  if (remaining > 0 || at !== bytes.length) throw protocolError("Error reading MessagePack.");
}
