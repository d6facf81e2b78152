import type { DateOrder } from "../types.js";
import { HOUR, parseOffset } from "./zone.js";

/** A date, a time of day or both, as written. A part that is absent is NaN. */
export interface Stamp {
  year: number;
  month: number;
  day: number;
  /** Milliseconds since midnight. */
  clock: number;
  offset: number;
  /** Set for a date such as 01/02/03, whose first, second and third numbers are then in month, day and year. */
  loose: string | undefined;
}

const ISO = /^(\d{4})-(\d\d)-(\d\d)[T ](\d\d):([0-5]\d):([0-5]\d)(\.\d+)?(Z|[+-]\d\d:\d\d)?$/;
const COMPACT = /^(\d{4})-?(\d\d)-?(\d\d)[T_ -](\d\d)-?(\d\d)(?:-?(\d\d)(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?$/;
const CLOCK =
  /(?:^|[\sT_,:@-])(\d{1,2})(?::(\d\d)(?::(\d\d)(?:[.,:](\d+))?)?|(?<=\s\d+)[.h](\d\d)(?:\.(\d\d))?$|(?=\s?[ap]m\b))\s*(?:([ap])\.?\s?m\b\.?)?\s*((?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?(?: [A-Z]{3,4}\b)?|[a-z]{1,4}\b)?/i;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+/i;
// English, German, French, Spanish, Italian, Portuguese and Dutch.
const MONTHS = [
  "jan|jän|ene|gen",
  "feb|fév|fev",
  "mar|mär|mrz|mrt|maa",
  "apr|avr|abr",
  "may|mai|mei|mag",
  "jun|juin|giu",
  "jul|juil|lug",
  "aug|aoû|aou|ago",
  "sep|set",
  "oct|okt|ott|out",
  "nov",
  "dec|dez|déc|dic",
].map((names) => new RegExp(`^(?:${names})`, "i"));

export function parseStamp(text: string): Stamp | undefined {
  const iso = ISO.exec(text) ?? COMPACT.exec(text);
  if (iso) {
    const clock = clockOf(Number(iso[4]), Number(iso[5]), Number(iso[6] ?? 0), Number(iso[7] ?? 0));
    const offset = iso[8] === undefined ? NaN : iso[8] === "Z" ? 0 : parseOffset(iso[8]);
    if (Number.isNaN(clock) || offset === undefined) return undefined;
    return { year: Number(iso[1]), month: Number(iso[2]), day: Number(iso[3]), clock, offset, loose: undefined };
  }
  if (text.length > 80 || !/\d/.test(text)) return undefined;
  const stamp: Stamp = { year: NaN, month: NaN, day: NaN, clock: NaN, offset: NaN, loose: undefined };
  let rest = text.replace(/^['[]|\s*\([a-z ]+\)$|\[[\w/]+\]$|\]$/gi, "");
  const match = CLOCK.exec(rest);
  if (match) {
    const [whole, hours, minutes = match[5] ?? 0, seconds = match[6] ?? 0, fraction = 0, , , half, zone] = match;
    const hour = half && Number(hours) <= 12 ? (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hours);
    stamp.clock = clockOf(hour, Number(minutes), Number(seconds), Number(`0.${fraction}`));
    const offset = zone === undefined || /^(?:uhr|h)$/i.test(zone) ? NaN : parseOffset(zone.split(" ")[0] ?? "");
    if (Number.isNaN(stamp.clock) || offset === undefined) return undefined;
    stamp.offset = offset;
    rest = `${rest.slice(0, match.index)} ${rest.slice(match.index + whole.length)}`.replace(/(?:\sat|[,-])?\s*$/, "");
    if (rest.trim() === "") return stamp;
  }
  return readDate(rest.trim().replace(WEEKDAY, ""), stamp) ? stamp : undefined;
}

function clockOf(hour: number, minute: number, second: number, fraction: number): number {
  const clock = hour * HOUR + minute * 60_000 + second * 1000 + Math.round(fraction * 1e9) / 1e6;
  return minute > 59 || second > 60 || clock > 24 * HOUR ? NaN : clock;
}

function readDate(text: string, stamp: Stamp): boolean {
  const set = (year: unknown, month: unknown, day: unknown = 1) => {
    stamp.year = Number(year);
    stamp.month = Number(month);
    stamp.day = Number(day);
    return stamp.month >= 1 && stamp.month <= (stamp.loose ? 99 : 12) && stamp.day >= 1 && stamp.day <= 31;
  };
  let match = /^([12]\d{3})(?:[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)[日.]?|[-/M](\d\d?))$/.exec(text);
  if (match) return set(match[1], match[2] ?? match[4], match[3]);
  match = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?([12]\d{3}|\d\d)$/.exec(text);
  if (match) {
    stamp.loose = match[2];
    return set(match[4], match[1], match[3]);
  }
  match = /^(\d\d?)[-/]([12]\d{3})$/.exec(text);
  if (match) return set(match[2], match[1]);
  match = /^([12]\d{3})[- ]?Q([1-4])$/.exec(text);
  if (match) return set(match[1], Number(match[2]) * 3 - 2);
  match =
    /^(?:(\d{1,4})(?:st|nd|rd|th)?[-/. ]*)?(\p{L}{3,10})[-/., ]*(?:(\d\d?)(?:st|nd|rd|th)?(?:[-/, ]+|$))?(\d{4}|\d\d)?$/u.exec(
      text,
    );
  const month = match ? monthNamed(match[2] ?? "") : 0;
  if (!match || month === 0) return false;
  const [, before, , after, last] = match;
  if (before?.length === 4) return set(before, month, after);
  if (before && (after ?? last)) return set(fullYear(Number(last ?? after)), month, before);
  if (last) return set(fullYear(Number(last)), month, after);
  // Excel writes January 2024 as Jan-24, while syslog's "Jan 24" comes with a time of day.
  if (Number.isNaN(stamp.clock))
    return text.includes("-") && after?.length === 2 && set(fullYear(Number(after)), month);
  return set(NaN, month, before ?? after);
}

/** From 1, or 0. */
export function monthNamed(name: string): number {
  return MONTHS.findIndex((pattern) => pattern.test(name)) + 1;
}

function fullYear(year: number): number {
  return year >= 100 ? year : year + (year < 69 ? 2000 : 1900);
}

/** The wall at the start of a date, or NaN if there is no such date. */
export function midnight(year: number, month: number, day: number): number {
  if (!(month >= 1 && month <= 12 && day >= 1)) return NaN;
  const wall = Date.UTC(fullYear(year), month - 1, day);
  return day > 28 && wall >= Date.UTC(fullYear(year), month, 1) ? NaN : wall;
}

export function looseMidnight({ month: first, day: second, year: third }: Stamp, order: DateOrder): number {
  if (order === "ymd") return third > 31 ? NaN : midnight(first, second, third);
  return order === "dmy" ? midnight(third, second, first) : midnight(third, first, second);
}
