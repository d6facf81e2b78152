import type { PanelConfig, PanelType, Thresholds } from "../config/types.js";
import type { Overview, SeriesInfo, SourceInfo } from "../contract.js";
import { group, groupBy, legends, MAX_LINES, withDeviceNames } from "./grouping.js";
import { MACHINE_PANELS } from "./machine-panels.js";
import { own, selects } from "./match.js";

export interface Panel {
  /** Unique, and the same from one layout to the next. Its series may change. */
  readonly id: string;
  readonly type: PanelType;
  readonly title: string;
  /** A heading for a run of panels in a large section. Otherwise empty. */
  readonly group: string;
  /** Empty for a configured panel that matches nothing yet. */
  readonly series: readonly { readonly id: string; readonly label: string }[];
  /** For a status panel: the devices to show. With none, it shows each series against `thresholds`. */
  readonly devices: readonly string[];
  /** Of what is drawn, so a rate's ends in `/s`. */
  readonly unit: string;
  readonly min: number | undefined;
  readonly max: number | undefined;
  readonly thresholds: Thresholds | undefined;
  /** Pass it to `window`, `pointsOf` and `exportUrl`. */
  readonly rate: boolean;
}

export interface Section {
  readonly id: string;
  readonly title: string;
  /** Absent for the configured panels and for the devices' tiles. */
  readonly source?: SourceInfo;
  readonly panels: readonly Panel[];
}

/** With more panels than this, a section needs headings. */
const MAX_UNGROUPED = 12;

/** The configured panels, the devices, and then a section for each source, with this machine last. */
export function layOut(overview: Overview): Section[] {
  const { panels = [], others = panels.length === 0 } = overview.config;
  const configured = panels.map((config, at) => panelOf(`config:${at}`, config, overview.series, overview));
  const sections: Section[] = configured.length > 0 ? [{ id: "config", title: "", panels: configured }] : [];
  if (!others) return sections;
  if (overview.devices.length > 0 && !configured.some(({ devices }) => devices.length > 0)) {
    const tiles = panelOf("devices", { title: "Devices", type: "status" }, [], overview);
    sections.push({ id: "devices", title: "", panels: [tiles] });
  }
  const shown = new Set(
    configured.flatMap(({ type, series }) => (type === "status" ? [] : series.map(({ id }) => id))),
  );
  const bySource = groupBy(
    overview.series.filter(({ id }) => !shown.has(id)),
    ({ source }) => source,
  );
  const isMachine = ({ kind }: SourceInfo): number => Number(kind === "machine");
  for (const source of [...overview.sources].sort((a, b) => isMachine(a) - isMachine(b))) {
    const panels = sourcePanels(source, bySource.get(source.id) ?? [], overview);
    // A source with no panels still gets a section if it has notes or problems to show.
    const hasNotes = source.kind === "file" || source.problems.length + source.notes.length > 0;
    if (panels.length > 0 || hasNotes)
      sections.push({ id: `source:${source.id}`, title: source.title, source, panels });
  }
  return sections;
}

function sourcePanels(source: SourceInfo, series: readonly SeriesInfo[], overview: Overview): Panel[] {
  const idOf = (...parts: unknown[]): string => JSON.stringify([source.id, ...parts]);
  if (source.kind === "machine") {
    const panels = MACHINE_PANELS.map((config, at) => panelOf(idOf(at), config, series, overview));
    return panels.filter((panel) => panel.series.length > 0);
  }
  const byId = new Map(series.map((one) => [one.id, one]));
  const groups = group(withDeviceNames(series, overview.devices));
  const families = groupBy(groups, ({ family }) => family);
  const headed = groups.length > MAX_UNGROUPED && families.size > 1 && families.size <= groups.length / 2;
  const seen = new Map<string, number>();
  return [...families.values()].flat().map(({ title, family, series, legends }) => {
    const repeats = seen.get(title) ?? 0;
    seen.set(title, repeats + 1);
    const isBytes = series.every(({ name, unit }) => unit === "" && /(^|[._ ])bytes(_(sent|recv|total))?$/i.test(name));
    // Not an area, whose axis reaches down to zero and so hides small movements.
    const config = { title, series: ["*"], ...(isBytes && { unit: "B" }) };
    // Use the original series, whose `device` label is still the id: thresholds are found by id and not by name.
    const members = series.map(({ id }) => byId.get(id) as SeriesInfo);
    return {
      ...panelOf(idOf(title, repeats), config, members, overview),
      group: headed ? family : "",
      series: series.map(({ id }) => ({ id, label: legends.get(id) as string })),
    };
  });
}

function panelOf(id: string, config: PanelConfig, candidates: readonly SeriesInfo[], overview: Overview): Panel {
  const { type = "line", rate = false, min, max } = config;
  const selectors = config.series ?? [];
  const series = [...new Set(selectors.flatMap((selector) => candidates.filter((one) => selects(selector, one))))];
  const labels = legends(withDeviceNames(series, overview.devices));
  const unit = common(series.map((one) => one.unit)) ?? "";
  const ids = new Set(series.map((one) => one.id));
  const tiled = type === "status" && !config.thresholds ? overview.devices : [];
  return {
    id,
    type,
    title: config.title ?? common(series.map(({ name }) => name)) ?? titleOf(config),
    group: "",
    series: series.map((one, at) => ({ id: one.id, label: labels[at] as string })),
    devices: tiled.filter((device) => !config.series || device.series.some((one) => ids.has(one))).map((one) => one.id),
    unit: config.unit ?? (rate ? `${unit}/s` : unit),
    min,
    max,
    thresholds: config.thresholds ?? (rate || series.length > MAX_LINES ? undefined : typeThresholds(series, overview)),
    rate,
  };
}

function typeThresholds(series: readonly SeriesInfo[], { config, devices }: Overview): Thresholds | undefined {
  return common(
    series.map(({ name, labels }) => {
      const device = labels.device === undefined ? undefined : devices.find(({ id }) => id === labels.device);
      return device && own(own(config.deviceTypes, device.type)?.series, name)?.thresholds;
    }),
  );
}

function titleOf({ series = ["Devices"] }: PanelConfig): string {
  return series.map((selector) => (typeof selector === "string" ? selector : (selector.name ?? "*"))).join(", ");
}

function common<T>(values: readonly T[]): T | undefined {
  return values.every((value) => value === values[0]) ? values[0] : undefined;
}
