import { type Cell, quote, type ReadContext } from "../context.js";
import { detach } from "../labels.js";
import { Table } from "./table.js";

const MAX_FIELDS = 2000;

/** Takes records whose fields are named one by one, and may differ from record to record. */
export class Records {
  /** In a file all records share one table, so that they stay in order while it learns. */
  #shared: Table | undefined;
  readonly #indexes = new Map<string, number>();
  /** In a live source or a body each shape of record has its own, as the next may be from another kind of sender. */
  readonly #shapes = new Map<string, Table>();
  #last: Table | undefined;

  constructor(private readonly context: ReadContext) {}

  add(names: readonly string[], cells: readonly Cell[], line: number): void {
    if (names.length > MAX_FIELDS) {
      this.context.skip(line, `The record has more than ${MAX_FIELDS} fields. Split it into several.`);
      return;
    }
    if (this.context.usesArrivalTime && !this.#shared) {
      if (!this.#last || !same(this.#last.names, names)) this.#last = this.#shape(names);
      this.#last.add(cells, line);
      return;
    }
    this.#shared ??= new Table(this.context, []);
    const table = this.#shared;
    table.add(same(table.names, names) ? cells : this.#align(table, names, cells, line), line);
  }

  flush(): void {
    this.#shared?.flush();
  }

  #shape(names: readonly string[]): Table {
    const key = JSON.stringify(names);
    const table = this.#shapes.get(key) ?? new Table(this.context, [...names], true);
    if (this.#shapes.size >= 200) this.#shapes.clear();
    this.#shapes.set(key, table);
    return table;
  }

  #align(table: Table, names: readonly string[], cells: readonly Cell[], line: number): Cell[] {
    const row: Cell[] = [];
    for (const [at, name] of names.entries()) {
      let index = this.#indexes.get(name);
      if (index === undefined && table.names.length >= MAX_FIELDS) {
        this.context.skip(line, `${quote(name)} is past the limit of ${MAX_FIELDS} field names. Put names in a field.`);
        break;
      }
      if (index === undefined) {
        index = table.names.push(detach(name)) - 1;
        this.#indexes.set(detach(name), index);
      }
      row[index] = cells[at];
    }
    return row;
  }
}

function same(a: readonly string[], b: readonly string[]): boolean {
  if (a.length !== b.length) return false;
  for (let at = 0; at < a.length; at++) if (a[at] !== b[at]) return false;
  return true;
}
