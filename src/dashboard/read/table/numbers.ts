import { type Cell, quote, type ReadContext } from "../context.js";

const PLAIN = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const MISSING =
  /^(?:|[-–—?.]|\*+|-{2,}|#?n\/?a|n\.a\.|<na>|[+-]?nan|nat|null|nil|none|undefined|[+-]?inf(?:inity)?|unknown|unavailable|missing|\\N|#[a-z/0]+[!?]|#+)$/i;
const FORMATTED =
  /^(\()?([+-]?)[$€£¥]?\s?(-?)([.,]?\d(?:[\d.,'’]|\s(?=\d{3}(?!\d)))*)(e[+-]?\d+)?(-?)\s?([\p{L}%‰°$€£¥][\p{L}%°/²³·]{0,7})?(\))?$/iu;
const WITH_POINT = /^(?:\d*|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?$/;
const WITH_COMMA = /^(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d+)?$/;
// biome-ignore format: a table
const PREFIXES = new Map(Object.entries({
  Ki: 2 ** 10, Mi: 2 ** 20, Gi: 2 ** 30, Ti: 2 ** 40,
  n: 1e-9, u: 1e-6, µ: 1e-6, μ: 1e-6, m: 1e-3, k: 1e3, K: 1e3, M: 1e6, G: 1e9, T: 1e12,
}));

/** A number under each decimal mark: NaN where that mark makes no sense of it. */
interface Interpretations {
  point: number;
  comma: number;
  unit: string;
}

export function isMissing(cell: Cell): boolean {
  return cell === null || cell === undefined || (typeof cell === "string" && MISSING.test(cell));
}

export function isNumber(cell: Cell): boolean {
  return typeof cell === "string" ? PLAIN.test(cell) || interpret(cell) !== undefined : typeof cell === "number";
}

export function isBoolean(cell: Cell): boolean {
  return typeof cell === "boolean" || (typeof cell === "string" && /^(?:true|false)$/i.test(cell));
}

/** A number with no unit and no grouping, or NaN. */
export function plainNumber(cell: Cell): number {
  if (typeof cell !== "string") return typeof cell === "number" ? cell : NaN;
  return PLAIN.test(cell) ? Number(cell) : /^\d+,\d+(?:e\+?\d+)?$/i.test(cell) ? Number(cell.replace(",", ".")) : NaN;
}

function interpret(text: string): Interpretations | undefined {
  const match =
    text.length > 64
      ? null
      : FORMATTED.exec(
          text
            .replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize("NFKC"))
            .replace("−", "-")
            .replace(/^'/, ""),
        );
  if (!match || !match[1] !== !match[8]) return undefined;
  const sign = match[1] || match[2] === "-" || match[3] || match[6] ? -1 : 1;
  const digits = (match[4] ?? "").replace(/['’\s]/g, "");
  const exponent = match[5] ?? "";
  const point = WITH_POINT.test(digits) ? sign * Number(digits.replaceAll(",", "") + exponent) : NaN;
  const comma = WITH_COMMA.test(digits) ? sign * Number(digits.replaceAll(".", "").replace(",", ".") + exponent) : NaN;
  return Number.isNaN(point) && Number.isNaN(comma) ? undefined : { point, comma, unit: match[7] ?? "" };
}

/** Reads one column's cells, and learns its decimal mark and unit from them. */
export class NumberColumn {
  #mark: "." | "," | undefined;
  #hasNoted = false;
  #units: Map<string, string> | undefined;

  constructor(private readonly context: ReadContext) {
    this.#mark = context.options.decimal;
  }

  /** Takes the decimal mark from a cell that allows only one. */
  learn(cell: Cell): void {
    if (this.#mark || typeof cell !== "string" || !/[.,]/.test(cell)) return;
    const { point = NaN, comma = NaN } = interpret(cell) ?? {};
    if (Number.isNaN(point) === Number.isNaN(comma)) return;
    this.#mark = Number.isNaN(point) ? "," : ".";
    const { context } = this;
    if (!context.decimal && context.decimalGuess && this.#mark !== context.decimalGuess) {
      const fix = `Read the input again with --decimal ${this.#mark === "," ? "comma" : "point"}.`;
      context.note(`${quote(cell)} shows that earlier numbers were read with the wrong decimal mark. ${fix}`);
    }
    context.decimal ??= this.#mark;
  }

  /** Null for a missing value, and NaN for a cell that is not a number. */
  read(cell: Cell, name: string): number | null {
    if (typeof cell !== "string") return cell === null || cell === undefined ? null : Number(cell);
    if (PLAIN.test(cell) && (this.#mark === "." || !cell.includes("."))) return Number(cell);
    const found = interpret(cell);
    if (!found)
      return MISSING.test(cell) ? null : /^(?:true|on)$/i.test(cell) ? 1 : /^(?:false|off)$/i.test(cell) ? 0 : NaN;
    this.learn(cell);
    const value = this.#choose(found, cell, name);
    return found.unit === "" ? value : value * this.#scale(found.unit, name);
  }

  #choose({ point, comma }: Interpretations, cell: string, name: string): number {
    const { context } = this;
    if (context.options.decimal) return context.options.decimal === "." ? point : comma;
    if (Number.isNaN(point)) return comma;
    if (Number.isNaN(comma) || point === comma) return point;
    if (this.#mark) return this.#mark === "." ? point : comma;
    const mark =
      context.decimal ?? context.decimalGuess ?? (context.delimiter === ";" && cell.includes(",") ? "," : ".");
    // Nearly everyone who writes 1.234 means a fraction, unless semicolons hint at a decimal comma.
    const plain = cell.includes(mark) && (context.decimal !== undefined || context.delimiter !== ";");
    if (!context.decimal && (!plain || context.delimiter === "\t")) context.decimalGuess = mark;
    if (!plain && !this.#hasNoted) {
      this.#hasNoted = true;
      const [taken, other] = mark === "." ? [point, comma] : [comma, point];
      const fix = `For ${other}, give --decimal ${mark === "." ? "comma" : "point"}.`;
      context.note(`${quote(cell)} in ${quote(name)} is read as ${taken}. ${fix}`);
    }
    return mark === "." ? point : comma;
  }

  /** Tools such as Grafana write `900 MiB` in one row and `1.2 GiB` in the next. */
  #scale(unit: string, name: string): number {
    if (/^(?:k|[KMGT]i?)$/.test(unit) && (unit !== "K" || this.#units?.has(name))) {
      this.#units ??= new Map();
      if (this.#units.size < 1000) this.#units.set(name, "B");
      this.context.note(`In ${quote(name)}, the suffix ${unit} is read as times ${PREFIXES.get(unit)}.`);
      return PREFIXES.get(unit) ?? 1;
    }
    this.#units ??= new Map();
    const first = this.#units.get(name);
    if (first === undefined && this.#units.size < 1000) this.#units.set(name, unit);
    if (first === undefined || first === unit) return 1;
    for (const [from, base] of splits(unit)) {
      const to = splits(first).find((split) => split[1] === base)?.[0];
      if (to === undefined) continue;
      this.context.note(`In ${quote(name)}, values in ${unit} are converted to ${first}, the unit of its first value.`);
      return from / to;
    }
    return NaN;
  }
}

/** The ways to read a unit as a factor and a base. */
function splits(unit: string): [factor: number, base: string][] {
  const prefixed = [...PREFIXES].filter(([prefix]) => unit.length > prefix.length && unit.startsWith(prefix));
  return [[1, unit], ...prefixed.map(([prefix, factor]): [number, string] => [factor, unit.slice(prefix.length)])];
}
