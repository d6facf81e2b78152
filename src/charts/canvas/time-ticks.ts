import type { Span } from "../data/points.js";
import { multiples } from "../shared/scale.js";

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const YEAR = 365.25 * DAY;
const MONTH = YEAR / 12;

const STEPS: readonly (readonly [unit: number, count: number])[] = (
  [
    [1, [1, 2, 5, 10, 20, 50, 100, 200, 500]],
    [SECOND, [1, 2, 5, 10, 15, 30]],
    [MINUTE, [1, 2, 5, 10, 15, 30]],
    [HOUR, [1, 2, 3, 6, 12]],
    [DAY, [1, 2, 7, 14]],
    [MONTH, [1, 2, 3, 6]],
    [YEAR, [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 10_000, 100_000]],
  ] as const
).flatMap(([unit, counts]) => counts.map((count) => [unit, count] as const));

const MINUTES = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" } as const;
const SECONDS = { ...MINUTES, second: "2-digit" } as const;
const DATE = { year: "numeric", month: "short", day: "numeric" } as const;
const STYLES = {
  millisecond: { minute: "2-digit", second: "2-digit", fractionalSecondDigits: 3 },
  second: SECONDS,
  minute: MINUTES,
  day: { month: "short", day: "numeric" },
  month: { month: "short", year: "numeric" },
  year: { year: "numeric" },
  date: DATE,
  moment: { ...DATE, ...SECONDS },
  instant: { ...DATE, ...SECONDS, fractionalSecondDigits: 3 },
} as const;
const formats: Partial<Record<keyof typeof STYLES, Intl.DateTimeFormat>> = {};

function format(time: number, style: keyof typeof STYLES): string {
  formats[style] ??= new Intl.DateTimeFormat(undefined, STYLES[style]);
  return Math.abs(time) <= 864e13 ? formats[style].format(time) : "";
}

const isMidnight = (time: number): boolean => new Date(time).setHours(0, 0, 0, 0) === time;

/** A point's time in full, on a chart that is `length` milliseconds wide. */
export function formatTime(time: number, length: number): string {
  if (length > 7 * DAY && isMidnight(time)) return format(time, "date");
  return format(time, length <= 5 * MINUTE && time % SECOND !== 0 ? "instant" : "moment");
}

/** Times that are round on the local clock and calendar, about `spacing` milliseconds apart or more, with labels. */
export function timeTicks([from, to]: Span, spacing: number): { time: number; label: string }[] {
  const [unit, count] = STEPS.find(([it, times]) => it * times >= spacing) ?? [YEAR, 1e6];
  const times = unit < HOUR ? onClock(from, to, unit * count) : onCalendar(from, to, unit, count);
  return times.map((time) => ({ time, label: format(time, styleOf(time, unit)) }));
}

function styleOf(time: number, unit: number): keyof typeof STYLES {
  if (unit < MINUTE) return unit < SECOND ? "millisecond" : "second";
  if (unit < DAY) return isMidnight(time) ? "day" : "minute";
  return unit === DAY ? "day" : unit === MONTH ? "month" : "year";
}

function onClock(from: number, to: number, step: number): number[] {
  const offset = new Date(to).getTimezoneOffset() * MINUTE;
  return multiples(from - offset, to - offset, step).map((time) => time + offset);
}

/** Steps through the calendar instead of adding a fixed length, since days, months and years vary in length. */
function onCalendar(from: number, to: number, unit: number, count: number): number[] {
  const date = new Date(from);
  const floor = (value: number): number => Math.floor(value / count) * count;
  const times: number[] = [];
  date.setHours(0, 0, 0, 0);
  if (unit >= MONTH) date.setMonth(unit === YEAR ? 0 : floor(date.getMonth()), 1);
  if (unit === YEAR) date.setFullYear(floor(date.getFullYear()));
  if (unit === DAY) {
    // Counted from a Monday, so that weeks start on one and ticks stay put as the chart scrolls.
    const day = Math.round((date.getTime() - date.getTimezoneOffset() * MINUTE) / DAY) - 4;
    date.setDate(date.getDate() - (day - floor(day)));
  }
  for (let steps = 0; ; steps += count) {
    const tick = new Date(date);
    if (unit === HOUR) tick.setHours(steps);
    else if (unit === DAY) tick.setDate(date.getDate() + steps);
    else tick.setMonth(date.getMonth() + steps * (unit === YEAR ? 12 : 1));
    const time = tick.getTime();
    if (!(time <= to)) return times;
    if (time >= from && time !== times.at(-1)) times.push(time);
  }
}
