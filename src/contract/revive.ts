import { type Path, reshape, type Scalar, type Shape, type Translation } from "./shape.js";

/** Decodes the same payload again, with integers beyond 2^53 as digits or bigints instead of rounded numbers. */
export type Exact = () => unknown;

const ISO_DATE = /^[+-]?\d{4,6}-\d\d-\d\d(T[\d:.]+(Z|[+-]\d\d:\d\d)?)?$/;

/** Turns a decoded value into what the program expects: `Date`, `Uint8Array`, `bigint`, and keys in declared case. */
export function revive(value: unknown, shape: Shape, exact?: Exact, onPreprocessed?: () => void): unknown {
  return shape === "any" ? value : reshape(value, shape, { scalar: reviveScalar, exact, onPreprocessed });
}

export const isRounded = (value: unknown): boolean => Number.isInteger(value) && !Number.isSafeInteger(value);

const EVERY_ROUNDED: Shape = (value) => (isRounded(value) ? "bigint" : EVERY_PART);
const EVERY_PART: Shape = { values: EVERY_ROUNDED, items: EVERY_ROUNDED };

/** The value at `path`, with a bigint for each integer that decoding rounded. What was sent as a float stays a number. */
export function withExactIntegers(value: unknown, exact: Exact, path: Path): unknown {
  const scalar = (rounded: unknown): unknown => {
    const whole = valueAt(exact(), path);
    return typeof whole === "string" || typeof whole === "bigint" ? BigInt(whole) : rounded;
  };
  return reshape(value, EVERY_ROUNDED, { scalar }, path);
}

export function valueAt(root: unknown, path: readonly PropertyKey[]): unknown {
  return path.reduce((at, key) => (at as Record<PropertyKey, unknown> | undefined)?.[key], root);
}

/** As `typeof`, with names for `null`, arrays, dates and bytes. */
export function kindOf(value: unknown): string {
  if (value instanceof Date) return "date";
  if (value instanceof Uint8Array) return "bytes";
  return value === null ? "null" : Array.isArray(value) ? "array" : typeof value;
}

function reviveScalar(this: Translation, value: unknown, kind: Scalar, path: Path): unknown {
  try {
    if (kind === "bytes") return reviveBytes(value);
    if (kind !== "bigint") return reviveDate(value);
    const rounded = typeof value === "number" && !Number.isSafeInteger(value);
    const whole = rounded && this.exact ? valueAt(this.exact(), path) : value;
    return typeof whole !== "object" && /^-?\d+$/.test(String(whole)) ? BigInt(whole as string) : value;
  } catch {
    // The text may not be base64. The schema will refuse it with a better message.
    return value;
  }
}

function reviveBytes(value: unknown): unknown {
  // Copied, since decoded bytes are a view of the network buffer, which holds other messages too.
  if (value instanceof Uint8Array) return new Uint8Array(value);
  if (typeof value !== "string") return value;
  const binary = atob(value);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes;
}

function reviveDate(value: unknown): unknown {
  // .NET packs a DateTimeOffset as its wall clock and its offset in minutes.
  if (Array.isArray(value) && value[0] instanceof Date) return new Date(+value[0] - Number(value[1]) * 60_000);
  const parts = typeof value === "string" && ISO_DATE.exec(value);
  if (!parts) return value;
  // A time with no zone is read as UTC, as in MessagePack, so the result does not depend on where the server runs.
  const date = new Date(parts[1] && !parts[2] ? `${value}Z` : value);
  return Number.isNaN(+date) ? value : date;
}
