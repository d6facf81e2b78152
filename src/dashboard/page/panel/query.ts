import type { Span } from "../../../charts/index.js";
import type { SeriesInfo } from "../../contract.js";
import { clockOf, isStill, type Scene } from "../state.js";

/** Which points a panel needs. It is fetched again whenever this changes. */
export interface Plan {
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

export function planOf(series: readonly SeriesInfo[], rate: boolean, scene: Scene): Plan {
  const common = { series: series.map(({ id }) => id), rate, zoom: scene.zooms.get(clockOf(series)) };
  const sources = series.map(({ source }) => scene.sources.get(source));
  // The whole source's, so that its panels have the same time axis.
  const extents = series.map(({ source }) => scene.extents.get(source) as Span);
  const [from, to] = [Math.min(...extents.map(([from]) => from)), Math.max(...extents.map(([, to]) => to))];
  if (sources.every(isStill)) {
    return { ...common, windows: [], range: [Math.max(from, to - (scene.window ?? Infinity)), to] };
  }
  const chosen = scene.window ?? scene.overview.config.windowMs;
  if (chosen) return { ...common, windows: [chosen] };
  const isBrief = to - from <= MINUTE || sources.every((source) => source?.kind === "machine");
  return { ...common, windows: isBrief ? [MINUTE] : WIDER };
}
