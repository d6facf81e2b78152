import { type Cell, quote, type ReadContext } from "../context.js";
import { looksLikeEpoch } from "../time/epoch.js";
import { findTime, partsOf, type TimeSource } from "../time/find-time.js";
import { type Column, matchesName, most, named, numbersOf } from "./column.js";
import { isNumber } from "./numbers.js";

/** `open`: the column has been empty so far. `tag`: a label that the source or the user asked for. */
export type Role = "value" | "label" | "tag" | "ignore" | "open";

export interface ColumnPlan {
  time: TimeSource;
  roles: Role[];
  /** In long form: the columns whose cells make the name, and the column that they name. */
  long: { names: Column[]; value: Column } | undefined;
  /** Telegraf's JSON: the column whose cell goes before the name of each field. */
  measurement: Column | undefined;
}

export function planColumns(context: ReadContext, columns: Column[], rows: readonly (readonly Cell[])[]): ColumnPlan {
  const { options } = context;
  const forced = new Map<Column, Role>();
  for (const column of named(context, columns, "--value", options.value)) forced.set(column, "value");
  for (const column of named(context, columns, "--label", options.label)) forced.set(column, "tag");
  for (const column of named(context, columns, "--ignore", options.ignore)) forced.set(column, "ignore");
  const time = findTime(context, columns, new Set(forced.keys()));
  const free = columns.filter((column) => !time.columns.includes(column));
  const called = (name: string) => free.find((column) => column.name === name && !forced.has(column));
  const long = findLongForm(
    context,
    free.filter((column) => (forced.get(column) ?? "value") === "value"),
  );
  const hasFields = free.some((column) => column.name.startsWith("fields."));
  const measurement = hasFields ? (called("measurement") ?? called("name")) : undefined;
  const parts: Column[] = time.kind === "none" || time.kind === "elapsed" ? [] : Object.values(partsOf(free));
  const used = [...time.columns, ...(long?.names ?? []), measurement];
  // InfluxDB's own bookkeeping.
  if (called("_value")) used.push(...["", "result", "table", "_start", "_stop"].map(called));

  const roles = columns.map((column): Role => {
    const role = forced.get(column);
    if (role) return role;
    if (used.includes(column)) return "ignore";
    if (column === long?.value) return "value";
    if (!parts.includes(column)) return roleOf(context, column, columns);
    return leaveOut(context, column, "repeats a part of the time", "--value");
  });
  for (const column of columns) {
    if (roles[column.index] !== "label" || !isFreeText(column, time, columns, rows)) continue;
    roles[column.index] = leaveOut(context, column, "differs in most rows, and would make a series of each", "--label");
  }
  return { time, roles, long, measurement };
}

/** For a column that was empty or absent in the first rows. */
export function lateRoleOf(context: ReadContext, column: Column): Role {
  const { label, value, ignore } = context.options;
  const listed = (names: readonly string[] = []) => names.some((given) => matchesName(column, given));
  return listed(ignore) ? "ignore" : listed(value) ? "value" : listed(label) ? "tag" : roleOf(context, column, []);
}

function roleOf(context: ReadContext, column: Column, columns: Column[]): Role {
  const { hints, kind, cells, name } = column;
  if (hints.label) return "tag";
  if (kind === "empty") return "open";
  if (kind === "dateTime") return leaveOut(context, column, "is another time", "--time");
  if (kind === "text") {
    if (hints.value && (cells.some(isNumber) || most(cells, (cell) => /^o(?:n|ff)$/i.test(String(cell)))))
      return "value";
    if (cells.some(isNumber) && !hints.id) {
      context.note(`${quote(name)} is mostly text, so it is a label. To chart its numbers, give --value.`);
    }
    return "label";
  }
  const numbers = numbersOf(column);
  if (hints.time && most(numbers, looksLikeEpoch)) return leaveOut(context, column, "is another time", "--time");
  const counts =
    numbers.length > (name === "" ? 1 : 2) &&
    most(numbers, (number, at) => at === 0 || number === (numbers[at - 1] ?? 0) + 1);
  if (hints.index && counts && columns.length > 1) return leaveOut(context, column, "numbers the rows", "--value");
  if (hints.value || !isIdentifier(column, columns)) return "value";
  context.note(`${quote(name)} looks like an identifier, so it is a label. To chart it, give --value.`);
  return "label";
}

function isIdentifier({ name, hints, cells, index }: Column, columns: Column[]): boolean {
  // vmstat's "id" is idle time.
  if (name === "id" && columns[index - 1]?.name === "sy") return false;
  if (!most(cells, (cell) => /^(?:\d+|-1)$/.test(String(cell)))) return false;
  // A column named "sensor" may hold readings or sensor numbers. It holds numbers if its values repeat.
  if (/^(?:sensor|channel|device|node)$/i.test(name))
    return columns.length > 2 && new Set(cells).size * 2 <= cells.length;
  return hints.id || (/^CPU$/.test(name) && columns.some((column) => column.name === "%idle"));
}

function leaveOut(context: ReadContext, column: Column, reason: string, flag: string): Role {
  const name = column.name === "" ? `Column ${column.index + 1}` : quote(column.name);
  context.note(`${name} ${reason}, so it is left out. To use it, name it with ${flag}.`);
  return "ignore";
}

function findLongForm(context: ReadContext, columns: Column[]): ColumnPlan["long"] {
  const given = context.options.name;
  const numeric = columns.filter((column) => column.kind === "number");
  const texts = columns.filter((column) => column.kind === "text");
  const headless = columns.length === 2 && columns.every((column) => /^(?:column \d+|value)$/.test(column.name));
  const value =
    columns.find((column) => column.hints.value && column.kind !== "text") ??
    columns.find(
      (column) =>
        column.hints.value &&
        !(
          column.name.toLowerCase() === "state" &&
          numeric.length > 0 &&
          column.cells.length > 0 &&
          !columns.some((other) => other.name === "entity_id")
        ),
    ) ??
    (given !== undefined || headless ? numeric[0] : undefined);
  if (!value) return undefined;
  const likeliest = texts.filter((column) => column.hints.name > 0).sort((a, b) => b.hints.name - a.hints.name);
  const name =
    given === undefined
      ? (likeliest[0] ?? (headless ? texts[0] : undefined))
      : named(context, columns, "--name", [given])[0];
  if (!name || name === value) return undefined;
  const measurement = name.name === "_field" ? columns.find((column) => column.name === "_measurement") : undefined;
  return { names: measurement ? [measurement, name] : [name], value };
}

/**
 * Text that differs in most rows is a remark or a serial number, unless it tells apart rows that have the same time.
 */
function isFreeText(column: Column, time: TimeSource, columns: Column[], rows: readonly (readonly Cell[])[]): boolean {
  const { cells } = column;
  const distinct = new Set(cells).size;
  if (columns.length < 2 || distinct < 20 || distinct < cells.length * (distinct > 200 ? 0.5 : 0.8)) return false;
  if (most(cells, (cell) => String(cell).split(" ").length > 4)) return true;
  const times = new Set(rows.map((row) => time.columns.map(({ index }) => row[index]).join()));
  return time.kind === "none" ? distinct > 200 : times.size > rows.length / 50;
}
