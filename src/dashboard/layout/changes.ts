import type { Changes, Overview } from "../contract.js";

/**
 * Gives the overview as it is after a `changes` event.
 *
 * @example
 * let overview = dashboard.overview();
 * dashboardHub.on.changes((changes) => (overview = applyChanges(overview, changes)));
 */
export function applyChanges(overview: Overview, changes: Changes): Overview {
  const extents = new Map(changes.extents.map(([id, from, to, last, arrived]) => [id, { from, to, last, arrived }]));
  return {
    ...overview,
    sources: upsert(overview.sources, changes.sources),
    series: upsert(overview.series, changes.series).map((series) => ({ ...series, ...extents.get(series.id) })),
    devices: upsert(overview.devices, changes.devices),
  };
}

function upsert<T extends { id: string }>(known: readonly T[], changed: readonly T[]): readonly T[] {
  return changed.length === 0 ? known : [...new Map([...known, ...changed].map((item) => [item.id, item])).values()];
}
