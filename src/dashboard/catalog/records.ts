// What the catalog's topic stores. As with history, fields may be added and never changed.
import type { Labels } from "../point.js";

/** `live` goes on growing, and so does `machine`. A `file` has an end, and is shown whole. */
export type SourceKind = "live" | "file" | "machine";

export interface SourceRecord {
  readonly id: string;
  readonly title: string;
  readonly description: string;
  readonly kind: SourceKind;
  readonly version: string;
  /** Whether all of it has been read and stored. */
  readonly finished: boolean;
  /** Notes on how it was read, such as the order taken for an ambiguous date. */
  readonly notes: readonly string[];
  /** Lines or items that could not be read, since it was last opened. */
  readonly skipped: number;
  /** Points that broke a limit or could not be stored, since it was last opened. */
  readonly refused: number;
  /** The first ten and the last ten reasons for skipping or refusing. */
  readonly problems: readonly string[];
  /** By the name of a series. */
  readonly units: Readonly<Record<string, string>>;
  /** When it was last changed. Of two records with one id, the later one wins. */
  readonly updated: number;
}

/** The time range and the latest value of a series. */
export interface Extent {
  /** The least and greatest time ever stored. The oldest points may have expired. */
  readonly from: number;
  readonly to: number;
  /** The value that arrived last. */
  readonly last: number | null;
  /** When that value arrived, on the server's clock. */
  readonly arrived: number;
}

export interface SeriesName {
  readonly id: string;
  readonly source: string;
  /** The version of its source. */
  readonly version: string;
  readonly name: string;
  readonly labels: Labels;
}

export interface SeriesRecord extends SeriesName, Extent {}

/** An extent as an array, which is smaller to store and to send. */
export type ExtentRow = readonly [id: string, from: number, to: number, last: number | null, arrived: number];

/** What a device says of itself. */
export interface Registration {
  /** The value of the `device` label on its points. */
  readonly id: string;
  /** A key of the config's `deviceTypes`. */
  readonly type?: string | undefined;
  readonly name?: string | undefined;
  readonly description?: string | undefined;
}

export interface DeviceRecord extends Registration {
  readonly updated: number;
}

/** One value of the topic. Entries can be applied in any order, and more than once. */
export interface CatalogEntry {
  /** Whether it is a snapshot of all that its server knew, so that older entries can expire. */
  readonly whole?: boolean;
  readonly sources?: readonly SourceRecord[];
  readonly series?: readonly SeriesRecord[];
  readonly extents?: readonly ExtentRow[];
  readonly devices?: readonly DeviceRecord[];
}

export function rowOf({ id, from, to, last, arrived }: Extent & { id: string }): ExtentRow {
  return [id, from, to, last, arrived];
}

/**
 * Copies each field by name, since this runs for each series in each flush, and a spread took an eighth of that time.
 */
export function recordOf(
  series: SeriesName,
  from: number,
  to: number,
  last: number | null,
  arrived: number,
): SeriesRecord {
  const { id, source, version, name, labels } = series;
  return { id, source, version, name, labels, from, to, last, arrived };
}
