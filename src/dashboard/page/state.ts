import type { Span } from "../../charts/index.js";
import type { DeviceInfo, Overview, SeriesInfo, SourceInfo } from "../contract.js";
import type { UrlState } from "./url-state.js";

/** All that the page is drawn from, at one moment. */
export interface PageState extends UrlState {
  readonly overview: Overview;
  readonly paused: boolean;
  /** By `zoomKeyOf`. Only panels of the same sources zoom together, since another source's times may be years away. */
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

/** What the user can do from inside a panel. */
export interface PageActions {
  zoom(zoomKey: string, span: Span | undefined): void;
  pause(paused: boolean): void;
}

export function pageStateOf(
  overview: Overview,
  view: Pick<PageState, "window" | "filter" | "paused" | "zooms">,
): PageState {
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

export const zoomKeyOf = (series: readonly SeriesInfo[]): string =>
  JSON.stringify([...new Set(series.map(({ source }) => source))].sort());

/** Whether a source gets no more points, so that it is shown whole and does not scroll. */
export const isComplete = (source: SourceInfo | undefined): boolean => source?.kind === "file" || !!source?.finished;

function byId<T extends { id: string }>(items: readonly T[]): Map<string, T> {
  return new Map(items.map((item) => [item.id, item]));
}
