import { type Cell, quote, type ReadContext } from "../context.js";
import { Records } from "../table/records.js";
import { zoneNamed } from "../time/zone.js";
import {
  columnsOf,
  extend,
  type FlatObject,
  flatten,
  type Inherited,
  inheritFromFirst,
  inheritFromWrapper,
  isCell,
  isColumn,
  isHeader,
  isList,
  isObject,
  type Json,
  layoutOf,
  leaf,
  MAX_DEPTH,
  type Named,
  statedZone,
} from "./layout.js";
import { plainRecord } from "./plain-record.js";

const NOTHING_INHERITED: Inherited = { names: [], cells: [] };

/** Finds the records in parsed JSON, whatever they are wrapped in. */
export class JsonValues {
  #records: Records | undefined;
  /** The header of an array of rows whose elements come one by one. */
  #header: readonly string[] | undefined;
  #line = 1;
  /** How deep the wrapper is whose zone holds. Wrappers inside it share that zone. */
  #zoneDepth = 0;

  constructor(private readonly context: ReadContext) {}

  /** A whole document or line. */
  document(value: unknown, line: number): void {
    this.#line = line;
    if (!Array.isArray(value)) this.#visit(value, NOTHING_INHERITED, 0, true);
    else if (isList(value) || value.every((cell) => typeof cell === "number")) this.#list(value, NOTHING_INHERITED, 0);
    else this.element(value, line);
  }

  /** One element of the array that is the document. */
  element(value: unknown, line: number): void {
    this.#line = line;
    if (!this.#header && !this.#records && isHeader(value)) this.#header = value;
    else this.#visit(value, this.#header ? { ...NOTHING_INHERITED, columns: this.#header } : NOTHING_INHERITED, 1);
  }

  flush(): void {
    this.#records?.flush();
  }

  #list(list: unknown[], scope: Inherited, depth: number): void {
    const [first] = list;
    const header = !scope.columns && list.length > 1 && isHeader(first) ? first : undefined;
    const inner = header ? { ...scope, columns: header } : inheritFromFirst(scope, list);
    for (let at = header ? 1 : 0; at < list.length; at++) this.#visit(list[at], inner, depth + 1);
  }

  #visit(value: unknown, scope: Inherited, depth: number, root = false): void {
    if (depth > MAX_DEPTH) this.context.skip(this.#line, `The JSON is nested more than ${MAX_DEPTH} deep. Flatten it.`);
    else if (isObject(value)) {
      if (!(this.context.isBody && scope.names.length === 0 && plainRecord(this.context, value)))
        this.#object(value, scope, depth, root);
    } else if (isList(value)) this.#list(value, scope, depth);
    else if (isColumn(value))
      this.#add(
        scope,
        value.map((_, at) => scope.columns?.[at] ?? `column ${at + 1}`),
        value,
      );
    else if (isCell(value)) this.#add(scope, ["value"], [value]);
  }

  #object(object: Json, scope: Inherited, depth: number, root: boolean): void {
    const flat = flatten(object);
    if (flat.nested.length === 0) {
      this.#add(scope, flat.names, flat.cells);
      return;
    }
    const layout = layoutOf(flat, root);
    const { arrays, lists, axis } = layout;
    const inner = inheritFromWrapper(scope, flat, layout, root);
    if (!layout.isRecord) this.#useZone(statedZone(flat), depth);
    // Prometheus gives a sample as [time, value], beside an object of labels.
    const sampled = isObject(object.metric);
    if (sampled && isColumn(object.value)) this.#add(inner, ["time", "value"], object.value);
    else if (layout.isRecord) this.#record(flat, scope);
    else if (
      lists.length === 0 ||
      (axis && !lists.some(({ value }) => Array.isArray(value) && value.length === axis.value.length))
    ) {
      // Yahoo's charts keep the columns in a list beside the times.
      const listed = lists.flatMap(({ value }) => Object.values(value).filter(isObject));
      this.#columns([...arrays, ...listed.flatMap((item) => columnsOf(flatten(item)))], axis?.value.length, inner);
    } else {
      for (const { name, value } of lists) {
        const pairs = leaf(name) === "datapoints" ? ["value", "time"] : sampled ? ["time", "value"] : undefined;
        const own = { ...inner, columns: inner.columns ?? pairs };
        if (!Array.isArray(value)) this.#byTime(name, Object.entries(value), inner, depth);
        else if (axis)
          this.#byTime(
            name,
            value.map((item, at) => [axis.value[at], item]),
            own,
            depth,
          );
        else this.#list(value, lists.length > 1 ? extend(own, "labels.list", name) : own, depth);
      }
    }
  }

  #useZone(name: string | undefined, depth: number): void {
    const { context } = this;
    if (context.options.zone !== undefined) return;
    if (name === undefined && depth > this.#zoneDepth) return;
    this.#zoneDepth = depth;
    if (name === context.statedZone) return;
    // Rows that are held back belong to the zone before.
    this.flush();
    try {
      context.zone = zoneNamed(name);
      context.statedZone = name;
    } catch {
      context.zone = zoneNamed(undefined);
      context.statedZone = undefined;
      context.note(`The JSON's zone ${quote(name)} is not known. Name one with --zone.`);
    }
  }

  /** A short list of numbers, such as a position, is part of its record. */
  #record({ names, cells, nested }: FlatObject, scope: Inherited): void {
    for (const { name, value } of nested) {
      if (isColumn(value) && value.length <= 64 && value.every((cell) => typeof cell === "number")) {
        names.push(...value.map((_, at) => `${name}.${at}`));
        cells.push(...value);
      } else this.context.note(`The list ${quote(name)} inside each record is left out.`);
    }
    if (names.length > 0) this.#add(scope, names, cells);
  }

  #byTime(name: string, entries: [Cell, unknown][], scope: Inherited, depth: number): void {
    for (const [time, value] of entries) {
      if (isCell(value)) this.#add(scope, ["time", name], [time, value]);
      else this.#visit(value, extend(scope, "time", time), depth + 1);
    }
  }

  #columns(arrays: Named<Cell[]>[], length: number | undefined, scope: Inherited): void {
    const rows = length ?? Math.max(...arrays.map(({ value }) => value.length));
    const used = arrays.filter(({ value }) => value.length === rows);
    for (const { name, value } of arrays) {
      if (value.length !== rows)
        this.context.note(`${quote(name)} has ${value.length} values, not ${rows}, so it is left out.`);
    }
    const short = used.map(({ name }) => leaf(name));
    const names = new Set(short).size === short.length ? short : used.map(({ name }) => name);
    for (let at = 0; at < rows; at++)
      this.#add(
        scope,
        names,
        used.map(({ value }) => value[at]),
      );
  }

  #add(scope: Inherited, names: readonly string[], cells: readonly Cell[]): void {
    this.#records ??= new Records(this.context);
    if (scope.names.length === 0) this.#records.add(names, cells, this.#line);
    else {
      const inherited = (_: unknown, at: number) => !names.includes(scope.names[at] ?? "");
      this.#records.add(
        [...names, ...scope.names.filter(inherited)],
        [...cells, ...scope.cells.filter(inherited)],
        this.#line,
      );
    }
  }
}
