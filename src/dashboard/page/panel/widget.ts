import type { ChartPoint } from "../../../charts/index.js";
import type { SeriesInfo } from "../../contract.js";
import type { Columns } from "../../history/format.js";
import type { Panel } from "../../layout/layout.js";
import type { Scene } from "../state.js";
import type { Loaded } from "./load-points.js";
import type { Plan } from "./query.js";

export interface Showing {
  readonly panel: Panel;
  /** Those of the panel's that there is room for. */
  readonly series: readonly (SeriesInfo & { readonly label: string })[];
  readonly plan: Plan;
  readonly scene: Scene;
  /** The newest value of a series, or null if its device is silent. */
  latest(id: string): number | null;
}

/** One kind of picture in a panel. */
export interface Display {
  readonly element: HTMLElement;
  /** Called about once a second, and with `isNew` when the panel's settings or series may have changed. */
  show(showing: Showing, isNew: boolean): void;
  load?(loaded: Loaded): void;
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
