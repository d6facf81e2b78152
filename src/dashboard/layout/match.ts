import type { Selector, Thresholds } from "../config/types.js";
import type { SeriesInfo } from "../contract.js";

/** Whether text fits a pattern in which `*` stands for anything. A regular expression could take exponential time. */
export function fits(pattern: string, text: string): boolean {
  const [start = "", ...parts] = pattern.split("*");
  const end = parts.pop();
  if (end === undefined) return pattern === text;
  let at = text.startsWith(start) ? start.length : -1;
  for (const part of parts) {
    const found = at < 0 ? -1 : text.indexOf(part, at);
    at = found < 0 ? -1 : found + part.length;
  }
  return at >= 0 && text.length - end.length >= at && text.endsWith(end);
}

export function selects(selector: Selector, series: SeriesInfo): boolean {
  if (typeof selector === "string") return fits(selector, series.name);
  const { name = "*", source = "*", labels = {} } = selector;
  const hasLabel = ([key, pattern]: [string, string]): boolean => {
    const value = own(series.labels, key);
    return value !== undefined && fits(pattern, value);
  };
  return fits(name, series.name) && fits(source, series.source) && Object.entries(labels).every(hasLabel);
}

/** The worst threshold that a value is beyond. */
export function breach(value: number | null, { alarmAbove, alarmBelow, warnAbove, warnBelow }: Thresholds = {}) {
  const limits = [
    { status: "alarm", side: "above", limit: alarmAbove },
    { status: "alarm", side: "below", limit: alarmBelow },
    { status: "warning", side: "above", limit: warnAbove },
    { status: "warning", side: "below", limit: warnBelow },
  ] as const;
  if (value === null) return undefined;
  return limits.find(({ side, limit }) => limit !== undefined && (side === "above" ? value > limit : value < limit));
}

/** Keys come from outside, and may be "constructor". */
export function own<T>(record: Readonly<Record<string, T>> | undefined, key: string): T | undefined {
  return record && Object.hasOwn(record, key) ? record[key] : undefined;
}
