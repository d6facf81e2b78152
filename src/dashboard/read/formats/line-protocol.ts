import type { Labels } from "../../point.js";
import { type LineParser, quote, type ReadContext } from "../context.js";
import { detach, memoize, NO_LABELS } from "../labels.js";
import { joinQuoted, type QuoteState } from "../text/lines.js";
import { fromEpoch, isTime } from "../time/epoch.js";

const KEY = /(?:[^\\ ]|\\.)+/y;
const FIELD = /((?:[^\\ ,=]|\\.)+)=("[^"\\]*(?:\\[\s\S][^"\\]*)*"|[^ ,"]+)/y;
const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
const WHOLE = /^(?:-?\d+i|\d+u)$/;
const TRUE = /^(?:t|T|true|True|TRUE)$/;
const FALSE = /^(?:f|F|false|False|FALSE)$/;

interface SeriesKey {
  labels: Labels;
  nameOf: (field: string) => string;
}

interface Line {
  series: SeriesKey;
  /** Each field's key as written, and its value, which is undefined for a string. */
  keys: string[];
  values: (number | undefined)[];
  timestamp: string;
}

const unescapeKey = (text: string) => text.replace(/\\([ ,=\\])/g, "$1");
const cachedUnescape = memoize(unescapeKey);

const seriesOf = memoize((key): SeriesKey | string => {
  const [measurement = "", ...tags] = key.match(/(?:[^\\,]|\\.)+/g) ?? [];
  if (key[0] === ",") return "The measurement is missing.";
  if (tags.length > 100) return "The line has more than 100 tags.";
  let path = NO_LABELS;
  // Sorted, because the order of tags does not make another series.
  for (const tag of tags.sort()) {
    const match = /^((?:[^\\=]|\\.)+)=(.+)$/.exec(tag);
    if (!match) return `The tag ${quote(tag)} is not of the form key=value.`;
    path = path.with(unescapeKey(match[1] ?? ""), unescapeKey(match[2] ?? ""));
  }
  const names = new Map<string, string>();
  const nameOf = (field: string) => {
    let name = names.get(field);
    if (name === undefined) {
      name = cachedUnescape(`${measurement}.${field}`);
      if (names.size < 100 && name.length < 200) names.set(detach(field), name);
    }
    return name;
  };
  return { labels: path.labels, nameOf };
});

export const UNCLOSED = "A string field has no closing quote.";

/** The line's parts, or what is wrong with it. */
export function parseLine(text: string): Line | string {
  KEY.lastIndex = 0;
  const key = KEY.exec(text)?.[0] ?? "";
  const series = seriesOf(key);
  if (typeof series === "string") return series;
  const line: Line = { series, keys: [], values: [], timestamp: "" };
  let at = key.length;
  while (text[at + 1] === " ") at++;
  do {
    FIELD.lastIndex = at + 1;
    const match = FIELD.exec(text);
    if (!match) {
      const rest = text.slice(at + 1);
      return /^[^ ,]+="/.test(rest) ? UNCLOSED : `Expected a field such as value=1, but found ${quote(rest)}.`;
    }
    const raw = match[2] ?? "";
    const value = raw[0] === '"' ? undefined : fieldValue(raw);
    if (value !== undefined && !Number.isFinite(value))
      return `${quote(raw)} is not a number, a boolean or a quoted string.`;
    line.keys.push(match[1] ?? "");
    line.values.push(value);
    at = FIELD.lastIndex;
  } while (text[at] === ",");
  line.timestamp = text.slice(at).trim();
  return at === text.length || (text[at] === " " && /^(?:-?\d+)?$/.test(line.timestamp))
    ? line
    : `${quote(line.timestamp)} is not a timestamp.`;
}

function fieldValue(raw: string): number {
  if (NUMBER.test(raw)) return Number(raw);
  return WHOLE.test(raw) ? Number(raw.slice(0, -1)) : TRUE.test(raw) ? 1 : FALSE.test(raw) ? 0 : NaN;
}

function quoteState(text: string): QuoteState {
  const line = text[0] === "#" ? undefined : parseLine(text.trimStart());
  return line === UNCLOSED ? "open" : typeof line === "string" ? "broken" : "whole";
}

export function lineProtocol(context: ReadContext): LineParser {
  // A request that gives no precision is in nanoseconds, by the protocol. A file has no way to give one.
  const unit = context.options.epoch ?? (context.isBody ? "ns" : undefined);
  return joinQuoted(context, quoteState, {
    line(raw, number) {
      const text = raw.trim();
      if (text === "" || text[0] === "#") return;
      const line = parseLine(text);
      if (typeof line === "string") return context.skip(number, line);
      if (line.timestamp === "" && !context.usesArrivalTime)
        context.note("Lines with no timestamp all get the time of reading.");
      const time = line.timestamp === "" ? context.now() : fromEpoch(Number(line.timestamp), unit);
      if (!isTime(time))
        return context.skip(number, `The timestamp ${quote(line.timestamp)} is out of range. Check its precision.`);
      const { series, keys, values } = line;
      for (let at = 0; at < keys.length; at++) {
        const name = series.nameOf(keys[at] ?? "");
        const value = values[at];
        if (value !== undefined) context.point(name, series.labels, time, value);
        else context.note(`${quote(name)} holds text, so it is left out.`);
      }
    },
  });
}
