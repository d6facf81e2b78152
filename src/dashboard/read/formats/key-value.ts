import type { LineParser, ReadContext } from "../context.js";
import { isComment } from "../csv/dialect.js";
import { unique } from "../csv/header.js";
import { kindOf } from "../table/column.js";
import { hintsOf } from "../table/name-hints.js";
import { Records } from "../table/records.js";
import { looksLikeEpoch } from "../time/epoch.js";

// A value is quoted, or runs to a separator. A comma between digits, a time of day and a unit all belong to it.
const VALUE = String.raw`("(?:[^"\\]|\\.)*"|(?:[^\s,;&|]|(?<=\d),(?=\d))*(?: \d\d:\d\d[\d:.Z+-]*|(?<=\d) [\p{L}%°][\p{L}/]{0,4}(?=\s*(?:$|[,;])|\s+[^\s=:]+[=:]))?)`;
const KEY = String.raw`(?<![^\s,;&|])([\p{L}_%][\p{L}\d_.%/()[\]-]{0,99})`;
const EQUALS = new RegExp(`${KEY}(?: = |=)${VALUE}`, "gu");
const COLON = new RegExp(String.raw`${KEY}:[ \t]*${VALUE}`, "gu");

export interface Pairs {
  names: string[];
  cells: string[];
}

/** The pairs of a line, and the time that it starts with. Other words are prose, as in ping's "64 bytes from". */
export function parsePairs(text: string): Pairs {
  const pairs: Pairs = { names: [], cells: [] };
  let start: number | undefined;
  for (const match of text.matchAll(text.includes("=") ? EQUALS : COLON)) {
    const [, name = "", value = ""] = match;
    start ??= match.index;
    pairs.names.push(name);
    pairs.cells.push(value[0] === '"' ? value.slice(1, -1).replace(/\\(.)/g, "$1") : value);
  }
  const words = text
    .slice(0, Math.min(start ?? 0, 100))
    .replace(/[[\]]/g, " ")
    .trim()
    .split(/\s+/);
  for (let count = Math.min(words.length, 6); count > 0; count--) {
    const lead = words
      .slice(0, count)
      .join(" ")
      .replace(/[,;:]$/, "");
    if (kindOf(lead) !== "dateTime" && !looksLikeEpoch(Number(lead))) continue;
    pairs.names.unshift("timestamp");
    pairs.cells.unshift(lead);
    break;
  }
  return pairs;
}

export function hasMeasurement({ names, cells }: Pairs): boolean {
  return cells.some(
    (cell, at) => kindOf(cell) === "number" && !(at === 0 && hintsOf(names[0] ?? "").time === 3 && cells.length > 1),
  );
}

export function keyValue(context: ReadContext): LineParser {
  const records = new Records(context);
  return {
    line(text, number) {
      if (text.trim() === "" || isComment(text)) return;
      const { names, cells } = parsePairs(text);
      const sequence = names.findIndex((name) => /^(?:icmp_)?seq$/.test(name));
      if (sequence >= 0 && names.includes("ttl")) {
        names.splice(sequence, 1);
        cells.splice(sequence, 1);
      }
      if (cells.every((cell) => kindOf(cell) === "text")) context.skip(number, "The line has no pair such as key=1.");
      else records.add(unique(names), cells, number);
    },
    flush: () => records.flush(),
  };
}
