import type { Span } from "../../../charts/index.js";
import type { SeriesInfo } from "../../contract.js";
import { isComplete, type PageState, zoomKeyOf } from "../state.js";

/** Which points a panel needs. It is fetched again whenever this changes. */
export interface PanelQuery {
  readonly series: readonly string[];
  readonly rate: boolean;
  /** For a source that does not grow. */
  readonly range?: Span;
  /** Otherwise, lengths to try back from the newest point, until one holds enough points to draw. */
  readonly windows: readonly number[];
  readonly zoom: Span | undefined;
}

const MINUTE = 60_000;
const WIDER = [5 * MINUTE, 60 * MINUTE, 24 * 60 * MINUTE, Infinity];

export function queryOf(series: readonly SeriesInfo[], rate: boolean, page: PageState): PanelQuery {
  const common = { series: series.map(({ id }) => id), rate, zoom: page.zooms.get(zoomKeyOf(series)) };
  const sources = series.map(({ source }) => page.sources.get(source));
  // The time range of the whole source, so that all its panels have the same time axis.
  const extents = series.map(({ source }) => page.extents.get(source) as Span);
  const [from, to] = [Math.min(...extents.map(([from]) => from)), Math.max(...extents.map(([, to]) => to))];
  if (sources.every(isComplete)) {
    return { ...common, windows: [], range: [Math.max(from, to - (page.window ?? Infinity)), to] };
  }
  const chosen = page.window ?? page.overview.config.windowMs;
  if (chosen) return { ...common, windows: [chosen] };
  const isBrief = to - from <= MINUTE || sources.every((source) => source?.kind === "machine");
  return { ...common, windows: isBrief ? [MINUTE] : WIDER };
}
