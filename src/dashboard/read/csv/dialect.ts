import { kindOf } from "../table/column.js";
import { type Split, splittersFor } from "./cells.js";

export interface Dialect {
  /** Empty for a single column. */
  delimiter: string;
  split: Split;
  /** The usual number of cells in a row of data. */
  width: number;
  headed: boolean;
  /** The share of a row's cells that are numbers or times. */
  density: number;
}

const WEIGHTS = new Map([
  ["\t", 1],
  [";", 1],
  ["|", 0.99],
  [",", 0.98],
  [" ", 0.85],
  ["", 0.8],
]);

export const MAX_COLUMNS = 10_000;

export function isComment(line: string): boolean {
  return /^\s*(?:#(?![,;\t]|N\/A)|\/\/|% )/.test(line);
}

export function uncomment(line: string): string {
  return line.replace(/^\s*(?:#+|\/\/|%) ?/, "");
}

/**
 * A name and then only numbers, as in free's "Mem: 100 60 40". Read as a key and a value, it would lose all but the
 * first number.
 */
export function isNamedRow([name, ...rest]: readonly string[]): boolean {
  return rest.length > 1 && /^\D+:$/.test(name ?? "") && rest.every((cell) => kindOf(cell) === "number");
}

export function hasData(cells: readonly string[]): boolean {
  const kinds = cells.map(kindOf);
  return kinds.includes("number") || (kinds.includes("dateTime") && !kinds.includes("text"));
}

/** The way of splitting that leaves the most text in numbers and times, in rows of one width under a header. */
export function findDialect(lines: readonly string[], given: string | undefined): Dialect | undefined {
  let best: Dialect | undefined;
  let bestScore = 0;
  for (const [delimiter, weight] of given === undefined ? WEIGHTS : new Map([[given, 1]])) {
    if (given === undefined && delimiter.trim() && !lines.some((line) => line.includes(delimiter))) continue;
    for (const split of splittersFor(delimiter)) {
      const rows = lines.map((line) => split(isComment(line) ? uncomment(line) : line));
      const widths = new Map<number, { score: number; density: number; first: number }>();
      for (const [at, cells] of rows.entries()) {
        if (isComment(lines[at] ?? "") || (cells.length < 2 && delimiter !== "" && given === undefined)) continue;
        if (cells.length > MAX_COLUMNS) continue;
        const typed = cells.filter((cell) => /^(?:number|dateTime)$/.test(kindOf(cell)));
        if (typed.length === 0) continue;
        const entry = widths.get(cells.length) ?? { score: 0, density: 0, first: at };
        entry.score += 0.2 + typed.join("").length / cells.join("").length;
        if (hasData(cells)) entry.density = Math.max(entry.density, typed.length / cells.length);
        widths.set(cells.length, entry);
      }
      for (const [width, { score, density, first }] of widths) {
        const above = rows.slice(Math.max(0, first - 4), first + 1);
        const headed = above.some((cells) => isHeading(cells, width, delimiter));
        const total = score * weight * (headed ? 2 : 1);
        if (total <= bestScore) continue;
        best = { delimiter, split, width, headed, density };
        bestScore = total;
      }
    }
  }
  return best;
}

function isHeading(cells: string[], width: number, delimiter: string): boolean {
  const named = cells.findLastIndex((cell) => cell !== "") + 1;
  if (cells.length !== width && named !== width && !(delimiter !== " " && width > 2 && cells.length === width - 1))
    return false;
  if (width === 1 && /[,;\t]/.test(cells[0] ?? "")) return false;
  if (delimiter === " " && cells.some((cell) => /\d[,;]|[,;]\d/.test(cell))) return false;
  const kinds = cells.map(kindOf);
  const texts = kinds.filter((kind) => kind === "text").length;
  return (
    texts > kinds.filter((kind) => kind === "dateTime").length &&
    kinds.filter((kind) => kind === "number").length * 10 < texts
  );
}
