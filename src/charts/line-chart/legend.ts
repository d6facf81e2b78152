import type { Series } from "../data/series.js";
import { html, setAttribute, setChildren, setText, svg } from "../shared/dom.js";

/** A sample of a series' line, with its dashes and its marker. */
export function swatch({ color, dash, marker }: Series): SVGElement {
  const line = svg("path", { d: "M-12 0H12", stroke: "currentColor", "stroke-width": 1.5 });
  line.setAttribute("stroke-dasharray", dash.join(" "));
  const graphic = svg("svg", { class: "swatch", viewBox: "-12 -5 24 10", "aria-hidden": "true" });
  graphic.append(line, svg("path", { d: marker, fill: "currentColor" }));
  graphic.style.color = color;
  return graphic;
}

interface LegendEntry {
  readonly button: HTMLElement;
  readonly value: HTMLElement;
  width: number;
}

/** A button for each series, which shows its value and turns its line on and off. */
export class Legend {
  readonly element: HTMLElement = html("div", {
    class: "legend",
    part: "legend",
    role: "group",
    "aria-label": "Series",
  });
  readonly #onToggle: (series: Series) => void;
  #entries = new Map<Series, LegendEntry>();

  constructor(onToggle: (series: Series) => void) {
    this.#onToggle = onToggle;
  }

  setSeries(all: readonly Series[]): void {
    this.#entries = new Map(all.map((series) => [series, this.#entries.get(series) ?? this.#create(series)]));
    for (const [series, { button, value }] of this.#entries) {
      button.replaceChildren(swatch(series), html("span", { class: "name" }, series.label), " ", value);
      button.title = series.label;
      setAttribute(button, "aria-pressed", String(!series.hidden));
    }
    setChildren(
      this.element,
      [...this.#entries.values()].map(({ button }) => button),
    );
  }

  showValues(textOf: (series: Series) => string): void {
    for (const [series, entry] of this.#entries) {
      const text = textOf(series);
      setText(entry.value, text);
      // An entry never shrinks, or the legend would wrap and unwrap as its numbers change.
      if (text.length <= entry.width) continue;
      entry.width = text.length;
      entry.value.style.minWidth = `${text.length}ch`;
    }
  }

  #create(series: Series): LegendEntry {
    const button = html("button", { type: "button" });
    button.addEventListener("click", () => this.#onToggle(series));
    return { button, value: html("span", { class: "value" }), width: 0 };
  }
}
