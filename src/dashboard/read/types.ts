import type { Labels, Point } from "../point.js";

export const FORMATS = ["csv", "json", "ndjson", "line-protocol", "key-value", "prometheus", "numbers"] as const;
export const DATE_ORDERS = ["dmy", "mdy", "ymd"] as const;
export const EPOCH_UNITS = ["h", "m", "s", "ms", "us", "ns", "excel"] as const;

/** `csv` is any delimited text. */
export type Format = (typeof FORMATS)[number];
export type DateOrder = (typeof DATE_ORDERS)[number];
export type EpochUnit = (typeof EPOCH_UNITS)[number];

/** Whatever is left out is worked out from the input. A column is given by its name, or its number from 1. */
export interface ReadOptions {
  format?: Format;
  /** For times with no zone: `UTC`, `+02:00` or `Europe/Brussels`. The default is the local zone. */
  zone?: string;
  encoding?: string;
  /** One character. A space stands for any run of white space. */
  delimiter?: string;
  decimal?: "." | ",";
  dateOrder?: DateOrder;
  /** The columns that make the time, or `["none"]`. */
  time?: readonly string[];
  /** The unit of a time that is a number. It is line protocol's `precision`. */
  epoch?: EpochUnit;
  /** The column that names each row's value, in long form. */
  name?: string;
  label?: readonly string[];
  value?: readonly string[];
  ignore?: readonly string[];
  /** The source's own codes for a missing value, such as `-999` or `M`. */
  missing?: readonly string[];
  /** Decide from the first row of data, and give a row with no time the time at which it arrived. */
  live?: boolean;
  /** The clock, for arrival times and for dates that lack a day or a year. */
  now?: () => number;
  /** In characters; 1 Mi by default. A longer line is skipped. */
  maxLineLength?: number;
  /** In characters; 16 Mi by default. A longer JSON record is skipped. */
  maxRecordLength?: number;
  /** What `scanAhead` learned. */
  scanned?: Pick<ReadOptions, "dateOrder" | "decimal">;
}

/** Called during `write`, `caughtUp` and `end`. What a method throws passes to their caller. */
export interface PointSink {
  /** In the order of the input. */
  point(point: Point): void;
  /** A line, or a cell of it, that could not be read. Lines count from 1. */
  skipped?(line: number, reason: string): void;
  /** An assumption, reported once, with the flag that settles it. It quotes the input, so escape it before showing it. */
  note?(text: string): void;
}

export interface Reader {
  /** Takes bytes cut anywhere, and does not keep the array. Throws a `HubError` if no more can be read. */
  write(bytes: Uint8Array): void;
  /** For a followed file, at its present end: reports the whole lines held so far, and is live from then on. */
  caughtUp(): void;
  end(): Summary;
}

export interface Counts {
  /** Points with a value. */
  points: number;
  /** Points whose value is `null`. */
  missing: number;
  skipped: number;
}

export interface SeriesSummary {
  readonly name: string;
  readonly labels: Labels;
  count: number;
  min: number;
  max: number;
}

export interface Summary extends Counts {
  /** Undefined for an empty input. */
  format: Format | undefined;
  encoding: string;
  delimiter: string | undefined;
  /** The series that have a value, up to 10,000. */
  series: SeriesSummary[];
  moreSeries: boolean;
  /** The earliest and the latest time of a point with a value. */
  range: { from: number; to: number } | undefined;
}
