import type { Selector, Thresholds } from "../config/types.js";
import type { SeriesInfo } from "../contract.js";

/** Whether text fits a pattern in which `*` stands for anything. A regular expression could take exponential time. */
export function matchesPattern(pattern: string, text: string): boolean {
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
  if (typeof selector === "string") return matchesPattern(selector, series.name);
  const { name = "*", source = "*", labels = {} } = selector;
  const hasLabel = ([key, pattern]: [string, string]): boolean => {
    const value = own(series.labels, key);
    return value !== undefined && matchesPattern(pattern, value);
  };
  return (
    matchesPattern(name, series.name) && matchesPattern(source, series.source) && Object.entries(labels).every(hasLabel)
  );
}

/** The limits that are set, the worst first. */
export function limitsOf({ alarmAbove, alarmBelow, warnAbove, warnBelow }: Thresholds = {}) {
  const limits = [
    { level: "alarm", below: false, value: alarmAbove },
    { level: "alarm", below: true, value: alarmBelow },
    { level: "warning", below: false, value: warnAbove },
    { level: "warning", below: true, value: warnBelow },
  ] as const;
  return limits.flatMap(({ value, ...rest }) => (value === undefined ? [] : { value, ...rest }));
}

/** Looks up an own property only, since keys come from outside and may be "constructor". */
export function own<T>(record: Readonly<Record<string, T>> | undefined, key: string): T | undefined {
  return record && Object.hasOwn(record, key) ? record[key] : undefined;
}
