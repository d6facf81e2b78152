import { html, setAttribute, setText } from "../../../charts/shared/dom.js";
import { MAX_WINDOW_SERIES, type SeriesInfo } from "../../contract.js";
import type { Panel } from "../../layout/layout.js";
import { ExportLink } from "../export-link.js";
import type { Hub } from "../hub.js";
import type { PageActions, PageState } from "../state.js";
import { formatValue } from "../units.js";
import { deviceWidget } from "./device-widget.js";
import { LatestValues } from "./latest-values.js";
import { lineWidget } from "./line-widget.js";
import { loadPoints, type PointsListener } from "./load-points.js";
import { noteOf } from "./note.js";
import { queryOf } from "./query.js";
import { figureWidget, gaugeWidget, listWidget } from "./value-widgets.js";
import { watchVisibility } from "./visibility.js";
import type { PanelState, Widget } from "./widget.js";

/** A panel, and perhaps the gauge that stands beside it. */
export type PanelWithGauge = Panel & { readonly gauge?: Panel };

export interface PanelContext {
  readonly hub: Hub;
  readonly actions: PageActions;
}

const MOST_SERIES = { line: 64, area: 64, gauge: 24, figure: 24, bars: MAX_WINDOW_SERIES, status: MAX_WINDOW_SERIES };

/** A panel on the page. It is empty until it is first seen, and fetches and subscribes only while it is visible. */
export class PanelView {
  readonly #title = html("h3");
  readonly #note = html("p", { class: "note" });
  readonly #valueText = html("p", { class: "latest" });
  readonly #export = new ExportLink();
  readonly #body = html("div", { class: "body" });
  readonly element = html("article", { class: "panel" });
  readonly close: () => void = watchVisibility(this.element, (visible) => {
    this.#visible = visible;
    this.#refresh();
  });
  readonly #latest = new LatestValues();
  readonly #context: PanelContext;
  #widgets: Widget[] | undefined;
  #state: (PanelState & { panel: PanelWithGauge }) | undefined;
  #drawn: Panel | undefined;
  #visible = false;
  #running: { key: string; stop: AbortController } | undefined;
  #loaded = { key: "", length: Infinity };
  #problem = "";

  constructor(context: PanelContext) {
    this.#context = context;
    this.element.append(html("header", {}, this.#title, this.#note, this.#valueText, this.#export.element), this.#body);
  }

  show(panel: PanelWithGauge, page: PageState): void {
    const series = panel.series
      .slice(0, MOST_SERIES[panel.type])
      .map(({ id, label }) => ({ ...(page.series.get(id) as SeriesInfo), label }));
    const latest = (id: string): number | null =>
      page.silent.has(id) ? null : this.#latest.valueOf(page.series.get(id) as SeriesInfo, panel.rate);
    if (panel !== this.#state?.panel) {
      const size = series.length > 8 ? "many" : series.length > 1 ? "several" : "single";
      this.element.className = `panel ${panel.type} ${size}${panel.gauge ? " gauged" : ""}`;
      this.element.style.setProperty("--count", String(Math.min(series.length, 6) || 1));
      setText(this.#title, panel.title);
      setAttribute(this.#title, "title", panel.title);
    }
    this.#state = { panel, series, page, latest, query: queryOf(series, panel.rate, page) };
    this.#refresh();
  }

  #refresh(): void {
    const state = this.#state;
    if (!state) return;
    const { panel, series } = state;
    const isSeen = this.#visible && !document.hidden;
    this.#describe(state);
    if (isSeen) {
      this.#widgets ??= this.#createWidgets(panel);
      for (const [at, widget] of this.#widgets.entries()) {
        widget.show(at === 0 && panel.gauge ? { ...state, panel: panel.gauge } : state, panel !== this.#drawn);
      }
      this.#drawn = panel;
    }
    // Bars and tiles change too slowly to need more than the overview's values.
    const needsPoints = panel.rate || (panel.type !== "bars" && panel.type !== "status");
    this.#load(isSeen && needsPoints && series.length > 0 && panel.devices.length === 0 ? state : undefined);
  }

  #createWidgets({ type, gauge, devices }: PanelWithGauge): Widget[] {
    const list = (kind: "bars" | "status") => (devices.length > 0 ? deviceWidget() : listWidget(kind));
    const chart = () => lineWidget(this.#context.actions);
    const kinds = { line: chart, area: chart, gauge: gaugeWidget, figure: figureWidget };
    const widgets = [
      ...(gauge ? [gaugeWidget()] : []),
      type === "bars" || type === "status" ? list(type) : kinds[type](),
    ];
    this.#body.append(...widgets.map(({ element }) => element));
    return widgets;
  }

  #load(state: PanelState | undefined): void {
    const queryKey = state ? JSON.stringify(state.query) : "";
    const paused = !!state?.page.paused;
    const key = queryKey && queryKey + paused;
    if (key === this.#running?.key) return;
    const wasCurrent = this.#running?.key === queryKey + false && this.#loaded.key === queryKey;
    this.#running?.stop.abort();
    this.#running = { key, stop: new AbortController() };
    // A panel that was up to date when it was paused needs no new request.
    if (!state || (paused && wasCurrent)) return;
    const { series, query } = state;
    const newest = Math.max(this.#latest.time, ...series.map(({ to }) => to));
    const extent = [Math.min(...series.map(({ from }) => from)), newest] as const;
    const buckets = Math.max(300, this.#body.clientWidth);
    void loadPoints(
      this.#context.hub,
      { ...query, buckets, extent, paused },
      this.#listener(queryKey),
      this.#running.stop.signal,
    );
  }

  #listener(key: string): PointsListener {
    const each = (tell: (widget: Widget) => void): void => {
      this.#widgets?.forEach(tell);
      if (this.#state) this.#describe(this.#state);
    };
    return {
      load: (loaded) => {
        [this.#loaded, this.#problem] = [{ key, length: loaded.length }, ""];
        this.#latest.clear();
        for (const one of loaded.whole.series) this.#latest.note(one.id, one);
        each((widget) => widget.load?.(loaded));
      },
      add: (id, points) => {
        this.#latest.note(id, points);
        for (const widget of this.#widgets ?? []) widget.add?.(id, points);
        if (this.#state) this.#showValue(this.#state);
      },
      fail: (error) => {
        this.#problem = `Could not load. ${error instanceof Error ? error.message : error}`;
        each(() => {});
      },
    };
  }

  #describe(state: PanelState): void {
    const { panel, series, query, page } = state;
    const { length } = this.#loaded;
    const [from, to] = query.zoom ?? query.range ?? [];
    const end = page.paused ? Math.max(this.#latest.time, ...series.map(({ to }) => to)) : undefined;
    const last = this.#loaded.key ? length : (page.window ?? Infinity);
    const times = from === undefined ? { lastMs: last < Infinity ? last : undefined, to: end } : { from, to };
    this.#export.show(panel.title, { series: panel.series.map(({ id }) => id), rate: panel.rate, ...times });
    setText(this.#note, this.#problem || noteOf(state));
    this.#showValue(state);
  }

  /** A lone line has its value in the heading, in place of a legend. */
  #showValue({ panel, series, latest, query }: PanelState & { panel: PanelWithGauge }): void {
    const [only] = series.length === 1 && /line|area/.test(panel.type) && !panel.gauge && !query.range ? series : [];
    // Off screen, a changing text would only cost a layout.
    setText(this.#valueText, only && this.#visible ? formatValue(latest(only.id), panel.unit) : "");
  }
}
