// The widgets that show latest values: gauges, figures, bars and tiles.

import { Bars, Figure, Gauge, Tiles } from "../../../charts/index.js";
import { html, setChildren } from "../../../charts/shared/dom.js";
import { roundScale } from "../../../charts/shared/scale.js";
import type { Panel } from "../../layout/layout.js";
import { limitsOf } from "../../layout/match.js";
import { formatValue } from "../units.js";
import { type PanelState, toPoints, type Widget } from "./widget.js";

function settingsOf({ title, unit, min, max, thresholds }: Panel) {
  const format = (value: number): string => formatValue(value, unit);
  return { label: title, format, min, max, thresholds: limitsOf(thresholds) };
}

/** One element for each series, with a caption if there are several. */
function oneEach<T extends HTMLElement>(create: () => T) {
  const element = html("div", { class: "each" });
  let parts = new Map<string, T>();
  let arranged = "";
  const arrange = ({ panel, series }: PanelState): void => {
    parts = new Map(series.map(({ id }) => [id, parts.get(id) ?? create()]));
    for (const part of parts.values()) Object.assign(part, settingsOf(panel));
    if (arranged === JSON.stringify(panel.series)) return;
    arranged = JSON.stringify(panel.series);
    const cells = series.map(({ id, name, label }) => {
      const caption = series.length > 1 || label !== name ? [html("p", {}, label)] : [];
      return html("div", {}, ...caption, parts.get(id) as T);
    });
    setChildren(element, cells);
  };
  return { element, arrange, get: (id: string) => parts.get(id) };
}

export function gaugeWidget(): Widget {
  const { element, arrange, get } = oneEach(() => new Gauge());
  let shown: PanelState;
  let [low, high] = [0, 0];
  const updateGauges = (): void => {
    const { panel, series, latest } = shown;
    // With no range given, the scale only grows. If it followed the value, the needle would hardly move.
    const marks = [...series.map(({ id }) => latest(id) ?? 0), ...Object.values<number>({ ...panel.thresholds })];
    [low, high] = [Math.min(low, ...marks), Math.max(high, ...marks)];
    const fitted = roundScale(1.1 * low, panel.unit === "%" && high <= 100 ? 100 : 1.1 * high || 1, 5);
    const [min, max] = [panel.min ?? fitted.min, panel.max ?? fitted.max];
    for (const { id, label } of series) {
      const name = series.length > 1 ? `${panel.title}: ${label}` : panel.title;
      Object.assign(get(id) as Gauge, { min, max, label: name, value: latest(id) });
    }
  };
  return {
    element,
    show(state, isNew) {
      shown = state;
      if (isNew) arrange(state);
      updateGauges();
    },
    load: updateGauges,
    add: updateGauges,
  };
}

export function figureWidget(): Widget {
  const { element, arrange, get } = oneEach(() => Object.assign(new Figure(), { maxGap: Infinity }));
  let shown: PanelState;
  const markSilent = (): void => {
    for (const { id, to } of shown.series) if (shown.page.silent.has(id)) get(id)?.push({ time: to + 1, value: null });
  };
  return {
    element,
    show(state, isNew) {
      shown = state;
      if (isNew) arrange(state);
      // The panel's heading or the caption already names it.
      for (const { id } of state.series) (get(id) as Figure).label = "";
      markSilent();
    },
    load({ length, whole }) {
      for (const one of whole.series) {
        const figure = get(one.id);
        if (figure) figure.window = length;
        figure?.setData(toPoints(one.id, one));
      }
      markSilent();
    },
    add: (id, points) => get(id)?.push(toPoints(id, points)),
  };
}

/** Bars, or tiles that judge each series by the panel's thresholds. */
export function listWidget(type: "bars" | "status"): Widget {
  const element = type === "bars" ? new Bars() : new Tiles();
  let shown: PanelState;
  const fill = (): void => {
    element.items = shown.series.map(({ id, label }) => ({ name: id, label, value: shown.latest(id) }));
  };
  return {
    element,
    show(state, isNew) {
      shown = state;
      if (isNew) Object.assign(element, settingsOf(state.panel));
      fill();
    },
    load: fill,
    add: fill,
  };
}
