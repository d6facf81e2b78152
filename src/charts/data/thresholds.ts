import type { Value } from "./points.js";

/** The result of comparing a value with its thresholds. */
export type Status = "ok" | "warning" | "alarm" | "no-data";

/** A value beyond which a chart shows a warning or an alarm. */
export interface Threshold {
  readonly value: number;
  /** Default: `"warning"`. */
  readonly level?: "warning" | "alarm" | undefined;
  /** Whether the level applies below the value instead of above it. The value itself never triggers it. */
  readonly below?: boolean | undefined;
  /** Names its line on a line chart. Default: the level. */
  readonly label?: string | undefined;
}

export const STATUS_TEXT: Readonly<Record<Status, string>> = {
  ok: "OK",
  warning: "Warning",
  alarm: "Alarm",
  "no-data": "No data",
};

export const levelColor = (level: Exclude<Status, "no-data">): string => `var(--_${level})`;

export function levelOf(value: number, thresholds: readonly Threshold[]): Exclude<Status, "no-data"> {
  const crossed = thresholds.filter((it) => (it.below ? value < it.value : value > it.value));
  if (crossed.length === 0) return "ok";
  return crossed.some(({ level }) => level === "alarm") ? "alarm" : "warning";
}

/** With no thresholds, a value has no status. */
export function statusOf(value: Value, thresholds: readonly Threshold[]): Status | undefined {
  if (value === null) return "no-data";
  return thresholds.length > 0 ? levelOf(value, thresholds) : undefined;
}
