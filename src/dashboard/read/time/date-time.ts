import type { DateOrder } from "../types.js";
import { HOUR, parseOffset } from "./zone.js";

/** A date, a time of day or both, as written. A part that is absent is NaN. */
export interface DateTimeParts {
  year: number;
  month: number;
  day: number;
  /** Milliseconds since midnight. */
  clock: number;
  offset: number;
  /** Set for a date such as 01/02/03, whose first, second and third numbers are then in month, day and year. */
  ambiguousSeparator: string | undefined;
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

export function parseDateTime(text: string): DateTimeParts | undefined {
  const iso = ISO.exec(text) ?? COMPACT.exec(text);
  if (iso) {
    const clock = clockOf(Number(iso[4]), Number(iso[5]), Number(iso[6] ?? 0), Number(iso[7] ?? 0));
    const offset = iso[8] === undefined ? NaN : iso[8] === "Z" ? 0 : parseOffset(iso[8]);
    if (Number.isNaN(clock) || offset === undefined) return undefined;
    return {
      year: Number(iso[1]),
      month: Number(iso[2]),
      day: Number(iso[3]),
      clock,
      offset,
      ambiguousSeparator: undefined,
    };
  }
  if (text.length > 80 || !/\d/.test(text)) return undefined;
  const dateTime: DateTimeParts = {
    year: NaN,
    month: NaN,
    day: NaN,
    clock: NaN,
    offset: NaN,
    ambiguousSeparator: undefined,
  };
  let rest = text.replace(/^['[]|\s*\([a-z ]+\)$|\[[\w/]+\]$|\]$/gi, "");
  const match = CLOCK.exec(rest);
  if (match) {
    const [whole, hours, minutes = match[5] ?? 0, seconds = match[6] ?? 0, fraction = 0, , , half, zone] = match;
    const hour = half && Number(hours) <= 12 ? (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hours);
    dateTime.clock = clockOf(hour, Number(minutes), Number(seconds), Number(`0.${fraction}`));
    const offset = zone === undefined || /^(?:uhr|h)$/i.test(zone) ? NaN : parseOffset(zone.split(" ")[0] ?? "");
    if (Number.isNaN(dateTime.clock) || offset === undefined) return undefined;
    dateTime.offset = offset;
    rest = `${rest.slice(0, match.index)} ${rest.slice(match.index + whole.length)}`.replace(/(?:\sat|[,-])?\s*$/, "");
    if (rest.trim() === "") return dateTime;
  }
  return readDate(rest.trim().replace(WEEKDAY, ""), dateTime) ? dateTime : undefined;
}

function clockOf(hour: number, minute: number, second: number, fraction: number): number {
  const clock = hour * HOUR + minute * 60_000 + second * 1000 + Math.round(fraction * 1e9) / 1e6;
  return minute > 59 || second > 60 || clock > 24 * HOUR ? NaN : clock;
}

function readDate(text: string, dateTime: DateTimeParts): boolean {
  const set = (year: unknown, month: unknown, day: unknown = 1) => {
    dateTime.year = Number(year);
    dateTime.month = Number(month);
    dateTime.day = Number(day);
    return (
      dateTime.month >= 1 &&
      dateTime.month <= (dateTime.ambiguousSeparator ? 99 : 12) &&
      dateTime.day >= 1 &&
      dateTime.day <= 31
    );
  };
  let match = /^([12]\d{3})(?:[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)[日.]?|[-/M](\d\d?))$/.exec(text);
  if (match) return set(match[1], match[2] ?? match[4], match[3]);
  match = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?([12]\d{3}|\d\d)$/.exec(text);
  if (match) {
    dateTime.ambiguousSeparator = match[2];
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
  if (Number.isNaN(dateTime.clock))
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

/** The start of a date in milliseconds, as if it were UTC, or NaN if there is no such date. */
export function midnight(year: number, month: number, day: number): number {
  if (!(month >= 1 && month <= 12 && day >= 1)) return NaN;
  const wall = Date.UTC(fullYear(year), month - 1, day);
  return day > 28 && wall >= Date.UTC(fullYear(year), month, 1) ? NaN : wall;
}

export function ambiguousMidnight({ month: first, day: second, year: third }: DateTimeParts, order: DateOrder): number {
  if (order === "ymd") return third > 31 ? NaN : midnight(first, second, third);
  return order === "dmy" ? midnight(third, second, first) : midnight(third, first, second);
}
