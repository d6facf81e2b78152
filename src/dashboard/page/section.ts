import { html, setChildren, setText } from "../../charts/shared/dom.js";
import type { SourceInfo } from "../contract.js";
import type { Panel, Section } from "../layout/layout.js";
import { ExportLink } from "./export-link.js";
import { type PanelContext, PanelView, type PanelWithGauge } from "./panel/panel-view.js";
import { SourceNotes } from "./source-notes.js";
import { isComplete, type PageState } from "./state.js";
import { counted, formatSpan } from "./units.js";

/** One section: a heading, its source's notes, and its panels. */
export class SectionView {
  readonly #title = html("h2");
  readonly #summary = html("p", { class: "note" });
  readonly #export = new ExportLink("Export all");
  readonly #header = html("header", {}, html("div", {}, this.#title, this.#summary), this.#export.element);
  readonly #notes = new SourceNotes();
  readonly #panels = html("div", { class: "panels" });
  readonly element = html("section", {}, this.#header, this.#notes.element, this.#panels);
  readonly #context: PanelContext;
  #section: Section | undefined;
  #views = new Map<string, { view: PanelView; panel: PanelWithGauge }>();

  constructor(context: PanelContext) {
    this.#context = context;
  }

  show(section: Section, page: PageState): void {
    if (section !== this.#section) this.#arrange(section);
    this.#section = section;
    const source = section.source && page.sources.get(section.source.id);
    setText(this.#summary, source ? summaryOf(source, section, page) : "");
    this.#notes.show(source);
    for (const { view, panel } of this.#views.values()) view.show(panel, page);
  }

  close(): void {
    for (const { view } of this.#views.values()) view.close();
  }

  #arrange({ id, title, source, panels }: Section): void {
    setText(this.#title, title || (id === "devices" ? "Status" : "Panels"));
    this.#header.className = source ? "" : "unseen";
    this.#export.show(`all of ${title}`, { series: source ? idsOf(panels) : [] });
    const old = this.#views;
    this.#views = new Map();
    const children: HTMLElement[] = [];
    let group = "";
    for (const panel of pair(panels)) {
      // A panel's view cannot change its kind of widget, so the kind is part of the key.
      const key = JSON.stringify([panel.id, panel.type, !panel.gauge, panel.devices.length === 0]);
      const view = old.get(key)?.view ?? new PanelView(this.#context);
      old.delete(key);
      this.#views.set(key, { view, panel });
      if (panel.group !== group) children.push(html("h3", { class: "group" }, panel.group));
      group = panel.group;
      children.push(view.element);
    }
    for (const { view } of old.values()) view.close();
    setChildren(this.#panels, children);
  }
}

const idsOf = (panels: readonly Panel[]): string[] => [
  ...new Set(panels.flatMap(({ series }) => series.map(({ id }) => id))),
];

/** A gauge joins the chart after it, if that has the same title and the same one series. */
function pair(panels: readonly Panel[]): PanelWithGauge[] {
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

function summaryOf(source: SourceInfo, { panels }: Section, page: PageState): string {
  const { id, kind, description, finished } = source;
  const extent = page.extents.get(id);
  const parts = [
    description,
    kind !== "machine" && panels.length > 0 && counted(idsOf(panels).length, "series", "series"),
    isComplete(source) && extent && formatSpan(...extent),
    kind === "file" ? !finished && "Reading…" : finished && "Ended",
    !extent && (finished ? "No numbers were found" : "No points yet"),
  ];
  return parts.filter(Boolean).join(" · ");
}
