import { formatDigits, formatNumber, NO_VALUE, tickDigits, withUnit } from "../../charts/shared/format.js";

const whole = new Intl.NumberFormat(undefined, { maximumFractionDigits: 0 });
const oneDecimal = new Intl.NumberFormat(undefined, { maximumFractionDigits: 1 });
const dates = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });
const moments = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium", hourCycle: "h23" });
const times = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
const PREFIXES = ["", "k", "M", "G", "T", "P"];
const DAY = 86_400_000;

export const isBytes = (unit: string): boolean => unit === "B" || unit === "B/s";

/** Bytes are scaled by powers of 1,000, so that an axis with round ticks has round labels. Ticks are `step` apart. */
export function formatValue(value: number | null, unit: string, step?: number): string {
  if (value === null) return NO_VALUE;
  if (unit === "%" && Math.abs(value) >= 1) return `${oneDecimal.format(value)}%`;
  if (!isBytes(unit)) return withUnit(formatNumber(value), unit);
  // An amount of bytes gets more digits than a rate, since often only its last digits change.
  const digits = step ? tickDigits(value, step) : unit === "B" ? 6 : 3;
  // Rounded first, or what is nearly a megabyte would be 1,000 kB.
  let [amount, power] = [Number(value.toPrecision(digits)), 0];
  for (; Math.abs(amount) >= 1000 && power < PREFIXES.length - 1; power++) amount /= 1000;
  return `${formatDigits(amount, digits)} ${PREFIXES[power]}${unit}`;
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${whole.format(count)} ${count === 1 ? noun : plural}`;
}

/** In its largest whole unit. */
export function formatDuration(millis: number): string {
  if (millis >= 2 * DAY) return counted(Math.floor(millis / DAY), "day");
  if (millis >= 3_600_000) return counted(Math.floor(millis / 3_600_000), "hour");
  return millis >= 60_000 ? counted(Math.floor(millis / 60_000), "minute") : counted(millis / 1000, "second");
}

export function formatMoment(time: number): string {
  return (dates.format(time) === dates.format() ? times : moments).format(time);
}

export function formatSpan(from: number, to: number): string {
  return (to - from > 3 * DAY ? dates : moments).formatRange(from, to);
}
