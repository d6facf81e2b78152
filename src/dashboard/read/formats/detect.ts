import type { ReadContext } from "../context.js";
import { delimited, endsInRow } from "../csv/delimited.js";
import { findDialect, isComment, isNamedRow } from "../csv/dialect.js";
import { JsonScanner, ndjson, parseJson } from "../json/scanner.js";
import { kindOf } from "../table/column.js";
import { byLine, type TextParser } from "../text/lines.js";
import type { Format } from "../types.js";
import { hasMeasurement, keyValue, parsePairs } from "./key-value.js";
import { lineProtocol, parseLine, UNCLOSED } from "./line-protocol.js";
import { prometheus, SAMPLE } from "./prometheus.js";

const JSON_START = /^\s*(?:\{|\[\s*(?:$|[[{"\]]|(?:null|-?[\d.eE+]+)\s*(?:,|\]\s*$|$)))/;

export function parserFor(context: ReadContext, format: Format): TextParser {
  switch (format) {
    case "json":
      return new JsonScanner(context);
    case "ndjson":
      return byLine(context, ndjson(context));
    case "line-protocol":
      return byLine(context, lineProtocol(context));
    case "key-value":
      return byLine(context, keyValue(context));
    case "prometheus":
      return byLine(context, prometheus(context));
    case "csv":
    case "numbers":
      return byLine(context, delimited(context));
  }
}

/** The format of the first lines, or `undefined` if another line is needed. With `final`, no more lines will come. */
export function detectFormat(
  all: readonly string[],
  final: boolean,
  delimiter: string | undefined,
): Format | undefined {
  const lines = all
    .map((line) => line.trim())
    .filter((line) => line !== "" && !isComment(line) && !line.startsWith("```"))
    .slice(0, 100);
  const [first] = lines;
  if (first === undefined) return final ? "csv" : undefined;
  const most = (test: (line: string) => boolean) => lines.filter(test).length * 2 >= lines.length;
  const isWhole = (line: string) => /^[[{].*[\]}]$/s.test(line) && parseJson(line) !== undefined;
  if (JSON_START.test(first)) {
    if (isWhole(first)) return lines.length > 1 || !final ? "ndjson" : "json";
    // The first line of NDJSON may be damaged, while the lines of a document are indented or end in commas.
    return first[0] === "{" && !/[[{,]$/.test(first) && lines.length > 1 && most(isWhole) ? "ndjson" : "json";
  }
  if (most(isWhole)) return "ndjson";
  if (delimiter !== undefined) return "csv";
  const typed = all.some((line) => /^# (?:TYPE|HELP) /.test(line));
  if (most((line) => (typed || line.includes("{")) && SAMPLE.test(line))) return "prometheus";
  if (most(isLineProtocol)) return "line-protocol";
  const paired = lines.filter((line) => hasMeasurement(parsePairs(line)) && !isNamedRow(line.split(/\s+/)));
  const table = findDialect(lines.slice(0, 30), undefined);
  const tabular = table?.headed && table.delimiter.trim() !== "" && table.width > 1;
  // A single "Interval: 5" may be the title of a table.
  const sure =
    final || paired.length > 1 || paired.some((line) => line.includes("=") || parsePairs(line).names.length > 1);
  const pinged = paired.some((line) => / ttl=/i.test(line));
  if (paired.length > 0 && (pinged || (paired.length * 2 >= lines.length && !(tabular && lines.length > 1))))
    return sure ? "key-value" : undefined;
  return final || endsInRow(lines, undefined) ? "csv" : undefined;
}

function isLineProtocol(line: string): boolean {
  const measurement = /^(?:[^\\, ]|\\.)*/.exec(line)?.[0] ?? "";
  if (/(?<!\\)=/.test(measurement) || kindOf(measurement) !== "text") return false;
  const parsed = parseLine(line);
  return typeof parsed !== "string" || parsed === UNCLOSED;
}
