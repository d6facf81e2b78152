import type { Overview } from "../contract.js";
import type { Panel, Section } from "./layout.js";

/** Keeps the series and devices in whose names, labels or panel's title every word of `filter` occurs, in any case. */
export function filterSections(sections: readonly Section[], filter: string, overview: Overview): readonly Section[] {
  const words = filter.toLowerCase().split(/\s+/).filter(Boolean);
  if (words.length === 0) return sections;
  const texts = new Map<string, string>();
  const deviceTexts = new Map(
    overview.devices.map((it) => [it.id, [it.id, it.name, it.type, it.description].join(" ")]),
  );
  for (const { id, name, labels } of overview.series) {
    const pairs = Object.entries(labels).map((pair) => pair.join("="));
    texts.set(id, [name, ...pairs, deviceTexts.get(labels.device ?? "")].join(" "));
  }
  const narrow = (panel: Panel): Panel[] => {
    const matches = (text = ""): boolean =>
      words.every((word) => `${panel.title} ${text}`.toLowerCase().includes(word));
    const series = panel.series.filter(({ id }) => matches(texts.get(id)));
    const devices = panel.devices.filter((id) => matches(deviceTexts.get(id)));
    const kept = panel.devices.length > 0 ? devices : series;
    return kept.length > 0 || matches() ? [{ ...panel, series, devices }] : [];
  };
  return sections
    .map((section) => ({ ...section, panels: section.panels.flatMap(narrow) }))
    .filter(({ panels }) => panels.length > 0);
}
