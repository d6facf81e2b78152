import type { ChartPoint } from "../../../charts/index.js";
import type { SeriesInfo } from "../../contract.js";
import type { Columns } from "../../history/format.js";
import type { Panel } from "../../layout/layout.js";
import type { PageState } from "../state.js";
import type { LoadedWindow } from "./load-points.js";
import type { PanelQuery } from "./query.js";

export interface PanelState {
  readonly panel: Panel;
  /** The panel's series, up to the most that its type can show. */
  readonly series: readonly (SeriesInfo & { readonly label: string })[];
  readonly query: PanelQuery;
  readonly page: PageState;
  /** The newest value of a series, or null if its device is silent. */
  latest(id: string): number | null;
}

/** What a panel shows: a chart, gauges, figures, bars or tiles. */
export interface Widget {
  readonly element: HTMLElement;
  /** Called about once a second, and with `isNew` when the panel's settings or series may have changed. */
  show(state: PanelState, isNew: boolean): void;
  load?(loaded: LoadedWindow): void;
  add?(id: string, points: Columns): void;
}

/** A chart keeps one point for each time, so a second value there is moved on by a microsecond. */
export function toPoints(name: string, { t, v }: Columns): ChartPoint[] {
  let time = -Infinity;
  return t.map((own, at) => {
    time = own > time ? own : time + 0.001;
    return { name, time, value: v[at] ?? null };
  });
}
