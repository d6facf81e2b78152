import { ChartCanvas } from "../canvas/chart-canvas.js";
import { Plot, type PlotInput } from "../canvas/plot.js";
import { formatTime } from "../canvas/time-ticks.js";
import { valuesAt } from "../data/cursor-values.js";
import type { Value } from "../data/points.js";
import { html, setText } from "../shared/dom.js";
import type { ChartActions } from "./controls.js";
import { Controls, KEYS_HELP } from "./controls.js";
import { Legend } from "./legend.js";
import { ChartToolbar } from "./toolbar.js";
import { Tooltip } from "./tooltip.js";

/** Creates the canvas, legend, toolbar and tooltip of a line chart, and connects them. */
export class LineChartParts {
  readonly area: HTMLElement = html("div", {
    class: "area",
    part: "plot",
    role: "application",
    tabindex: 0,
    "aria-describedby": "keys",
  });
  readonly chartCanvas: ChartCanvas;
  readonly plot: Plot;
  readonly legend: Legend;
  readonly toolbar: ChartToolbar;
  readonly #controls: Controls;
  readonly #tooltip = new Tooltip();
  readonly #empty = html("div", { class: "empty", part: "empty" }, "No data");
  readonly #liveRegion = html("div", { class: "unseen", "aria-live": "polite" });

  constructor(root: ShadowRoot, actions: Omit<ChartActions, "box">) {
    const { zoom, togglePause, repaint } = actions;
    this.chartCanvas = new ChartCanvas(this.area, repaint);
    this.plot = new Plot(this.chartCanvas);
    this.legend = new Legend(actions.toggleSeries);
    this.toolbar = new ChartToolbar(() => {
      // Move the focus, which would be lost when the button is hidden.
      this.area.focus({ preventScroll: true });
      zoom(undefined);
    }, togglePause);
    this.#controls = new Controls(this.area, { ...actions, box: () => this.plot.box });
    this.area.append(this.#empty, this.#controls.selection, this.#tooltip.element, this.#liveRegion);
    const top = html("div", { class: "top" }, this.legend.element, this.toolbar.element);
    root.append(top, this.area, html("div", { id: "keys", hidden: "" }, KEYS_HELP));
  }

  paint(input: Omit<PlotInput, "cursorValues">, format: (value: Value) => string, elapsed: number): void {
    const { span, series } = input;
    const [from, to] = span;
    const cursor = this.#controls.cursorTime;
    const cursorValues = cursor === undefined ? undefined : valuesAt(series, cursor, span);
    this.plot.paint({ ...input, cursorValues }, elapsed);
    const hasData = series.some(({ buffer }) => buffer.oldest <= to && buffer.newest >= from);
    if (this.#empty.hidden !== hasData) this.#empty.hidden = hasData;
    if (cursorValues) {
      const { left, right } = this.plot.box;
      const x = left + ((cursorValues.time - from) / (to - from)) * (right - left);
      this.#tooltip.show(cursorValues, formatTime(cursorValues.time, to - from), format, x, this.chartCanvas.width);
    } else this.#tooltip.hide();
    if (this.#controls.needsAnnouncing) setText(this.#liveRegion, this.#tooltip.text || "No data");
    this.#controls.needsAnnouncing = false;
  }
}
