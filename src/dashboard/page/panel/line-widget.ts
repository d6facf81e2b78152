import { LineChart } from "../../../charts/index.js";
import { limitsOf } from "../../layout/match.js";
import { type PageActions, zoomKeyOf } from "../state.js";
import { formatValue, isBytes } from "../units.js";
import { type PanelState, toPoints, type Widget } from "./widget.js";

/** A line or area chart. */
export function lineWidget(actions: PageActions): Widget {
  const chart = new LineChart();
  // Every break arrives as a null.
  chart.maxGap = Infinity;
  let shown: PanelState;
  let legend = "";
  chart.addEventListener("viewchange", ({ detail: { from, to, zoomed, paused } }) => {
    if (paused !== shown.page.paused) actions.pause(paused);
    else actions.zoom(zoomKeyOf(shown.series), zoomed ? [from, to] : undefined);
  });
  // A late point must not bring back a series that the filter has taken away.
  const isShown = (id: string): boolean => shown.query.series.includes(id);
  return {
    element: chart,
    show(state, isNew) {
      shown = state;
      const { panel, series, query, page } = state;
      if (isNew) {
        const { title: label, unit, min, max } = panel;
        const format = isBytes(unit) ? (value: number, step?: number) => formatValue(value, unit, step) : undefined;
        const thresholds = limitsOf(panel.thresholds);
        Object.assign(chart, { label, unit, format, min, max, thresholds, area: panel.type === "area" });
      }
      const list = series.map(({ id, label }) => ({
        name: id,
        label: label + (page.silent.has(id) ? " (silent)" : ""),
      }));
      if (legend !== JSON.stringify(list)) chart.series = list;
      legend = JSON.stringify(list);
      if (String(chart.zoom) !== String(query.zoom)) chart.zoom = query.zoom;
      chart.paused = page.paused;
    },
    load({ length, whole, detail }) {
      const { range } = shown.query;
      chart.window = length;
      chart.timeRange = range && range[0] < range[1] ? range : undefined;
      for (const one of whole.series) if (isShown(one.id)) chart.setData(one.id, toPoints(one.id, one));
      for (const one of detail?.series ?? []) {
        if (detail && isShown(one.id)) chart.setData(one.id, toPoints(one.id, one), [detail.from, detail.to]);
      }
      // A chart that was paused off screen still ends at its older points. Pausing it again moves it to the new ones.
      if (chart.paused) for (const paused of [false, true]) chart.paused = paused;
    },
    add(id, points) {
      if (isShown(id)) chart.push(toPoints(id, points));
    },
  };
}
