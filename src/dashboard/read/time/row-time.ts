import type { Labels } from "../../point.js";
import { type Cell, type Context, quote } from "../context.js";
import { type Column, numbersOf, stampsOf } from "../table/column.js";
import { isMissing, plainNumber } from "../table/numbers.js";
import { Calendar } from "./date-resolver.js";
import { midnight, monthNamed, parseStamp } from "./date-time.js";
import { fromEpoch, isTime, looksLikeEpoch, unitBySize } from "./epoch.js";
import { COMPACT, type TimeSource } from "./find-time.js";
import { WallClock } from "./local-time.js";
import { DAY, HOUR } from "./zone.js";

/** A row's time, or NaN. The labels and name tell which series the row belongs to. */
export type Clock = (row: readonly Cell[], labels: Labels, name: string) => number;

export function clockFor(context: Context, source: TimeSource): Clock {
  const [first] = source.columns;
  if (source.kind === "none" || !first) return untimed(context);
  if (source.kind === "elapsed") return elapsed(context, source, first);
  const walls = new WallClock(context, first.name);
  const calendar = new Calendar(context, first.kind === "stamp" ? stampsOf(first) : []);
  const rest = source.columns.slice(1);

  if (source.kind === "parts") {
    const { year, month, day, hour, minute, second, yearday } = source.parts;
    const clocks = source.columns.filter((column) => column.kind === "stamp");
    const names = source.columns.map((column) => quote(column.name)).join(", ");
    context.note(`The time is made from ${names}. Choose other columns with --time.`);
    const ofDay = timeOfDay(
      clocks.length > 0 ? clocks : [hour, minute, second].filter((column) => column !== undefined),
    );
    return (row, labels, name) => {
      const part = (column: Column | undefined) =>
        column ? plainNumber(row[column.index]) || monthNamed(String(row[column.index])) || NaN : 1;
      const date = midnight(part(year), part(month), part(day)) + (month ? 0 : (part(yearday) - 1) * DAY);
      return walls.instant(date + ofDay(row), labels, name);
    };
  }

  const ofDay = timeOfDay(rest);
  const joined = rest[0]?.kind !== "number";
  const unit = source.kind === "epoch" ? source.unit : undefined;
  // Counts near 1970 are small in any unit, so their size says nothing; the largest speaks for them.
  const usual = unitBySize(source.kind === "epoch" ? Math.max(...numbersOf(first).map(Math.abs)) : 0);
  const spansEpoch = source.kind === "epoch" && !numbersOf(first).some(looksLikeEpoch);
  return (row, labels, name) => {
    const cell = row[first.index];
    if (source.kind === "epoch") {
      const count = plainNumber(cell);
      if (unit === "excel") return walls.instant(fromEpoch(count, unit), labels, name);
      if (!Number.isNaN(count)) return fromEpoch(count, unit ?? (spansEpoch || count < 1e9 ? usual : undefined));
    }
    let text = String(cell ?? "");
    if (source.kind === "compact") text = text.replace(COMPACT, spellCompact);
    if (joined) for (const column of rest) text += ` ${row[column.index] ?? ""}`;
    const stamp =
      parseStamp(text) ?? (rest.length > 0 ? parseStamp(text.replace(/[ T]0?0:00(?::00)?(?= \d)/, "")) : undefined);
    if (!stamp) return rest.length === 0 && looksLikeEpoch(plainNumber(cell)) ? fromEpoch(plainNumber(cell)) : NaN;
    if (isMissing(cell)) return NaN;
    const wall = calendar.wall(stamp) + (joined ? 0 : ofDay(row));
    return Number.isNaN(stamp.offset) ? walls.instant(wall, labels, name) : wall - stamp.offset;
  };
}

function spellCompact(_: string, year: string, month = "01", day = "01", hour?: string, minute = "00", second = "00") {
  return `${year}-${month}-${day}${hour ? ` ${hour}:${minute}:${second}` : ""}`;
}

/** From a column of text, from hour, minute and second, or from one number such as 1430. */
function timeOfDay([hour, minute, second]: Column[]): (row: readonly Cell[]) => number {
  if (!hour) return () => 0;
  if (hour.kind !== "number") return (row) => parseStamp(String(row[hour.index]))?.clock ?? NaN;
  const packed = !minute && numbersOf(hour).some((number) => number > 24);
  return (row) => {
    const part = (column: Column | undefined) => (column ? plainNumber(row[column.index]) : 0);
    const hours = packed ? Math.floor(part(hour) / 100) : part(hour);
    const clock = hours * HOUR + (packed ? part(hour) % 100 : part(minute)) * 60_000 + part(second) * 1000;
    return clock >= 0 && clock <= DAY ? clock : NaN;
  };
}

function elapsed(context: Context, { unit }: Extract<TimeSource, { kind: "elapsed" }>, column: Column): Clock {
  const start = context.live ? "the first row's arrival" : "1970-01-01T00:00Z";
  const fix = "Give another unit with --epoch, or --time none if it is a measurement.";
  context.note(`${quote(column.name)} is read as time elapsed in ${unit}, counted from ${start}. ${fix}`);
  let origin = context.live ? NaN : 0;
  return (row) => {
    const offset = fromEpoch(plainNumber(row[column.index]), unit);
    if (!isTime(origin)) origin = context.now() - offset;
    return origin + offset;
  };
}

/** In a file, the clock moves on a second whenever a series comes round again. */
function untimed(context: Context): Clock {
  const seen = new Map<Labels, Set<string>>();
  let time = 0;
  if (!context.isBody && !context.options.time) {
    const reading = context.live ? "each row gets its arrival time" : "rows are a second apart from 1970-01-01T00:00Z";
    context.note(`No time was found, so ${reading}. If a column has it, name it with --time.`);
  }
  return (_, labels, name) => {
    if (context.arriving) return context.now();
    if (seen.get(labels)?.has(name) || seen.size > 10_000 || (seen.get(labels)?.size ?? 0) > 10_000) {
      seen.clear();
      time += 1000;
    }
    seen.set(labels, (seen.get(labels) ?? new Set<string>()).add(name));
    return time;
  };
}
