import { Surface } from "../canvas/chart-canvas.js";
import { Plot, type Scene } from "../canvas/plot.js";
import { formatTime } from "../canvas/time-ticks.js";
import { readAt } from "../data/cursor-values.js";
import type { Value } from "../data/points.js";
import { html, setText } from "../shared/dom.js";
import type { Actions } from "./controls.js";
import { Controls, KEYS_HELP } from "./controls.js";
import { Legend } from "./legend.js";
import { Toolbar } from "./toolbar.js";
import { Tooltip } from "./tooltip.js";

/** The parts of a line chart, put together. */
export class LineView {
  readonly area: HTMLElement = html("div", {
    class: "area",
    part: "plot",
    role: "application",
    tabindex: 0,
    "aria-describedby": "keys",
  });
  readonly surface: Surface;
  readonly plot: Plot;
  readonly legend: Legend;
  readonly toolbar: Toolbar;
  readonly #controls: Controls;
  readonly #tooltip = new Tooltip();
  readonly #empty = html("div", { class: "empty", part: "empty" }, "No data");
  readonly #speech = html("div", { class: "unseen", "aria-live": "polite" });

  constructor(root: ShadowRoot, actions: Omit<Actions, "box">) {
    const { zoom, togglePause, repaint } = actions;
    this.surface = new Surface(this.area, repaint);
    this.plot = new Plot(this.surface);
    this.legend = new Legend(actions.toggleSeries);
    this.toolbar = new Toolbar(() => {
      // The button is about to go, and would take the focus with it.
      this.area.focus({ preventScroll: true });
      zoom(undefined);
    }, togglePause);
    this.#controls = new Controls(this.area, { ...actions, box: () => this.plot.box });
    this.area.append(this.#empty, this.#controls.selection, this.#tooltip.element, this.#speech);
    const top = html("div", { class: "top" }, this.legend.element, this.toolbar.element);
    root.append(top, this.area, html("div", { id: "keys", hidden: "" }, KEYS_HELP));
  }

  paint(scene: Omit<Scene, "reading">, format: (value: Value) => string, elapsed: number): void {
    const { span, series } = scene;
    const [from, to] = span;
    const cursor = this.#controls.cursorTime;
    const reading = cursor === undefined ? undefined : readAt(series, cursor, span);
    this.plot.paint({ ...scene, reading }, elapsed);
    const hasData = series.some(({ track }) => track.oldest <= to && track.newest >= from);
    if (this.#empty.hidden !== hasData) this.#empty.hidden = hasData;
    if (reading) {
      const { left, right } = this.plot.box;
      const x = left + ((reading.time - from) / (to - from)) * (right - left);
      this.#tooltip.show(reading, formatTime(reading.time, to - from), format, x, this.surface.width);
    } else this.#tooltip.hide();
    if (this.#controls.unspoken) setText(this.#speech, this.#tooltip.text || "No data");
    this.#controls.unspoken = false;
  }
}
