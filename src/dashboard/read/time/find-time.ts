import { quote, type ReadContext } from "../context.js";
import { type Column, dateTimesOf, most, named, numbersOf } from "../table/column.js";
import { PARTS, type TimePart } from "../table/name-hints.js";
import type { EpochUnit } from "../types.js";
import { monthNamed } from "./date-time.js";
import { looksLikeEpoch } from "./epoch.js";

/** Where a row's time is. */
export type TimeSource =
  | { kind: "none"; columns: Column[] }
  /** Text: one column, or a date, a time of day and perhaps AM or PM. */
  | { kind: "dateTime"; columns: Column[] }
  /** Digits such as 20240131, perhaps with a time of day. */
  | { kind: "compact"; columns: Column[] }
  | { kind: "epoch"; columns: Column[]; unit: EpochUnit | undefined }
  | { kind: "elapsed"; columns: Column[]; unit: EpochUnit }
  | { kind: "parts"; columns: Column[]; parts: Partial<Record<TimePart, Column>> };

export const COMPACT = /^((?:1[7-9]|20)\d\d)(?:(0[1-9]|1[0-2])(?:([0-3]\d)(?:([0-2]\d)(?:([0-5]\d)([0-5]\d)?)?)?)?)?$/;
const LIMITS = { year: 2200, month: 12, day: 31, hour: 2400, minute: 59, second: 60, yearday: 366, other: 53 };

export function findTime(context: ReadContext, all: Column[], taken: ReadonlySet<Column>): TimeSource {
  const { time } = context.options;
  const forced = time !== undefined && time.length > 0;
  const columns = forced
    ? named(context, all, "--time", time)
    : all.filter((column) => !taken.has(column) && !column.hints.label && !/^_(?:start|stop)$/.test(column.name));
  const parts = partsOf(columns);
  const dateTimes = columns.filter((column) => column.kind === "dateTime");
  // 18.05.00 could be a date, but not in a column named "time" that has a date beside it.
  const dotted = columns.filter(
    (column) =>
      column.hints.time === 3 &&
      dateTimes.some((other) => other !== column && other.hints.date) &&
      most(column.cells, (cell) => /^[0-2]?\d\.[0-5]\d\.[0-5]\d$/.test(String(cell))),
  );
  const clocks = dateTimes.filter((column) =>
    most(dateTimesOf(column).slice(0, 20), (dateTime) => Number.isNaN(dateTime.month)),
  );
  clocks.push(...dotted);
  const ranked = columns.toSorted((a, b) => Math.min(b.hints.time, 2) - Math.min(a.hints.time, 2));
  const withClock = (date: Column | undefined): Column[] => {
    const clock = clocks.find((column) => column.index > (date?.index ?? -1)) ?? clocks[0];
    const half = clock && all[clock.index + 1];
    const rest = clock && half && most(half.cells, (cell) => /^[ap]m$/i.test(String(cell))) ? [clock, half] : [clock];
    return [date, ...rest].filter((column) => column !== undefined);
  };

  const found: TimeSource[] = [];
  for (const column of ranked) {
    if (clocks.includes(column) || (column.hints.part && parts[column.hints.part] === column)) continue;
    const source =
      column.kind === "dateTime"
        ? { kind: "dateTime" as const, columns: [column] }
        : numeric(context, column, all, forced);
    if (!source) continue;
    const dateOnly =
      source.kind === "dateTime"
        ? dateTimesOf(column)
            .slice(0, 50)
            .every((dateTime) => !dateTime.clock)
        : source.kind === "compact";
    if (dateOnly) source.columns = withClock(column);
    const hour = parts.hour ?? columns.find((other) => other !== column && other.hints.time === 3 && isHhmm(other));
    if (dateOnly && source.columns.length === 1 && hour)
      source.columns = [column, hour, ...(parts.minute ? [parts.minute] : [])];
    found.push(source);
  }
  const absolute = found.filter((source) => source.kind !== "elapsed");
  // A column named like a timestamp is preferred to a date beside it.
  const best = absolute.find((source) => source.columns.some((column) => column.hints.time === 3)) ?? absolute[0];
  if (best) return best;
  if (parts.year) {
    const used = PARTS.flatMap((part) => (part === "other" ? [] : (parts[part] ?? [])));
    return { kind: "parts", parts, columns: [...used, ...clocks.slice(0, 1)] };
  }
  if (clocks.length > 0) return { kind: "dateTime", columns: withClock(undefined) };
  if (found[0]) return found[0];
  if (forced && columns.length > 0) return { kind: "dateTime", columns };
  return { kind: "none", columns: [] };
}

/** The columns that hold a year, a month and so on, by name and by range. */
export function partsOf(columns: Column[]): Partial<Record<TimePart, Column>> {
  const parts: Partial<Record<TimePart, Column>> = {};
  for (const column of columns) {
    // A second "mm" is the minute.
    const part = column.hints.part === "month" && parts.hour && parts.month ? "minute" : column.hints.part;
    if (!part || parts[part] || (part === "minute" && !parts.hour) || (part === "second" && !parts.minute)) continue;
    if (part === "month" && /^mm$/i.test(column.name) && !parts.year) continue;
    const fits = (cell: unknown) =>
      (/^\d+(?:\.0+)?$/.test(String(cell)) && Number(cell) <= LIMITS[part]) ||
      (part === "month" && monthNamed(String(cell)) > 0 && !/\d/.test(String(cell)));
    if (most(column.cells, fits)) parts[part] = column;
  }
  return parts;
}

function isHhmm(column: Column): boolean {
  return most(column.cells, (cell) => /^(?:[0-2]?\d?[0-5]\d|\d)$/.test(String(cell)));
}

function numeric(context: ReadContext, column: Column, all: Column[], forced: boolean): TimeSource | undefined {
  const { hints, name } = column;
  const first = column.index === 0 && all.length > 1;
  const unnamed = /^(?:column \d+)?$/.test(name);
  if (column.kind !== "number" || !(forced || hints.time || hints.elapsed || first || unnamed)) return undefined;
  const numbers = numbersOf(column);
  const columns = [column];
  const sure = forced || hints.time >= 2;
  const rising = most(numbers, (number, at) => at === 0 || number >= (numbers[at - 1] ?? 0));
  const given = context.options.epoch;
  if (given && (sure || hints.elapsed)) return { kind: "epoch", columns, unit: given };
  const note = (reading: string, fix: string) => context.note(`${quote(name)} is read as ${reading}. ${fix}`);

  const digits = String(column.cells[0]).length;
  if (most(column.cells, (cell) => COMPACT.test(String(cell)) && String(cell).length === digits)) {
    const plausible = digits === 8 || digits >= 12;
    if (
      hints.date ||
      (plausible && (hints.time || forced || (first && unnamed))) ||
      (sure && numbers.length > 4 && (numbers[0] ?? 0) > 0)
    ) {
      if (!plausible) note(digits === 4 ? "years" : "a date in digits", "If it counts seconds, give --epoch s.");
      return { kind: "compact", columns };
    }
  }
  if (sure && most(numbers, (number) => Math.abs(number) >= 1e8)) return { kind: "epoch", columns, unit: given };
  if (most(numbers, looksLikeEpoch) && all.length > 1) {
    if (hints.time || hints.elapsed) return { kind: "epoch", columns, unit: given };
    const ordered = rising || (first && unnamed && runsLikeTimes(numbers));
    if (!ordered || hints.id || hints.value || !(unnamed || new Set(numbers).size > 2)) return undefined;
    note("the time since 1970", "If it is a measurement, give --time none.");
    return { kind: "epoch", columns, unit: given };
  }
  const serial =
    !hints.unit?.match(/s/) && most(numbers, (number) => number > (hints.date ? 1e4 : 36_526) && number < 55_000);
  if (serial && (hints.date || (sure && !context.usesArrivalTime && !/^t$/i.test(name)))) {
    note("Excel's serial dates", "If it counts seconds, give --epoch s.");
    return { kind: "epoch", columns, unit: "excel" };
  }
  // In a single row a time could be a duration, as in ping's "time=12.3 ms", so it counts only as the first column.
  const counting =
    (hints.time === 3 || hints.elapsed) &&
    rising &&
    all.length > 1 &&
    (first || (numbers.length > 4 && numbers.length === column.cells.length && new Set(numbers).size > 4));
  if (!forced && !counting) return undefined;
  return { kind: "elapsed", columns, unit: given ?? elapsedUnit(hints.unit ?? "") };
}

/** Whether the numbers only rise or only fall, apart from starting again at the first, as each of several series does. */
function runsLikeTimes(numbers: number[]): boolean {
  const steps = numbers.slice(1).map((number, at) => (number === numbers[0] ? 0 : number - (numbers[at] ?? 0)));
  return steps.length > 1 && (steps.every((step) => step <= 0) || steps.every((step) => step >= 0));
}

function elapsedUnit(word: string): EpochUnit {
  if (/^(?:ms|milli)/.test(word)) return "ms";
  if (word === "us" || word === "µs") return "us";
  return word === "ns" ? "ns" : word.startsWith("min") ? "m" : word.startsWith("h") ? "h" : "s";
}
