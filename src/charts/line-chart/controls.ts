import type { Box } from "../canvas/axes.js";
import { stepFrom } from "../data/cursor-values.js";
import type { Span } from "../data/points.js";
import type { Series } from "../data/series.js";
import { html } from "../shared/dom.js";

/** What the pointer, the keys and the buttons can read from a chart, and do to it. */
export interface ChartActions {
  span(): Span;
  box(): Box;
  shown(): readonly Series[];
  /** `undefined` ends the zoom. */
  zoom(span: Span | undefined): void;
  togglePause(): void;
  toggleSeries(series: Series): void;
  repaint(): void;
}

export const KEYS_HELP =
  "Left and right arrows read values. Plus and minus zoom, Shift with an arrow pans, and 0 resets. Space pauses.";

/** A shorter drag, in pixels, is a click or a tap. */
const SHORTEST_DRAG = 8;

/** Hovering, zooming and pausing, by pointer and by keyboard. */
export class Controls {
  readonly selection: HTMLElement = html("div", { class: "selection", hidden: "" });
  /** The keyboard has moved the cursor, and the new values must be announced to a screen reader. */
  needsAnnouncing = false;
  readonly #chart: ChartActions;
  /** A pointer's cursor stays at its x as the chart scrolls. The keyboard's cursor stays at its time. */
  #cursor: { readonly x: number } | { readonly time: number } | undefined;
  #dragFrom: number | undefined;

  constructor(area: HTMLElement, chart: ChartActions) {
    this.#chart = chart;
    const xOf = ({ offsetX }: MouseEvent): number => Math.max(chart.box().left, Math.min(chart.box().right, offsetX));
    area.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      this.#dragFrom = xOf(event);
      area.setPointerCapture(event.pointerId);
      this.#point(xOf(event));
    });
    area.addEventListener("pointermove", (event) => this.#point(xOf(event)));
    area.addEventListener("pointerup", (event) => this.#endDrag(xOf(event)));
    area.addEventListener("pointercancel", () => this.#leave());
    // A touch fires pointerleave when the finger is lifted, which would hide the values before they are read.
    area.addEventListener("pointerleave", (event) => event.pointerType === "touch" || this.#leave());
    area.addEventListener("blur", () => this.#leave());
    area.addEventListener("dblclick", () => chart.zoom(undefined));
    area.addEventListener("keydown", (event) => {
      if (!event.ctrlKey && !event.metaKey && !event.altKey && this.#press(event)) event.preventDefault();
    });
  }

  get cursorTime(): number | undefined {
    const cursor = this.#cursor;
    if (!cursor) return undefined;
    const [from, to] = this.#chart.span();
    return "x" in cursor ? this.#timeAt(cursor.x) : Math.max(from, Math.min(to, cursor.time));
  }

  /** Returns false for a key that is left to the page. */
  #press({ key, shiftKey }: KeyboardEvent): boolean {
    const chart = this.#chart;
    const [from, to] = chart.span();
    const direction = key === "ArrowLeft" ? -1 : key === "ArrowRight" ? 1 : 0;
    const shift = (direction * (to - from)) / 4;
    if (direction && shiftKey) chart.zoom([from + shift, to + shift]);
    else if (direction) this.#step(direction);
    else if (key === "Home" || key === "End") this.#read(key === "Home" ? from : to);
    else if (key === "+" || key === "=") this.#scale(0.5);
    else if (key === "-") this.#scale(2);
    else if (key === "0") chart.zoom(undefined);
    else if (key === " ") chart.togglePause();
    else if (key === "Escape" && this.#cursor) this.#leave();
    else return false;
    return true;
  }

  #step(direction: 1 | -1): void {
    const [from, to] = this.#chart.span();
    const time = this.cursorTime;
    // Among dense points a key moves a hundredth of the width, or crossing the chart would take thousands of presses.
    const next =
      time === undefined ? to : stepFrom(this.#chart.shown(), time + (direction * (to - from)) / 100, direction);
    this.#read(next);
  }

  #read(time: number): void {
    this.#cursor = { time };
    this.needsAnnouncing = true;
    this.#chart.repaint();
  }

  #scale(factor: number): void {
    const [from, to] = this.#chart.span();
    const centre = this.cursorTime ?? (from + to) / 2;
    this.#chart.zoom([centre - (centre - from) * factor, centre + (to - centre) * factor]);
  }

  #point(x: number): void {
    const start = this.#dragFrom ?? x;
    this.#cursor = { x };
    this.selection.hidden = Math.abs(x - start) < SHORTEST_DRAG;
    Object.assign(this.selection.style, { left: `${Math.min(x, start)}px`, width: `${Math.abs(x - start)}px` });
    this.#chart.repaint();
  }

  #endDrag(x: number): void {
    const start = this.#dragFrom ?? x;
    this.#dragFrom = undefined;
    this.selection.hidden = true;
    if (Math.abs(x - start) < SHORTEST_DRAG) return;
    this.#chart.zoom([this.#timeAt(Math.min(x, start)), this.#timeAt(Math.max(x, start))]);
  }

  #leave(): void {
    this.#cursor = undefined;
    this.#dragFrom = undefined;
    this.selection.hidden = true;
    this.#chart.repaint();
  }

  #timeAt(x: number): number {
    const [from, to] = this.#chart.span();
    const { left, right } = this.#chart.box();
    return from + ((x - left) / (right - left)) * (to - from);
  }
}
