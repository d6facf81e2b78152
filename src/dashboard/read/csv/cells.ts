import type { QuoteState } from "../text/lines.js";

export type Split = (line: string) => string[];

const WORD = /"[^"]*"|\d\d?:\d\d(?::\d\d)? [AP]M\b|\S+/g;
const WORD_OR_DATE_TIME = /"[^"]*"|(?:\d+[-/.]\d+[-/.]\d+ +)?\d\d?:\d\d\S*(?: [AP]M\b)?(?: UTC\b)?|\S+/g;

/** The ways to split at a delimiter. White space has several, since a time or a heading may hold a space. */
export function splittersFor(delimiter: string): Split[] {
  if (delimiter === "") return [(line) => [unquote(line.trim())]];
  if (delimiter !== " ") return [(line) => splitAt(line, delimiter)];
  const splits: Split[] = [
    (line) => (line.match(WORD) ?? []).map(unquote),
    (line) => (line.match(WORD_OR_DATE_TIME) ?? []).map(unquote),
    (line) =>
      line
        .trim()
        .split(/\s{2,}|\t/)
        .map(unquote),
  ];
  return splits.map((split) => (line) => markGaps(split(line)));
}

/**
 * A table split by spaces cannot show an empty cell, so NOAA's buoy data writes MM for one. That applies only here: in
 * a header MM is the month, and in a CSV it may be a country.
 */
function markGaps(cells: string[]): string[] {
  if (!cells.includes("MM") || !cells.some((cell) => /^\d/.test(cell))) return cells;
  return cells.map((cell) => (cell === "MM" ? "NA" : cell));
}

function unquote(cell: string): string {
  return cell.length > 1 && cell[0] === '"' && cell.endsWith('"') ? cell.slice(1, -1) : cell;
}

/** A quote closes a cell only before a delimiter, so a stray one stays in its cell as text. */
function splitAt(line: string, delimiter: string): string[] {
  const cells: string[] = [];
  const quoted = line.includes('"');
  let unclosed = false;
  for (let from = 0; from <= line.length; ) {
    let end = line.indexOf(delimiter, from);
    if (end < 0) end = line.length;
    let cell = line.slice(from, end).trim();
    // Excel's ="0012" keeps digits as text.
    if (quoted && !unclosed && (cell[0] === '"' || cell.startsWith('="'))) {
      const open = line.indexOf('"', from);
      const close = closingQuote(line, open, delimiter);
      unclosed = close < 0;
      if (close >= 0) {
        cell = line.slice(open + 1, close).trim();
        if (cell.includes('"')) cell = cell.replaceAll('""', '"').replace(/^="(.*)"$/, "$1");
        end = line.indexOf(delimiter, close);
        if (end < 0) end = line.length;
      }
    }
    cells.push(cell);
    from = end + 1;
  }
  return cells;
}

function closingQuote(line: string, open: number, delimiter: string): number {
  for (let at = line.indexOf('"', open + 1); at >= 0; at = line.indexOf('"', at + 1)) {
    let next = at + 1;
    if (line[next] === '"') at++;
    else {
      while (line[next] === " ") next++;
      if (next === line.length || line[next] === delimiter) return at;
    }
  }
  return -1;
}

const BOUNDARY = ",;\t|";

/** Needs no delimiter, because a header that wraps must be joined before one is chosen. */
export function quoteState(text: string): QuoteState {
  if (text[0] === "#") return "whole";
  for (let at = text.indexOf('"'); at >= 0; at = text.indexOf('"', at + 1)) {
    if (at > 0 && !BOUNDARY.includes(text.charAt(at - 1))) continue;
    at = text.indexOf('"', at + 1);
    while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
    if (at < 0) return "open";
    if (at + 1 < text.length && !BOUNDARY.includes(text.charAt(at + 1))) return "broken";
  }
  return "whole";
}
