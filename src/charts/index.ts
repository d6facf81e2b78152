import { Bars } from "./elements/bars.js";
import { ChartElement } from "./elements/chart-element.js";
import { Figure } from "./elements/figure.js";
import { Gauge } from "./elements/gauge.js";
import { Tiles } from "./elements/tiles.js";
import { type ChartView, LineChart } from "./line-chart/line-chart.js";

export type { ChartPoint, Span, Time, Value } from "./data/points.js";
export type { SeriesOptions } from "./data/series.js";
export type { Status, Threshold } from "./data/thresholds.js";
export type { Bar } from "./elements/bars.js";
export type { GaugeRange } from "./elements/gauge-geometry.js";
export type { Tile } from "./elements/tiles.js";
export { Bars, type ChartView, Figure, Gauge, LineChart, Tiles };

declare global {
  interface HTMLElementTagNameMap {
    "hubwire-bars": Bars;
    "hubwire-figure": Figure;
    "hubwire-gauge": Gauge;
    "hubwire-line-chart": LineChart;
    "hubwire-tiles": Tiles;
  }

  interface HTMLElementEventMap {
    viewchange: CustomEvent<ChartView>;
    seriestoggle: CustomEvent<{ readonly name: string; readonly hidden: boolean }>;
    sourceerror: CustomEvent<unknown>;
  }
}

ChartElement.define("hubwire-bars", Bars);
ChartElement.define("hubwire-figure", Figure);
ChartElement.define("hubwire-gauge", Gauge);
ChartElement.define("hubwire-line-chart", LineChart);
ChartElement.define("hubwire-tiles", Tiles);
