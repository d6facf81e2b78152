import type { Catalog } from "./catalog/catalog.js";
import type { Registration, SeriesRecord } from "./catalog/records.js";
import type { Config, DeviceType } from "./config/types.js";
import type { DeviceInfo, Overview } from "./contract.js";
import { groupBy } from "./layout/grouping.js";
import { limitsOf, matchesPattern, own } from "./layout/match.js";

const SILENCE_MS = 30_000;

/** The catalog as the page sees it. Nothing here is stored, so a changed config also applies to old data. */
export function describeCatalog(catalog: Catalog, config: Config): Pick<Overview, "sources" | "series" | "devices"> {
  const records = [...catalog.series.values()];
  // A column named "device" in a finished file is only a label: nothing is expected to arrive from it.
  const isLive = ({ labels, source }: SeriesRecord) => labels.device && catalog.sources.get(source)?.kind === "live";
  const byDevice = groupBy(records.filter(isLive), ({ labels }) => labels.device as string);
  const ids = [...new Set([...catalog.devices.keys(), ...byDevice.keys()])];
  const devices = new Map(
    ids.map((id) => [id, deviceInfoOf(catalog.devices.get(id) ?? { id }, byDevice.get(id) ?? [], config)]),
  );
  return {
    sources: [...catalog.sources.values()].map(({ units: _units, version: _version, ...source }) => source),
    series: records.map(({ id, source, name, labels, from, to, last, arrived }) => {
      const type = own(config.deviceTypes, devices.get(labels.device ?? "")?.type ?? "");
      const unit = own(type?.series, name)?.unit ?? own(catalog.sources.get(source)?.units, name) ?? "";
      return { id, source, name, labels, unit, from, to, last, arrived };
    }),
    devices: [...devices.values()],
  };
}

function deviceInfoOf(device: Registration, series: readonly SeriesRecord[], { deviceTypes = {} }: Config): DeviceInfo {
  const { id, name = id, description = "" } = device;
  const matchesId = ([, { devices = [] }]: [string, DeviceType]) =>
    devices.some((pattern) => matchesPattern(pattern, id));
  const type = device.type ?? Object.entries(deviceTypes).find(matchesId)?.[0] ?? "";
  const rules = own(deviceTypes, type);
  const cutoff = Date.now() - (rules?.silenceMs ?? SILENCE_MS);
  const info = { id, name, type, description, series: series.map((one) => one.id) };
  if (!series.some(({ arrived, last }) => arrived > cutoff && last !== null))
    return { ...info, status: "no-data", reason: "" };
  // The last value of a slow series counts however old it is, or its alarm would clear between two readings.
  const breaches = series.flatMap(({ name, last }) => {
    const { unit, thresholds } = own(rules?.series, name) ?? {};
    const limit = limitsOf(thresholds).find(
      ({ below, value }) => last !== null && (below ? last < value : last > value),
    );
    if (!limit) return [];
    return {
      status: limit.level,
      reason: `${name} is ${limit.below ? "below" : "above"} ${limit.value} ${unit ?? ""}`.trim(),
    };
  });
  return {
    ...info,
    ...(breaches.find(({ status }) => status === "alarm") ?? breaches[0] ?? { status: "ok", reason: "" }),
  };
}
