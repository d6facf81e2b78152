import { type CellKind, commonKind, kindOf } from "../table/column.js";
import { GROUP, hintsOf } from "../table/name-hints.js";
import { type Dialect, hasData, isComment, uncomment } from "./dialect.js";

export interface Header {
  /** Empty if there is no header. */
  names: string[];
  /** The index of the header's first line, and of the first line after it. */
  start: number;
  end: number;
}

const UNIT =
  /^(?:[[(].*[\])]|[-%#]|°.*|[Dd]eg(?:rees?)? ?[CFKT]?|[mkMG]?(?:[smgVAWJCFKB]|Wh|Pa|Hz|bar)|hPa|cm|ppm|ppb|rpm|mph|dB\w?|lux|sec|min|pct|[Vv]olts?|[Cc]elsius|[Pp]ercent|units?|[\wµ]{1,4}\/\w{1,3}[²³]?|TS|RN|Avg|Smp|Tot|UTC|yr|mo|dy|hr|mn|(?:yy|dd|hh|YY|DD|HH)[ymdhsYMDHS:/. -]*)$/;

/** Finds the header among the first lines, below any titles and comments. */
export function findHeader(lines: readonly string[], { split, width, delimiter }: Dialect): Header {
  const rows = lines.map((line) => split(isComment(line) ? uncomment(line) : line));
  const live = (at: number) => !isComment(lines[at] ?? "");
  const wide = rows.filter((cells, at) => live(at) && cells.length === width);
  // A file may start with hundreds of rows whose values are words. Only their times then show that they are data.
  const full = wide.some(hasData)
    ? wide.filter(hasData)
    : wide.filter((cells) => cells.map(kindOf).includes("dateTime"));
  const late = full.slice(Math.floor(full.length / 2));
  const kinds = Array.from({ length: width }, (_, index) => commonKind(late.map((cells) => cells[index])));
  const data = rows.findIndex((cells, at) => live(at) && cells.length === width && isData(cells, kinds));
  if (data < 0) return { names: [], start: 0, end: 0 };
  if (delimiter === " " && data > 0 && kinds.at(-1) === "text")
    rows[data - 1] = joinLastName(rows[data - 1] ?? [], lines[data - 1] ?? "", rows[data] ?? [], lines[data] ?? "");
  // Trailing delimiters may be on the header alone, or on every row but the header.
  const needed = kinds.findLastIndex((kind) => kind !== "empty") + 1;
  const fits = (cells: string[]) => cells.length >= needed && (delimiter !== " " || cells.length === width);
  const candidates = (comments: boolean, test: (cells: string[]) => boolean) =>
    rows
      .slice(0, data)
      .flatMap((cells, at) => (live(at) !== comments && isHeading(cells, kinds) && test(cells) ? [at] : []));
  const oneShort = (cells: string[]) => cells.length === needed - 1 && kinds[0] !== "number" && cells.length > 1;
  let found = candidates(false, fits);
  if (found.length === 0)
    found = candidates(true, (cells) => cells.length === width && width > 1).filter((at) => at >= data - 3);
  if (found.length === 0) found = candidates(false, oneShort).slice(-1);

  // The header is the block of candidates nearest the data, without a damaged first row or a row of units.
  const blank = (at: number) => rows[at]?.every((cell) => cell === "");
  found = found.reduce<number[]>((kept, at) => {
    const above = rows[kept.at(-1) ?? -1];
    if (!above || !looksLikeRow(rows[at] ?? [], above, kinds)) kept.push(at);
    return kept;
  }, []);
  const last = found.at(-1);
  if (last === undefined) return { names: [], start: data, end: data };
  const block = [last];
  for (let at = last - 1; at >= 0 && block.length < 4; at--) {
    if (found.includes(at)) block.unshift(at);
    else if (!blank(at) || !isUnits(rows[block[0] ?? 0] ?? [])) break;
  }
  while (
    block.length > 1 &&
    isUnits(rows[block.at(-1) ?? 0] ?? []) &&
    (rows[block.at(-2) ?? 0] ?? []).filter(Boolean).length >= needed - 1
  )
    block.pop();

  let start = block.pop() ?? last;
  let names = cleanHeadings(rows[start] ?? []);
  if (names.length < needed) names.unshift("");
  for (const at of block.reverse()) {
    const groups = cleanHeadings(rows[at] ?? []);
    if (!isGroupRow(groups, names.slice(0, needed))) break;
    let group = "";
    names = names.map((name, index) => {
      group = groups[index] || group;
      return group === name || group === "" ? name : name === "" ? (groups[index] ?? "") : group + GROUP + name;
    });
    start = at;
  }
  return { names: unique(names), start, end: last + 1 };
}

/** Extra words, as in df's "Mounted on", make one name if they start right above the row's last cell. */
function joinLastName(words: string[], line: string, row: string[], rowLine: string): string[] {
  const last = row.length - 1;
  const name = words.slice(last).join(" ");
  const aligned = words.length > row.length && line.lastIndexOf(name) === rowLine.lastIndexOf(row[last] ?? "");
  return aligned ? [...words.slice(0, last), name] : words;
}

/** sar starts its header with the time of day. */
export function cleanHeadings(cells: string[]): string[] {
  return cells.map((cell, index) =>
    index === 0 && kindOf(cell) === "dateTime" ? "time" : cell.replace(/\s*\n\s*/g, " "),
  );
}

export function unique(names: string[]): string[] {
  const counts = new Map<string, number>();
  return names.map((name) => {
    const count = (counts.get(name) ?? 0) + 1;
    counts.set(name, count);
    return count === 1 || name === "" ? name : `${name} (${count})`;
  });
}

/** As in "Country,2019,2020". */
function namesYears([first, ...rest]: string[]): boolean {
  const isNext = (cell: string, at: number) => /^(?:19|20)\d\d$/.test(cell) && Number(cell) === Number(rest[0]) + at;
  return rest.length > 1 && rest.every(isNext) && kindOf(first) === "text";
}

function isData(cells: string[], kinds: CellKind[]): boolean {
  if (namesYears(cells)) return false;
  let agree = 0;
  let differ = 0;
  for (const [index, kind] of kinds.entries()) {
    const own = kindOf(cells[index]);
    if (kind !== "number" && kind !== "dateTime") continue;
    // A header may have numbers for names, as in "time,1,2,3".
    if (
      own !== kind &&
      ((kind === "dateTime" && !(Number(cells[index]) > 1e4)) ||
        (own === "text" && hintsOf(cells[index] ?? "").time > 1))
    )
      return false;
    if (own === "text") differ++;
    else if (own !== "empty") agree++;
  }
  return agree > differ;
}

function isHeading(cells: string[], kinds: CellKind[]): boolean {
  if (namesYears(cells)) return true;
  return cells.some(
    (cell, index) => kindOf(cell) === "text" && (kinds[index] !== "text" || cells.length !== kinds.length),
  );
}

/** Under a full header, a line with a number or a time where the data has one is a damaged row. */
function looksLikeRow(cells: string[], above: string[], kinds: CellKind[]): boolean {
  const agreeing = cells.filter(
    (cell, index) => kinds[index] !== "text" && cell !== "" && kindOf(cell) === kinds[index],
  );
  return (
    agreeing.length > 0 &&
    above.every(Boolean) &&
    !cells.some((cell) => hintsOf(cell).time > 1) &&
    above.some((cell) => hintsOf(cell).time > 0)
  );
}

function isUnits(cells: string[]): boolean {
  const filled = cells.filter(Boolean);
  return (
    filled.filter((cell) => UNIT.test(cell)).length * 2 >= filled.length &&
    !filled.some((cell) => /^(?:time|date)/i.test(cell))
  );
}

/** Whether a row above the names belongs to them, and is not a title padded with delimiters. */
function isGroupRow(groups: string[], names: string[]): boolean {
  const filled = groups.filter(Boolean);
  if (filled.some((cell) => cell.endsWith(":")) || (filled.length === 1 && groups[0] !== "")) return false;
  if (new Set(names).size < names.length || names.slice(1).includes("")) return true;
  if (groups.some((cell) => hintsOf(cell).time > 1))
    return (
      !names.some((name, index) => hintsOf(name).time > 1 && hintsOf(groups[index] ?? "").time < 2) &&
      (names.length > 2 || hintsOf(names[0] ?? "").time < 2 || groups[0] === names[0])
    );
  return (
    groups.slice(0, groups.findLastIndex(Boolean)).includes("") ||
    (names.some((name) => name.includes(GROUP)) && names.some((name) => hintsOf(name).time > 1))
  );
}
