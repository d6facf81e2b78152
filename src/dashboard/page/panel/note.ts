import { formatDuration, formatMoment } from "../units.js";
import { statusCounts } from "./device-widget.js";
import type { PanelState } from "./widget.js";

/** After this long, a live panel says how old its newest point is. */
const QUIET_MS = 60_000;

/** The note beside a panel's title. */
export function noteOf({ panel, series, query, page }: PanelState): string {
  if (panel.devices.length > 0) return statusCounts(panel.devices.flatMap((id) => page.devices.get(id) ?? []));
  if (series.length === 0) return "No series matches yet";
  if (series.length < panel.series.length) return `${series.length} of ${panel.series.length}. Filter to see others`;
  const lastArrival = Math.max(...series.map(({ arrived }) => arrived));
  if (series.every(({ id }) => page.silent.has(id))) return `Silent since ${formatMoment(lastArrival)}`;
  if (!query.range && page.now - lastArrival >= QUIET_MS)
    return `Last point ${formatDuration(page.now - lastArrival)} ago`;
  if (series.length > 1 || !/line|area/.test(panel.type)) return "";
  // A lone series has no legend, so the note says which one it is.
  const [{ label, name, labels }] = series as [PanelState["series"][number]];
  const { device = "" } = labels;
  return label === name || panel.title.includes(label) ? (page.devices.get(device)?.name ?? device) : label;
}
