/** A measurement, or `null` where there is none. */
export type Value = number | null;

/** Milliseconds since 1970, a date, or ISO 8601 text. */
export type Time = number | Date | string;

/** A time range, in milliseconds since 1970. */
export type Span = readonly [from: number, to: number];

/** One value to draw. */
export interface ChartPoint {
  /** The series that it belongs to. Default: the first. */
  readonly name?: string | undefined;
  /** Default: now. */
  readonly time?: Time | undefined;
  readonly value: Value;
}

/** A bare value stands for a point with no name and no time. */
export function toPoint(given: ChartPoint | Value): ChartPoint {
  return typeof given === "object" && given !== null ? given : { value: given };
}

/** `NaN` for a time outside the range of a `Date`, which could be neither placed nor labelled. */
export function toMillis(time: Time = Date.now()): number {
  const millis = typeof time === "number" ? time : time === null ? Number.NaN : new Date(time).getTime();
  return Math.abs(millis) <= 8e15 ? millis : Number.NaN;
}

export function toValue(value: unknown): Value {
  return Number.isFinite(value) ? (value as number) : null;
}
