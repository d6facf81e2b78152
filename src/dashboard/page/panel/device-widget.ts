import { type Tile, Tiles } from "../../../charts/index.js";
import type { DeviceInfo } from "../../contract.js";
import { natural } from "../../layout/grouping.js";
import type { PageState } from "../state.js";
import { counted, formatMoment, formatValue } from "../units.js";
import type { Widget } from "./widget.js";

const MAX_READINGS = 3;
const STATUS_NOUNS = [
  ["alarm", "alarm", "alarms"],
  ["warning", "warning", "warnings"],
  ["no-data", "with no data", "with no data"],
  ["ok", "OK", "OK"],
] as const;

/** A tile for each device. They are in order of name, so that none moves when its status changes. */
export function deviceWidget(): Widget {
  const element = new Tiles();
  element.className = "devices";
  return {
    element,
    show({ panel, page }) {
      const devices = panel.devices.flatMap((id) => page.devices.get(id) ?? []);
      element.label = panel.title;
      element.items = devices.sort((a, b) => natural(a.name, b.name)).map((device) => tileOf(device, page));
    },
  };
}

/** Such as "1 alarm · 4 OK". */
export function statusCounts(devices: readonly DeviceInfo[]): string {
  const counts = STATUS_NOUNS.map(([status, one, many]) => {
    const { length } = devices.filter((device) => device.status === status);
    return length > 0 && counted(length, one, many);
  });
  return counts.filter(Boolean).join(" · ");
}

function tileOf({ id, name, type, description, status, reason, series }: DeviceInfo, page: PageState): Tile {
  const own = series.flatMap((one) => page.series.get(one) ?? []);
  const readings = own.slice(0, MAX_READINGS).map(({ name, last, unit }) => `${name} ${formatValue(last, unit)}`);
  const lastArrival = Math.max(...own.map(({ arrived }) => arrived));
  const silence = own.length > 0 ? `Last heard ${formatMoment(lastArrival)}` : "Not heard from yet";
  const about = description || (name.toLowerCase().includes(type.toLowerCase()) ? "" : type);
  const detail = [about, ...(status === "no-data" ? [silence] : readings), reason];
  return { name: id, label: name, status, detail: detail.filter(Boolean).join("\n") };
}
