import type { Labels } from "../../point.js";
import { type Cell, quote, type ReadContext } from "../context.js";
import { detach, intern, NO_LABELS } from "../labels.js";
import { isTime } from "../time/epoch.js";
import { type RowTimeReader, rowTimeReader } from "../time/row-time.js";
import { describeColumn } from "./column.js";
import { hintsOf } from "./name-hints.js";
import { isMissing, NumberColumn } from "./numbers.js";
import { type ColumnPlan, lateRoleOf, planColumns, type Role } from "./roles.js";

const SAMPLE_ROWS = 1000;
const SAMPLE_CELLS = 200_000;
const SAMPLE_CHARACTERS = 2 ** 22;
const MAX_LABEL_VALUES = 10_000;
const SUMMARY = /^(?:(?:Grand |Sub)?[Tt]otals?|TOTAL|Sum|Average|Mean):?$/;

interface Field {
  index: number;
  name: string;
  key: string;
  role: Role;
  numbers: NumberColumn;
  /** The distinct values of a label that was detected and not stated, which are limited. */
  seen: Set<string> | undefined;
}

/** Turns rows into points. It holds the first rows back, to learn from them what each column is. */
export class Table {
  #rows: (readonly Cell[])[] = [];
  #lines: number[] = [];
  #characters = 0;
  #ready: { plan: ColumnPlan; clock: RowTimeReader } | undefined;
  readonly #fields: Field[] = [];

  /** `names` may grow. A cell that is undefined is absent, while an empty one is a missing value. */
  constructor(
    private readonly context: ReadContext,
    readonly names: string[],
    private readonly eager = false,
  ) {}

  add(cells: readonly Cell[], line: number): void {
    // Apply the missing codes before the columns' kinds are detected, or one with many gaps would be taken for text.
    const codes = this.context.codes?.texts;
    const row = codes?.length
      ? cells.map((cell) => (typeof cell === "string" && codes.includes(cell) ? null : cell))
      : cells;
    if (this.#ready) {
      this.#emit(row, line, this.#ready.plan, this.#ready.clock);
      return;
    }
    this.#rows.push(row);
    this.#lines.push(line);
    for (const cell of row) if (typeof cell === "string") this.#characters += cell.length;
    const count = this.#rows.length;
    const full = count >= SAMPLE_ROWS || count * row.length > SAMPLE_CELLS || this.#characters > SAMPLE_CHARACTERS;
    if (full || this.eager || this.context.live) this.flush();
  }

  flush(): void {
    const rows = this.#rows;
    if (rows.length === 0) return;
    const columns = this.names.map((name, index) => describeColumn(name, index, rows));
    const plan = planColumns(this.context, columns, rows);
    const values = columns.filter((column) => plan.roles[column.index] === "value");
    for (const column of columns) {
      // A lone column of numbers with no header needs no number in its name.
      const alone = values.length === 1 && values[0] === column && /^column \d+$/.test(column.name);
      const field = this.#addField(alone ? "value" : column.name, plan.roles[column.index] ?? "ignore");
      if (field.role === "value") for (const cell of column.cells) field.numbers.learn(cell);
    }
    this.#ready = { plan, clock: rowTimeReader(this.context, plan.time) };
    this.#rows = [];
    for (const [at, row] of rows.entries()) this.add(row, this.#lines[at] ?? 0);
    this.#lines = [];
  }

  #addField(header: string, role: Role): Field {
    const index = this.#fields.length;
    const name = detach(header) || `column ${index + 1}`;
    const numbers = new NumberColumn(this.context);
    const field = { index, name, key: hintsOf(name).label ?? name, role, numbers, seen: undefined };
    this.#fields.push(field);
    return field;
  }

  #emit(
    row: readonly Cell[],
    line: number,
    { time: source, long, measurement }: ColumnPlan,
    clock: RowTimeReader,
  ): void {
    const { context } = this;
    while (this.#fields.length < this.names.length) this.#addField(this.names[this.#fields.length] ?? "", "open");
    // Only needed when rows have no times. Otherwise a summary row is skipped for its missing time.
    if (source.kind === "none" && !context.usesArrivalTime && SUMMARY.test(String(row[0]))) {
      context.skip(line, "The row is a summary of the others.");
      return;
    }
    const labels = this.#labels(row);
    const longName = long ? intern(long.names.map(({ index }) => row[index] ?? "").join(".")) : "";
    let time = clock(row, labels, longName);
    if (!isTime(time)) {
      const text = source.columns
        .map(({ index }) => row[index] ?? "")
        .join(" ")
        .trim();
      if (text === "" && context.usesArrivalTime) time = context.now();
      else {
        const order = /^\d\d?[-/.]\d/.test(text)
          ? " Check --date-order."
          : /^[\d.]+$/.test(text)
            ? " Check --epoch."
            : "";
        context.skip(line, text === "" ? "The time is missing." : `${quote(text)} is not a time.${order}`);
        return;
      }
    }
    let measured = false;
    const before = context.counts.points;
    let bad: string | undefined;
    for (const field of this.#fields) {
      const cell = row[field.index];
      measured ||= field.role === "open" && cell !== undefined;
      if (field.role !== "value" || cell === undefined) continue;
      measured = true;
      let { name } = field;
      let own = labels;
      if (long && field.index === long.value.index) name = longName || name;
      else if (long) own = this.#labels(row, long.names[0]?.name, longName);
      else if (measurement && name.startsWith("fields.")) name = intern(`${row[measurement.index]}${name.slice(6)}`);
      const value = field.numbers.read(cell, name);
      if (value === null || Number.isFinite(value)) context.point(name, own, time, value);
      else bad ??= `${quote(cell)} in ${quote(name)} cannot be read as a number.`;
    }
    if (bad) context.skip(line, context.counts.points > before ? `${bad} The row's other values are kept.` : bad);
    else if (!measured)
      context.skip(line, "The row has no number to chart. If a column has them, name it with --value.");
  }

  #labels(row: readonly Cell[], extraKey?: string, extraValue = ""): Labels {
    let path = NO_LABELS;
    for (const field of this.#fields) {
      if (field.role === "value" || field.role === "ignore") continue;
      const cell = row[field.index];
      if (cell === undefined || cell === null || cell === "") continue;
      if (field.role === "open" && !isMissing(cell)) {
        field.role = lateRoleOf(this.context, describeColumn(field.name, field.index, [row]));
      }
      if (field.role === "tag" || (field.role === "label" && this.#withinLabelLimit(field, String(cell)))) {
        path = path.with(field.key, String(cell));
      }
    }
    return (extraKey === undefined ? path : path.with(extraKey, extraValue)).labels;
  }

  /** The first rows may not show that a column is free text. A body is small, and its server has its own limit. */
  #withinLabelLimit(field: Field, value: string): boolean {
    if (this.context.isBody || field.seen?.has(value)) return true;
    field.seen ??= new Set();
    if (field.seen.add(detach(value)).size <= MAX_LABEL_VALUES) return true;
    field.role = "ignore";
    field.seen = undefined;
    const fix = "Keep it with --label, or drop it from the start with --ignore.";
    this.context.note(`${quote(field.name)} has over ${MAX_LABEL_VALUES} values, and is left out from here on. ${fix}`);
    return false;
  }
}
