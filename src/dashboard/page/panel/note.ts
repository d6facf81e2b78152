import { formatDuration, formatMoment } from "../units.js";
import { tally } from "./device-widget.js";
import type { Showing } from "./widget.js";

/** After this long, a live panel says how old its newest point is. */
const QUIET_MS = 60_000;

/** The small print beside a panel's title. */
export function noteOf({ panel, series, plan, scene }: Showing): string {
  if (panel.devices.length > 0) return tally(panel.devices.flatMap((id) => scene.devices.get(id) ?? []));
  if (series.length === 0) return "No series matches yet";
  if (series.length < panel.series.length) return `${series.length} of ${panel.series.length}. Filter to see others`;
  const heard = Math.max(...series.map(({ arrived }) => arrived));
  if (series.every(({ id }) => scene.silent.has(id))) return `Silent since ${formatMoment(heard)}`;
  if (!plan.range && scene.now - heard >= QUIET_MS) return `Last point ${formatDuration(scene.now - heard)} ago`;
  if (series.length > 1 || !/line|area/.test(panel.type)) return "";
  // With no legend, nothing else would say which of several this is.
  const [{ label, name, labels }] = series as [Showing["series"][number]];
  const { device = "" } = labels;
  return label === name || panel.title.includes(label) ? (scene.devices.get(device)?.name ?? device) : label;
}
