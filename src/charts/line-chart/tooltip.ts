import type { CursorValues } from "../data/cursor-values.js";
import type { Value } from "../data/points.js";
import { html } from "../shared/dom.js";
import { swatch } from "./legend.js";

const ROWS = 10;
const OFFSET = 12;

/** The values at the cursor. */
export class Tooltip {
  readonly element: HTMLElement = html("div", { class: "tooltip", part: "tooltip", "aria-hidden": "true", hidden: "" });
  /** The same in words, for a screen reader. */
  text = "";

  hide(): void {
    if (this.text) this.element.hidden = true;
    this.text = "";
  }

  /** Shows it beside `x`, on the side that has more of the chart's `width`. */
  show({ rows }: CursorValues, heading: string, format: (value: Value) => string, x: number, width: number): void {
    const { element } = this;
    const text = [heading, ...rows.map(({ series, value }) => `${series.label} ${format(value)}`)].join("; ");
    if (text !== this.text) {
      const list = html("ul");
      for (const { series, value } of rows) {
        const name = html("span", { class: "name" }, series.label);
        list.append(html("li", {}, swatch(series), name, html("span", { class: "value" }, format(value))));
      }
      list.style.gridTemplateRows = `repeat(${Math.ceil(rows.length / Math.ceil(rows.length / ROWS))}, auto)`;
      element.replaceChildren(html("div", { class: "time" }, heading), list);
      element.hidden = false;
      this.text = text;
    }
    const own = element.offsetWidth;
    const left = x > width / 2 ? x - OFFSET - own : x + OFFSET;
    element.style.translate = `${Math.round(Math.max(0, Math.min(width - own, left)))}px`;
  }
}
