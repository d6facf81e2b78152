// The page's hub. This file, `layout/` and `history/points.ts` run in a browser.
import { contract, event, method, type Position, subscription, typed } from "../index.js";
import type { Extent, ExtentRow, SourceRecord } from "./catalog/records.js";
import type { Config } from "./config/types.js";
import type { Chunk, Columns } from "./history/format.js";
import type { Labels } from "./point.js";

/** One source of points, with counts of what it skipped or was refused. */
export type SourceInfo = Omit<SourceRecord, "units" | "version">;

/** One series, with the times that it spans and its latest value. */
export interface SeriesInfo extends Extent {
  readonly id: string;
  /** The id of its source. */
  readonly source: string;
  readonly name: string;
  readonly labels: Labels;
  /** From its device's type or its source, else empty. This machine uses `%`, `B`, `B/s`, `/s` and `ms`. */
  readonly unit: string;
}

/** The result of comparing a device's values with the thresholds of its type. */
export type Status = "ok" | "warning" | "alarm" | "no-data";

/** A device and its status. Its latest values are in its series. */
export interface DeviceInfo {
  readonly id: string;
  /** Its id, unless it registered a name. */
  readonly name: string;
  /** Empty if unknown, as is the description. */
  readonly type: string;
  readonly description: string;
  readonly status: Status;
  /** For a warning or an alarm, such as "temperature is above 90 °C". Otherwise empty. */
  readonly reason: string;
  /** The ids of the series with its `device` label. */
  readonly series: readonly string[];
}

/** Everything that the page shows, except the points. */
export interface Overview {
  readonly title: string;
  readonly config: Config;
  /** Whether the dashboard takes points from outside, so that an empty page can say how to send some. */
  readonly writable: boolean;
  /** Whether writing needs a token or passes a rule, and is not simply open to this machine. */
  readonly writeGuarded: boolean;
  readonly sources: readonly SourceInfo[];
  readonly series: readonly SeriesInfo[];
  readonly devices: readonly DeviceInfo[];
}

/** What is new or has changed. Give it to `applyChanges`. A change that has only `extents` never alters the layout. */
export interface Changes extends Pick<Overview, "sources" | "series" | "devices"> {
  /** At most once a second. */
  readonly extents: readonly ExtentRow[];
}

/** Some series between two times, both included. With no times, all that is kept. */
export interface Selection {
  readonly series: readonly string[];
  readonly from?: number | undefined;
  /** Leave it out when you will subscribe: the window then holds all points up to its positions. */
  readonly to?: number | undefined;
  /** In place of `from`: this many milliseconds up to `to`, or up to the newest point of these series. */
  readonly lastMs?: number | undefined;
  /** Treats the series as counters, and gives their growth per second. */
  readonly rate?: boolean | undefined;
}

/** Asks for the points of a selection, thinned to fit a chart. */
export interface WindowRequest extends Selection {
  /** About the chart's width in pixels. At most 4,000 are used, and 50,000 over all of the series. */
  readonly buckets: number;
}

/** The points of one series in a window. */
export interface SeriesWindow extends Columns {
  readonly id: string;
  /** Pass it to `points` as `from`. */
  readonly position: Position;
}

/** Each gap is marked by a null, so join all other points however far apart they are. */
export interface WindowResult {
  /** The time range that the request resolved to. */
  readonly from: number;
  readonly to: number;
  /** In the order asked for. One that is unknown has no points. A time may occur twice, with different values. */
  readonly series: readonly SeriesWindow[];
}

export const MAX_WINDOW_SERIES = 100;

/**
 * The hub at `{path}/hub`, from which a page reads.
 *
 * @example
 * const hub = connect(dashboardContract, "/dashboard/hub");
 * const { series } = await hub.server.window({ series: [seriesId], lastMs: 60_000, buckets: 600 });
 * draw(series[0]!);
 * for await (const chunk of hub.server.points(seriesId, { from: series[0]!.position })) draw(pointsOf(chunk));
 */
export const dashboardContract = contract("Dashboard", {
  server: {
    /** At most `MAX_WINDOW_SERIES` series. Like any call, it rejects if the connection is lost meanwhile. */
    window: method({ args: [typed<WindowRequest>()], returns: typed<WindowResult>() }),
    /**
     * What is written to one series, by its id. A chunk is in order, but may be older than the one before, or repeat
     * points of the window. About 300 chunks are kept: after a gap, ask for the window again.
     */
    points: subscription({ args: [typed<string>()], yields: typed<Chunk>() }),
  },
  client: {
    /** The first message of each connection, and sent again when something is removed. It replaces what you have. */
    overview: event({ args: [typed<Overview>()] }),
    changes: event({ args: [typed<Changes>()] }),
  },
});

/** Relative to the page, whose URL always ends in a slash. The page's own links must be relative too. */
export const HUB_PATH = "hub";
export const EXPORT_PATH = "export.csv";

/** The link to a CSV file, relative to the page. With no series, it holds them all. */
export function exportUrl({ series, from, to, lastMs, rate }: Selection): string {
  const given = Object.entries({ from, to, lastMs, rate: rate || undefined }).filter(
    ([, value]) => value !== undefined,
  );
  return `${EXPORT_PATH}?${[["series", series.join(",")], ...given].map((pair) => pair.join("=")).join("&")}`;
}
