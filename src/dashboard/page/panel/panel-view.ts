import { html, setAttribute, setText } from "../../../charts/shared/dom.js";
import { MAX_WINDOW_SERIES, type SeriesInfo } from "../../contract.js";
import type { Panel } from "../../layout/layout.js";
import { ExportLink } from "../export-link.js";
import type { Hub } from "../hub.js";
import type { Actions, Scene } from "../state.js";
import { formatValue } from "../units.js";
import { deviceTiles } from "./device-widget.js";
import { Latest } from "./latest-values.js";
import { lines } from "./line-widget.js";
import { feed, type Sink } from "./load-points.js";
import { noteOf } from "./note.js";
import { planOf } from "./query.js";
import { figures, gauges, items } from "./value-widgets.js";
import { watchVisibility } from "./visibility.js";
import type { Display, Showing } from "./widget.js";

/** A panel, and perhaps the gauge that stands beside it. */
export type Paired = Panel & { readonly gauge?: Panel };

export interface Context {
  readonly hub: Hub;
  readonly actions: Actions;
}

const MOST_SERIES = { line: 64, area: 64, gauge: 24, figure: 24, bars: MAX_WINDOW_SERIES, status: MAX_WINDOW_SERIES };

/** A panel on the page. It is empty until it is first seen, and fetches and subscribes only while it is. */
export class Card {
  readonly #title = html("h3");
  readonly #note = html("p", { class: "note" });
  readonly #reading = html("p", { class: "reading" });
  readonly #export = new ExportLink();
  readonly #body = html("div", { class: "body" });
  readonly element = html("article", { class: "panel" });
  readonly close: () => void = watchVisibility(this.element, (visible) => {
    this.#visible = visible;
    this.#refresh();
  });
  readonly #latest = new Latest();
  readonly #context: Context;
  #displays: Display[] | undefined;
  #showing: (Showing & { panel: Paired }) | undefined;
  #drawn: Panel | undefined;
  #visible = false;
  #running: { key: string; stop: AbortController } | undefined;
  #loaded = { key: "", length: Infinity };
  #problem = "";

  constructor(context: Context) {
    this.#context = context;
    this.element.append(html("header", {}, this.#title, this.#note, this.#reading, this.#export.element), this.#body);
  }

  show(panel: Paired, scene: Scene): void {
    const series = panel.series
      .slice(0, MOST_SERIES[panel.type])
      .map(({ id, label }) => ({ ...(scene.series.get(id) as SeriesInfo), label }));
    const latest = (id: string): number | null =>
      scene.silent.has(id) ? null : this.#latest.valueOf(scene.series.get(id) as SeriesInfo, panel.rate);
    if (panel !== this.#showing?.panel) {
      const size = series.length > 8 ? "many" : series.length > 1 ? "several" : "single";
      this.element.className = `panel ${panel.type} ${size}${panel.gauge ? " gauged" : ""}`;
      this.element.style.setProperty("--count", String(Math.min(series.length, 6) || 1));
      setText(this.#title, panel.title);
      setAttribute(this.#title, "title", panel.title);
    }
    this.#showing = { panel, series, scene, latest, plan: planOf(series, panel.rate, scene) };
    this.#refresh();
  }

  #refresh(): void {
    const showing = this.#showing;
    if (!showing) return;
    const { panel, series } = showing;
    const isSeen = this.#visible && !document.hidden;
    this.#describe(showing);
    if (isSeen) {
      this.#displays ??= this.#createDisplays(panel);
      for (const [at, display] of this.#displays.entries()) {
        display.show(at === 0 && panel.gauge ? { ...showing, panel: panel.gauge } : showing, panel !== this.#drawn);
      }
      this.#drawn = panel;
    }
    // Bars and tiles change too slowly to need more than the overview's values.
    const needsPoints = panel.rate || (panel.type !== "bars" && panel.type !== "status");
    this.#supply(isSeen && needsPoints && series.length > 0 && panel.devices.length === 0 ? showing : undefined);
  }

  #createDisplays({ type, gauge, devices }: Paired): Display[] {
    const list = (kind: "bars" | "status") => (devices.length > 0 ? deviceTiles() : items(kind));
    const chart = () => lines(this.#context.actions);
    const kinds = { line: chart, area: chart, gauge: gauges, figure: figures };
    const displays = [...(gauge ? [gauges()] : []), type === "bars" || type === "status" ? list(type) : kinds[type]()];
    this.#body.append(...displays.map(({ element }) => element));
    return displays;
  }

  #supply(showing: Showing | undefined): void {
    const planned = showing ? JSON.stringify(showing.plan) : "";
    const paused = !!showing?.scene.paused;
    const key = planned && planned + paused;
    if (key === this.#running?.key) return;
    const wasCurrent = this.#running?.key === planned + false && this.#loaded.key === planned;
    this.#running?.stop.abort();
    this.#running = { key, stop: new AbortController() };
    // Pausing keeps the picture as it is.
    if (!showing || (paused && wasCurrent)) return;
    const { series, plan } = showing;
    const newest = Math.max(this.#latest.time, ...series.map(({ to }) => to));
    const extent = [Math.min(...series.map(({ from }) => from)), newest] as const;
    const buckets = Math.max(300, this.#body.clientWidth);
    void feed(this.#context.hub, { ...plan, buckets, extent, paused }, this.#sink(planned), this.#running.stop.signal);
  }

  #sink(key: string): Sink {
    const each = (tell: (display: Display) => void): void => {
      this.#displays?.forEach(tell);
      if (this.#showing) this.#describe(this.#showing);
    };
    return {
      load: (loaded) => {
        [this.#loaded, this.#problem] = [{ key, length: loaded.length }, ""];
        this.#latest.clear();
        for (const one of loaded.whole.series) this.#latest.note(one.id, one);
        each((display) => display.load?.(loaded));
      },
      add: (id, points) => {
        this.#latest.note(id, points);
        for (const display of this.#displays ?? []) display.add?.(id, points);
        if (this.#showing) this.#showReading(this.#showing);
      },
      fail: (error) => {
        this.#problem = `Could not load. ${error instanceof Error ? error.message : error}`;
        each(() => {});
      },
    };
  }

  #describe(showing: Showing): void {
    const { panel, series, plan, scene } = showing;
    const { length } = this.#loaded;
    const [from, to] = plan.zoom ?? plan.range ?? [];
    const end = scene.paused ? Math.max(this.#latest.time, ...series.map(({ to }) => to)) : undefined;
    const last = this.#loaded.key ? length : (scene.window ?? Infinity);
    const times = from === undefined ? { lastMs: last < Infinity ? last : undefined, to: end } : { from, to };
    this.#export.show(panel.title, { series: panel.series.map(({ id }) => id), rate: panel.rate, ...times });
    setText(this.#note, this.#problem || noteOf(showing));
    this.#showReading(showing);
  }

  /** A lone line has its value in the heading, in place of a legend. */
  #showReading({ panel, series, latest, plan }: Showing & { panel: Paired }): void {
    const [only] = series.length === 1 && /line|area/.test(panel.type) && !panel.gauge && !plan.range ? series : [];
    // Off screen, a changing text would only cost a layout.
    setText(this.#reading, only && this.#visible ? formatValue(latest(only.id), panel.unit) : "");
  }
}
