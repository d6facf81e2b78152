import type { Span } from "../../charts/index.js";
import type { DeviceInfo, Overview, SeriesInfo, SourceInfo } from "../contract.js";
import type { Choices } from "./url-state.js";

/** All that the page is drawn from, at one moment. */
export interface Scene extends Choices {
  readonly overview: Overview;
  readonly paused: boolean;
  /** By `clockOf`. Panels of one source zoom together, and another's times may be years away. */
  readonly zooms: ReadonlyMap<string, Span>;
  readonly series: ReadonlyMap<string, SeriesInfo>;
  readonly sources: ReadonlyMap<string, SourceInfo>;
  readonly devices: ReadonlyMap<string, DeviceInfo>;
  /** By source: the times of its oldest and newest point. */
  readonly extents: ReadonlyMap<string, Span>;
  /** The series of the devices that have no data. */
  readonly silent: ReadonlySet<string>;
  /** The server's clock, as far as the page knows it. */
  readonly now: number;
}

/** What the reader can ask for from inside a panel. */
export interface Actions {
  zoom(clock: string, span: Span | undefined): void;
  pause(paused: boolean): void;
}

export function sceneOf(overview: Overview, view: Pick<Scene, "window" | "filter" | "paused" | "zooms">): Scene {
  const extents = new Map<string, Span>();
  let now = 0;
  for (const { source, from, to, arrived } of overview.series) {
    const [oldest, newest] = extents.get(source) ?? [from, to];
    extents.set(source, [Math.min(oldest, from), Math.max(newest, to)]);
    now = Math.max(now, arrived);
  }
  const silent = new Set(overview.devices.flatMap(({ status, series }) => (status === "no-data" ? series : [])));
  const [series, sources, devices] = [byId(overview.series), byId(overview.sources), byId(overview.devices)];
  return { ...view, overview, series, sources, devices, extents, silent, now };
}

export const clockOf = (series: readonly SeriesInfo[]): string =>
  JSON.stringify([...new Set(series.map(({ source }) => source))].sort());

/** Whether it is shown whole, and not followed. */
export const isStill = (source: SourceInfo | undefined): boolean => source?.kind === "file" || !!source?.finished;

function byId<T extends { id: string }>(items: readonly T[]): Map<string, T> {
  return new Map(items.map((item) => [item.id, item]));
}
