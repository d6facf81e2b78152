import type { Labels } from "../../point.js";
import { type Cell, quote, type ReadContext } from "../context.js";
import { type Column, dateTimesOf, numbersOf } from "../table/column.js";
import { isMissing, plainNumber } from "../table/numbers.js";
import { DateResolver } from "./date-resolver.js";
import { midnight, monthNamed, parseDateTime } from "./date-time.js";
import { fromEpoch, isTime, looksLikeEpoch, unitBySize } from "./epoch.js";
import { COMPACT, type TimeSource } from "./find-time.js";
import { LocalTimeConverter } from "./local-time.js";
import { DAY, HOUR } from "./zone.js";

/** A row's time, or NaN. The labels and name tell which series the row belongs to. */
export type RowTimeReader = (row: readonly Cell[], labels: Labels, name: string) => number;

export function rowTimeReader(context: ReadContext, source: TimeSource): RowTimeReader {
  const [first] = source.columns;
  if (source.kind === "none" || !first) return untimed(context);
  if (source.kind === "elapsed") return elapsed(context, source, first);
  const localTimes = new LocalTimeConverter(context, first.name);
  const dates = new DateResolver(context, first.kind === "dateTime" ? dateTimesOf(first) : []);
  const rest = source.columns.slice(1);

  if (source.kind === "parts") {
    const { year, month, day, hour, minute, second, yearday } = source.parts;
    const clocks = source.columns.filter((column) => column.kind === "dateTime");
    const names = source.columns.map((column) => quote(column.name)).join(", ");
    context.note(`The time is made from ${names}. Choose other columns with --time.`);
    const ofDay = timeOfDay(
      clocks.length > 0 ? clocks : [hour, minute, second].filter((column) => column !== undefined),
    );
    return (row, labels, name) => {
      const part = (column: Column | undefined) =>
        column ? plainNumber(row[column.index]) || monthNamed(String(row[column.index])) || NaN : 1;
      const date = midnight(part(year), part(month), part(day)) + (month ? 0 : (part(yearday) - 1) * DAY);
      return localTimes.instant(date + ofDay(row), labels, name);
    };
  }

  const ofDay = timeOfDay(rest);
  const joined = rest[0]?.kind !== "number";
  const unit = source.kind === "epoch" ? source.unit : undefined;
  // A count near 1970 is small in any unit, so the unit is taken from the largest count in the column.
  const usual = unitBySize(source.kind === "epoch" ? Math.max(...numbersOf(first).map(Math.abs)) : 0);
  const spansEpoch = source.kind === "epoch" && !numbersOf(first).some(looksLikeEpoch);
  return (row, labels, name) => {
    const cell = row[first.index];
    if (source.kind === "epoch") {
      const count = plainNumber(cell);
      if (unit === "excel") return localTimes.instant(fromEpoch(count, unit), labels, name);
      if (!Number.isNaN(count)) return fromEpoch(count, unit ?? (spansEpoch || count < 1e9 ? usual : undefined));
    }
    let text = String(cell ?? "");
    if (source.kind === "compact") text = text.replace(COMPACT, compactToIso);
    if (joined) for (const column of rest) text += ` ${row[column.index] ?? ""}`;
    const dateTime =
      parseDateTime(text) ??
      (rest.length > 0 ? parseDateTime(text.replace(/[ T]0?0:00(?::00)?(?= \d)/, "")) : undefined);
    if (!dateTime) return rest.length === 0 && looksLikeEpoch(plainNumber(cell)) ? fromEpoch(plainNumber(cell)) : NaN;
    if (isMissing(cell)) return NaN;
    const wall = dates.wall(dateTime) + (joined ? 0 : ofDay(row));
    return Number.isNaN(dateTime.offset) ? localTimes.instant(wall, labels, name) : wall - dateTime.offset;
  };
}

function compactToIso(_: string, year: string, month = "01", day = "01", hour?: string, minute = "00", second = "00") {
  return `${year}-${month}-${day}${hour ? ` ${hour}:${minute}:${second}` : ""}`;
}

/** From a column of text, from hour, minute and second, or from one number such as 1430. */
function timeOfDay([hour, minute, second]: Column[]): (row: readonly Cell[]) => number {
  if (!hour) return () => 0;
  if (hour.kind !== "number") return (row) => parseDateTime(String(row[hour.index]))?.clock ?? NaN;
  const packed = !minute && numbersOf(hour).some((number) => number > 24);
  return (row) => {
    const part = (column: Column | undefined) => (column ? plainNumber(row[column.index]) : 0);
    const hours = packed ? Math.floor(part(hour) / 100) : part(hour);
    const clock = hours * HOUR + (packed ? part(hour) % 100 : part(minute)) * 60_000 + part(second) * 1000;
    return clock >= 0 && clock <= DAY ? clock : NaN;
  };
}

function elapsed(
  context: ReadContext,
  { unit }: Extract<TimeSource, { kind: "elapsed" }>,
  column: Column,
): RowTimeReader {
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

/** For rows with no time. In a file, the time advances by a second whenever a series repeats. */
function untimed(context: ReadContext): RowTimeReader {
  const seen = new Map<Labels, Set<string>>();
  let time = 0;
  if (!context.isBody && !context.options.time) {
    const reading = context.live ? "each row gets its arrival time" : "rows are a second apart from 1970-01-01T00:00Z";
    context.note(`No time was found, so ${reading}. If a column has it, name it with --time.`);
  }
  return (_, labels, name) => {
    if (context.usesArrivalTime) return context.now();
    if (seen.get(labels)?.has(name) || seen.size > 10_000 || (seen.get(labels)?.size ?? 0) > 10_000) {
      seen.clear();
      time += 1000;
    }
    seen.set(labels, (seen.get(labels) ?? new Set<string>()).add(name));
    return time;
  };
}
