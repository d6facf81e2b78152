/*
 * How a value is stored, in every store. Most are plain JSON. One that JSON would change is "~" and then JSON in which
 * each such part is a string: "~", a letter for its kind, and its content. Stored values outlive releases, so kinds
 * can be added but never changed.
 */
import { localError, toError } from "../../contract/errors.js";
import { contains } from "../../protocol/codec.js";
import { fromBase64, toBase64 } from "../../util/bytes.js";

const REVIVERS: Readonly<Record<string, (content: string) => unknown>> = {
  d: (content) => new Date(Number(content)),
  b: fromBase64,
  i: BigInt,
  n: Number,
  s: String,
};

/** JSON leaves such a property out, like a method, but writes `null` for a whole value or an array's item. */
function refuseIfNotData(value: unknown): void {
  const kind = typeof value;
  if (kind === "function" || kind === "symbol") throw new TypeError(`a ${kind} would come back as null`);
}

function tagged(value: unknown): string | undefined {
  if (typeof value === "number") return Number.isFinite(value) ? undefined : `~n${value}`;
  if (typeof value === "bigint") return `~i${value}`;
  if (typeof value !== "object") return undefined;
  if (Array.isArray(value)) value.forEach(refuseIfNotData);
  if (value instanceof Date) return `~d${+value}`;
  if (value instanceof Uint8Array) return `~b${toBase64(value)}`;
  if (value instanceof Map || value instanceof Set || value instanceof ArrayBuffer || ArrayBuffer.isView(value)) {
    throw new TypeError(`a ${value.constructor.name} would come back as a plain object`);
  }
  return undefined;
}

export function encodeValue(value: unknown): string {
  try {
    refuseIfNotData(value);
    if (!contains(value, (part) => tagged(part) !== undefined)) return JSON.stringify(value) ?? "null";
    return `~${JSON.stringify(value, function (this: Record<string, unknown>, key, converted: unknown) {
      return (
        tagged(this[key]) ?? (typeof converted === "string" && converted[0] === "~" ? `~s${converted}` : converted)
      );
    })}`;
  } catch (cause) {
    const fix = "Use JSON values, dates, Uint8Arrays and bigints, with no cycle.";
    throw localError("INVALID_VALUE", `A value cannot be stored (${toError(cause).message}). ${fix}`, cause);
  }
}

export function decodeValue(text: string): unknown {
  if (text[0] !== "~") return JSON.parse(text);
  return JSON.parse(text.slice(1), (_key, part: unknown) => {
    if (typeof part !== "string" || part[0] !== "~") return part;
    const revive = REVIVERS[part.charAt(1)];
    if (revive) return revive(part.slice(2));
    throw localError("STORE_FAILED", "A stored value was written by a newer version of Hubwire. Upgrade this server.");
  });
}
