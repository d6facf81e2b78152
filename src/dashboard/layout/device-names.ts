import type { DeviceInfo, SeriesInfo } from "../contract.js";
import { groupBy } from "./grouping.js";

/** For display only: copies whose `device` label is the registered name, with the id if devices share that name. */
export function withDeviceNames(series: readonly SeriesInfo[], devices: readonly DeviceInfo[]): SeriesInfo[] {
  const names = new Map<string | undefined, string>();
  for (const [name, alike] of groupBy(devices, ({ name }) => name)) {
    for (const { id } of alike) if (name !== id) names.set(id, alike.length > 1 ? `${name} (${id})` : name);
  }
  return series.map((one) => {
    const device = names.get(one.labels.device);
    return device ? { ...one, labels: { ...one.labels, device } } : one;
  });
}
