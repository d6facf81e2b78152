import type { Shape } from "../contract/shape.js";

const DAY_MS = 86_400_000;
const DAYS_BEFORE_1970 = 719_162;
const LAST_DAY = 3_652_058;
const TICKS_PER_SECOND = 10_000_000n;
const TIME_SPAN = /^(-)?(?:(\d+)\.)?(\d+):(\d+)(?::(\d+)(?:\.(\d{1,7}))?)?$/;

/** Converts only a number's text. `Number` would make 0 of `""` or `[]`, which the schema should refuse. */
const toNumber = (value: unknown): unknown =>
  typeof value === "string" && /^[-\d.IN]/.test(value) ? Number(value) : value;

/**
 * A `DateTime` as a `Date`, which JSON has in .NET's text: `10:20:15Z` and `10:20:15.5Z`, with no trailing zeros.
 *
 * @example
 * const Order = z.object({ placedAt: withShape(z.date(), dateTime) });
 */
export const dateTime: Shape = {
  convert: (value, _packing, inner) => inner(value, "date"),
  writeDates: (value) => (value instanceof Date ? (value.toJSON()?.replace(/\.?0*Z$/, "Z") ?? null) : value),
};

/** A `decimal` as a number. MessagePack has it as text. */
export const decimal: Shape = { convert: (value, packing) => (packing ? String(value) : toNumber(value)) };

/** A number that JSON may have in quotes. */
export const quoted: Shape = { convert: toNumber };

/** A `float` with the digits that JSON gives it: 0.1, where MessagePack's 32 bits read as 0.10000000149011612. */
export const single: Shape = {
  convert(value, packing) {
    if (packing || typeof value !== "number") return value;
    for (let digits = 1; digits <= 9; digits++) {
      const short = Number(value.toPrecision(digits));
      if (Math.fround(short) === value) return short;
    }
    return value;
  },
};

/** A `char` as a string. MessagePack has its code. */
export const char: Shape = {
  convert(value, packing) {
    if (packing) return typeof value === "string" && value.length === 1 ? value.charCodeAt(0) : value;
    return isWithin(value, 0xffff) ? String.fromCharCode(value) : value;
  },
};

/** An `ArraySegment<byte>` as the numbers that JSON has. MessagePack has bytes. */
export const byteSegment: Shape = {
  convert(value, packing) {
    if (packing) return Array.isArray(value) ? Uint8Array.from(value) : value;
    return value instanceof Uint8Array ? [...value] : value;
  },
};

/** A `DateOnly` as `2024-01-31`. MessagePack has the days since the year 1. */
export const dateOnly: Shape = {
  convert(value, packing) {
    if (packing) {
      const day = Date.parse(`${value}T00:00:00Z`) / DAY_MS + DAYS_BEFORE_1970;
      return Number.isNaN(day) ? value : day;
    }
    return isWithin(value, LAST_DAY) ? new Date((value - DAYS_BEFORE_1970) * DAY_MS).toISOString().slice(0, 10) : value;
  },
};

function isWithin(value: unknown, last: number): value is number {
  return Number.isInteger(value) && (value as number) >= 0 && (value as number) <= last;
}

/** A `TimeSpan` or `TimeOnly` as `[-][d.]hh:mm:ss[.fffffff]`. MessagePack has ticks. */
export const timeSpan: Shape = {
  convert(value, packing, inner) {
    if (packing) return toTicks(value);
    const ticks = typeof value === "number" ? inner(value, "bigint") : value;
    return typeof ticks === "bigint" ? fromTicks(ticks) : value;
  },
};

function toTicks(value: unknown): unknown {
  const parts = TIME_SPAN.exec(String(value));
  if (!parts) return value;
  const [, minus, days = 0, hours = 0, minutes = 0, seconds = 0, fraction = ""] = parts;
  const whole = ((+days * 24 + +hours) * 60 + +minutes) * 60 + +seconds;
  const ticks = BigInt(whole) * TICKS_PER_SECOND + BigInt(fraction.padEnd(7, "0"));
  return minus ? -ticks : ticks;
}

function fromTicks(ticks: bigint): string {
  if (ticks < 0n) return `-${fromTicks(-ticks)}`;
  const seconds = ticks / TICKS_PER_SECOND;
  const fraction = ticks % TICKS_PER_SECOND;
  const days = seconds / 86_400n;
  const clock = [(seconds / 3600n) % 24n, (seconds / 60n) % 60n, seconds % 60n].map((n) => `${n}`.padStart(2, "0"));
  return `${days ? `${days}.` : ""}${clock.join(":")}${fraction ? `.${`${fraction}`.padStart(7, "0")}` : ""}`;
}

/**
 * An enum, which MessagePack has by name. `values` gives the program's value for each of those names, and may be a
 * TypeScript enum.
 *
 * @example
 * const Status = { Open: 0, Paid: 1 } as const;
 * const status = withShape(z.enum(Status), enumeration(Status));
 */
export function enumeration(values: Readonly<Record<string, string | number>>): Shape {
  // A TypeScript enum also maps each number back to its name.
  const members = Object.entries(values).filter(([name]) => !/^-?\d+$/.test(name));
  const byName = new Map(members);
  const names = new Map(members.map(([name, value]) => [value, name]));
  const isNumeric = typeof members[0]?.[1] !== "string";
  return {
    convert(value, packing) {
      if (!packing && typeof value !== "string") return value;
      // Flags are joined by commas, and a value with no name is written as digits.
      const parts = typeof value === "string" ? value.split(", ") : [value as number];
      if (packing) return parts.map((part) => names.get(part) ?? part).join(", ");
      const read = parts.map((part) => byName.get(part as string) ?? part);
      if (!isNumeric) return read.join(", ");
      if (!read.every((flag) => /^-?\d+$/.test(`${flag}`))) return value;
      // Named flags may share bits, and a bitwise or of numbers would keep only 32.
      return Number(read.reduce((all, flag) => all | BigInt(flag), 0n));
    },
  };
}
