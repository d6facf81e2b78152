import type { Cell } from "../context.js";
import { intern } from "../labels.js";
import { kindOf } from "../table/column.js";
import { hintsOf } from "../table/name-hints.js";
import { looksLikeEpoch } from "../time/epoch.js";

export type Json = Record<string, unknown>;

export interface Named<T> {
  name: string;
  value: T;
}

/** The fields that records inherit from the object that wraps them. */
export interface Inherited {
  names: readonly string[];
  cells: readonly Cell[];
  columns?: readonly string[] | undefined;
}

/** An object's fields under dotted names. `nested` has its arrays, and its objects with times for keys. */
export interface FlatObject {
  names: string[];
  cells: Cell[];
  nested: Named<unknown[] | Json>[];
}

export interface JsonLayout {
  /** Arrays of plain values, and the one among them that holds the times. */
  arrays: Named<Cell[]>[];
  axis: Named<Cell[]> | undefined;
  /** Collections of records or rows, and the names of a row's cells. */
  lists: Named<unknown[] | Json>[];
  columns: string[] | undefined;
  /** Whether the object is itself a record, and not a wrapper. */
  isRecord: boolean;
}

export const MAX_DEPTH = 16;
const IDENTITY =
  /^(?:(?:labels|tags)\..*|(?:device|host|sensor|station|site|node|source|location|symbol)(?:_?id|_?name)?|metric|target|time|timestamp|ts)$/i;
const LIST = /^(?:data|records|rows|items|results?|values|points|readings|metrics|series)$/;
const HEADING = /^(?:columns|column_names|fields|headers?|labels|legend)$/;

export const isObject = (value: unknown): value is Json =>
  typeof value === "object" && value !== null && !Array.isArray(value);
export const isCell = (value: unknown): value is Cell => typeof value !== "object" || value === null;
export const isColumn = (value: unknown): value is Cell[] =>
  Array.isArray(value) && value.length > 0 && value.every(isCell);
export const isList = (value: unknown): value is unknown[] => Array.isArray(value) && !value.every(isCell);
export const leaf = (name: string) => name.slice(name.lastIndexOf(".") + 1);

export function isHeader(value: unknown): value is string[] {
  return isColumn(value) && value.every((cell) => typeof cell === "string" && kindOf(cell) === "text");
}

export function flatten(
  object: Json,
  flat: FlatObject = { names: [], cells: [], nested: [] },
  path = "",
  depth = 0,
): FlatObject {
  if (keyedByTime(object)) {
    flat.nested.push({ name: path || "value", value: object });
    return flat;
  }
  for (const key in object) {
    const value = object[key];
    const name = path === "" ? key : intern(`${path}.${key}`);
    if (isCell(value)) {
      flat.names.push(name);
      flat.cells.push(typeof value === "string" ? value.trim() : value);
    } else if (Array.isArray(value)) flat.nested.push({ name, value });
    else if (isObject(value) && depth < MAX_DEPTH) flatten(value, flat, name, depth + 1);
    else flat.nested.push({ name, value: [value] });
  }
  return flat;
}

export function columnsOf({ nested }: FlatObject): Named<Cell[]>[] {
  return nested.flatMap(({ name, value }) => (isColumn(value) ? [{ name, value }] : []));
}

export function layoutOf(flat: FlatObject, root: boolean): JsonLayout {
  const { names, cells, nested } = flat;
  const heading = nested.find(({ name }) => HEADING.test(leaf(name)));
  const arrays = columnsOf(flat);
  const all = nested.filter((entry) => (isList(entry.value) && entry !== heading) || isObject(entry.value));
  const likely = all.filter(({ name }) => LIST.test(leaf(name)));
  const lists = root && likely.length > 0 ? likely : all;
  const axis = arrays.find(
    ({ name, value: [first] }) =>
      hintsOf(leaf(name)).time > 1 ||
      kindOf(first) === "dateTime" ||
      (name === "index" && looksLikeEpoch(Number(first))),
  );
  const timed = names.some((name) => hintsOf(name).time > 1);
  const measured = cells.some((cell, at) => typeof cell === "number" && !hintsOf(names[at] ?? "").time);
  const isRecord =
    lists.length + arrays.length === 0 ||
    (!axis && measured && likely.length === 0 && (timed || (lists.length === 0 && !root)));
  return { arrays, axis, lists, columns: columnNames(heading?.value), isRecord };
}

/** A wrapper's other fields describe the response, unless they say whose readings these are. */
export function inheritFromWrapper(
  scope: Inherited,
  { names, cells }: FlatObject,
  { axis, lists, columns }: JsonLayout,
  root: boolean,
): Inherited {
  const ownTimes = axis !== undefined || (root && lists.some(({ value }) => hasTimes(value)));
  let inner: Inherited = { ...scope, columns: columns ?? scope.columns };
  for (const [at, name] of names.entries()) {
    const own = /^(?:metric\.__name__|target)$/.test(name) ? "__name__" : name;
    if (inner.names.includes(own) || inner.names.length > 100 || (ownTimes && hintsOf(name).time)) continue;
    if (IDENTITY.test(name) || (!root && kindOf(cells[at]) === "text")) inner = extend(inner, own, cells[at]);
  }
  return inner;
}

/** Home Assistant names the entity only in the first of its states, so the others inherit that one's text fields. */
export function inheritFromFirst(scope: Inherited, [first, second]: unknown[]): Inherited {
  if (!isObject(first) || !isObject(second) || !("entity_id" in first) || "entity_id" in second) return scope;
  const { names, cells } = flatten(first);
  return names.reduce(
    (inner, name, at) =>
      name !== "state" && inner.names.length < 100 && kindOf(cells[at]) === "text"
        ? extend(inner, name, cells[at])
        : inner,
    scope,
  );
}

/** The zone that a wrapper gives for its times. An offset comes first: Open-Meteo keeps to it when clocks change. */
export function statedZone({ names, cells }: FlatObject): string | undefined {
  const seconds = cells[names.indexOf("utc_offset_seconds")];
  if (typeof seconds === "number" && Math.abs(seconds) < 86_400)
    return (seconds < 0 ? "-" : "+") + new Date(Math.abs(seconds) * 1000).toISOString().slice(11, 16);
  const zone = cells[names.findIndex((name) => /(?:^|[. ])time[ _]?zone$/i.test(name))];
  return typeof zone === "string" && zone !== "" ? zone : undefined;
}

export function extend(scope: Inherited, name: string, cell: Cell): Inherited {
  return { ...scope, names: [...scope.names, name], cells: [...scope.cells, cell] };
}

function keyedByTime(object: Json): boolean {
  for (const key in object) return /^\d/.test(key) && (kindOf(key) === "dateTime" || /^\d{10}(?:\d{3})?$/.test(key));
  return false;
}

function hasTimes(list: unknown[] | Json): boolean {
  const [first] = Object.values(list);
  return !isObject(first) || Object.keys(first).some((key) => hintsOf(key).time > 0);
}

function columnNames(value: unknown): string[] | undefined {
  if (!Array.isArray(value)) return undefined;
  const names = value.map((item: unknown) => (isObject(item) ? (item.name ?? item.text ?? item.id) : item));
  return names.length > 0 && names.every((name) => typeof name === "string") ? names : undefined;
}
