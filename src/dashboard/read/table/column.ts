import { HubError } from "../../../index.js";
import { type Cell, quote, type ReadContext } from "../context.js";
import { type DateTimeParts, parseDateTime } from "../time/date-time.js";
import { GROUP, hintsOf, type NameHints } from "./name-hints.js";
import { isBoolean, isMissing, isNumber, plainNumber } from "./numbers.js";

export type CellKind = "empty" | "number" | "dateTime" | "text";

/** A column as the first rows show it. */
export interface Column {
  index: number;
  name: string;
  hints: NameHints;
  kind: CellKind;
  /** The cells that are not missing. */
  cells: Cell[];
}

export function kindOf(cell: Cell): CellKind {
  if (isMissing(cell)) return "empty";
  if (typeof cell !== "string") return "number";
  if (isNumber(cell)) return /^\d+ ?[a-z]{3}|^\d+ ?[ap]m/i.test(cell) && parseDateTime(cell) ? "dateTime" : "number";
  return isBoolean(cell) ? "number" : parseDateTime(cell) ? "dateTime" : "text";
}

/** The kind of most cells, so that a few bad ones do not change a column. */
export function commonKind(cells: readonly Cell[]): CellKind {
  const counts = { empty: 0, number: 0, dateTime: 0, text: 0 };
  const step = Math.ceil(cells.length / 199);
  for (let at = 0; at < cells.length; at += step) counts[kindOf(cells[at])]++;
  if (counts.number + counts.dateTime + counts.text === 0) return "empty";
  if (counts.text > counts.number + counts.dateTime) return "text";
  return counts.dateTime >= counts.number ? "dateTime" : "number";
}

export function describeColumn(name: string, index: number, rows: readonly (readonly Cell[])[]): Column {
  const cells = rows.map((row) => row[index]).filter((cell) => !isMissing(cell));
  return { index, name, hints: hintsOf(name), kind: commonKind(cells), cells };
}

export function numbersOf(column: Column): number[] {
  return column.cells.map(plainNumber).filter((number) => !Number.isNaN(number));
}

export function dateTimesOf(column: Column): DateTimeParts[] {
  return column.cells.flatMap((cell) => parseDateTime(String(cell)) ?? []);
}

export function most<T>(items: readonly T[], test: (item: T, index: number) => boolean): boolean {
  return items.length > 0 && items.filter(test).length >= items.length * 0.8;
}

export function matchesName({ name, index }: Column, given: string): boolean {
  const wanted = given.toLowerCase();
  const lower = name.toLowerCase();
  return lower === wanted || lower.split(GROUP).at(-1) === wanted || given === String(index + 1);
}

/** The columns that a flag names. Records may gain a field later, so for them a miss is only noted. */
export function named(context: ReadContext, columns: Column[], flag: string, given: readonly string[] = []): Column[] {
  return given.flatMap((text) => {
    const exact = columns.filter((column) => column.name === text);
    const found = exact.length > 0 ? exact : columns.filter((column) => matchesName(column, text));
    if (found.length > 0 || text === "none") return found;
    if (text.includes(",")) return named(context, columns, flag, text.split(","));
    const known = columns.slice(0, 30).map((column) => quote(column.name));
    const message = `${flag} names ${quote(text)}, but the columns are ${known.join(", ")}.`;
    if (context.delimiter !== undefined && flag === "--time") throw new HubError("INVALID_OPTION", message);
    context.note(message);
    return [];
  });
}
