import { toValue } from "../data/points.js";

/** Checks a setting and gives its value. A string may be an attribute's text, which frameworks also put in properties. */
export type SettingParser = (given: unknown, name: string) => unknown;

const UNITS: Record<string, number> = { ms: 1, s: 1e3, m: 6e4, h: 36e5, d: 864e5, w: 6048e5, y: 315576e5 };

export function invalidSetting(name: string, expected: string, given: unknown): never {
  const shown = typeof given === "object" ? JSON.stringify(given) : String(given);
  throw new TypeError(`A chart's ${name} must be ${expected}, not ${shown?.slice(0, 80)}.`);
}

/** A setting that is removed or emptied goes back to its default. */
function parser<T>(read: (given: unknown, name: string) => T) {
  return (fallback?: T): SettingParser =>
    (given, name) =>
      given === undefined || given === null || given === "" ? fallback : read(given, name);
}

function fromJson(given: unknown, name: string): unknown {
  try {
    return typeof given === "string" ? JSON.parse(given) : given;
  } catch {
    return invalidSetting(name, "JSON", given);
  }
}

export const text = parser(String);

export const flag: SettingParser = (given) => given === "" || (Boolean(given) && given !== "false");

export const number = parser((given, name) =>
  Number.isFinite(Number(given)) ? Number(given) : invalidSetting(name, "a number", given),
);

export const duration = parser((given, name) => {
  if (given === "all") return Infinity;
  const [, count = given, unit = "ms"] = /^([\d.]+) ?(ms|[smhdwy])$/.exec(String(given)) ?? [];
  const length = Number(count) * (UNITS[unit] ?? 1);
  return length > 0
    ? length
    : invalidSetting(name, 'milliseconds above zero, or a length such as "30s" or "7d"', given);
});

export const span = parser((given, name) => {
  const ends = fromJson(given, name);
  const [from = Number.NaN, to = Number.NaN] = Array.isArray(ends) ? ends.map((end) => new Date(end).getTime()) : [];
  return from < to ? [from, to] : invalidSetting(name, "two times, the earlier first", given);
});

/** A list of objects, each of which has `key` of the given type. */
export function list(key: string, type: "string" | "number"): SettingParser {
  return parser<unknown[]>((given, name) => {
    const items = fromJson(given, name);
    if (Array.isArray(items) && items.every((item) => typeof item?.[key] === type)) return items;
    return invalidSetting(name, `an array of objects that each have a ${type} as "${key}"`, given);
  })([]);
}

export const callback = parser((given, name) =>
  typeof given === "function" ? given : invalidSetting(name, "a function, set as a property", given),
);

export const iterable = parser((given, name) =>
  Symbol.asyncIterator in Object(given) ? given : invalidSetting(name, "an async iterable, set as a property", given),
);

/** Whatever is not a number is a missing value. */
export const measurement: SettingParser = (given) =>
  toValue(typeof given === "string" ? Number.parseFloat(given) : given);
