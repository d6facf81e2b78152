import { html, setChildren, setText } from "../../charts/shared/dom.js";
import type { SourceInfo } from "../contract.js";
import type { Panel, Section } from "../layout/layout.js";
import { ExportLink } from "./export-link.js";
import { Card, type Context, type Paired } from "./panel/panel-view.js";
import { Remarks } from "./source-notes.js";
import { isStill, type Scene } from "./state.js";
import { counted, formatSpan } from "./units.js";

/** A heading, what its source has to say, and its panels. */
export class SectionView {
  readonly #title = html("h2");
  readonly #summary = html("p", { class: "note" });
  readonly #export = new ExportLink("Export all");
  readonly #header = html("header", {}, html("div", {}, this.#title, this.#summary), this.#export.element);
  readonly #remarks = new Remarks();
  readonly #panels = html("div", { class: "panels" });
  readonly element = html("section", {}, this.#header, this.#remarks.element, this.#panels);
  readonly #context: Context;
  #section: Section | undefined;
  #cards = new Map<string, { card: Card; panel: Paired }>();

  constructor(context: Context) {
    this.#context = context;
  }

  show(section: Section, scene: Scene): void {
    if (section !== this.#section) this.#arrange(section);
    this.#section = section;
    const source = section.source && scene.sources.get(section.source.id);
    setText(this.#summary, source ? summaryOf(source, section, scene) : "");
    this.#remarks.show(source);
    for (const { card, panel } of this.#cards.values()) card.show(panel, scene);
  }

  close(): void {
    for (const { card } of this.#cards.values()) card.close();
  }

  #arrange({ id, title, source, panels }: Section): void {
    setText(this.#title, title || (id === "devices" ? "Status" : "Panels"));
    this.#header.className = source ? "" : "unseen";
    this.#export.show(`all of ${title}`, { series: source ? idsOf(panels) : [] });
    const old = this.#cards;
    this.#cards = new Map();
    const children: HTMLElement[] = [];
    let group = "";
    for (const panel of pair(panels)) {
      // A card keeps the kind of display that it began with.
      const key = JSON.stringify([panel.id, panel.type, !panel.gauge, panel.devices.length === 0]);
      const card = old.get(key)?.card ?? new Card(this.#context);
      old.delete(key);
      this.#cards.set(key, { card, panel });
      if (panel.group !== group) children.push(html("h3", { class: "group" }, panel.group));
      group = panel.group;
      children.push(card.element);
    }
    for (const { card } of old.values()) card.close();
    setChildren(this.#panels, children);
  }
}

const idsOf = (panels: readonly Panel[]): string[] => [
  ...new Set(panels.flatMap(({ series }) => series.map(({ id }) => id))),
];

/** A gauge joins the chart after it, if that has the same title and the same one series. */
function pair(panels: readonly Panel[]): Paired[] {
  const joins = (gauge: Panel | undefined, chart: Panel | undefined): boolean =>
    gauge?.type === "gauge" &&
    (chart?.type === "line" || chart?.type === "area") &&
    gauge.title === chart.title &&
    gauge.rate === chart.rate &&
    gauge.series.length * chart.series.length === 1 &&
    idsOf([gauge, chart]).length === 1;
  return panels.flatMap((panel, at) => {
    if (joins(panel, panels[at + 1])) return [];
    return joins(panels[at - 1], panel) ? { ...panel, gauge: panels[at - 1] as Panel } : panel;
  });
}

function summaryOf(source: SourceInfo, { panels }: Section, scene: Scene): string {
  const { id, kind, description, finished } = source;
  const extent = scene.extents.get(id);
  const parts = [
    description,
    kind !== "machine" && panels.length > 0 && counted(idsOf(panels).length, "series", "series"),
    isStill(source) && extent && formatSpan(...extent),
    kind === "file" ? !finished && "Reading…" : finished && "Ended",
    !extent && (finished ? "No numbers were found" : "No points yet"),
  ];
  return parts.filter(Boolean).join(" · ");
}
