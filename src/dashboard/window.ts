import { HubError } from "../index.js";
import type { Catalog } from "./catalog/catalog.js";
import { MAX_WINDOW_SERIES, type Selection, type WindowRequest, type WindowResult } from "./contract.js";
import { readWindow } from "./history/query.js";
import type { Tiers } from "./history/tiers.js";

const MAX_BUCKETS = 4000;
const MAX_BUCKETS_IN_ALL = 50_000;

/** The catalog, and the topics that hold each series' points. */
export interface SeriesStore {
  readonly catalog: Catalog;
  tiersOf(id: string): Tiers;
}

export function checkId(id: unknown): string {
  check(
    typeof id === "string" && /^[\w-]{16}$/.test(id),
    "A series is named by its id, not its name. Take the id from the overview, or from a panel's export link.",
  );
  return id as string;
}

/** Checks a selection, and fills in its time range. `lastMs` counts back from the newest point, not from now. */
export function resolveRange({ catalog }: SeriesStore, selection: Selection): { from: number; to: number } {
  check(Array.isArray(selection?.series), "series must be a list of ids.");
  for (const key of ["from", "to", "lastMs"] as const) {
    check(Number.isFinite(selection[key] ?? 0), `${key} must be a number of milliseconds.`);
  }
  const known = selection.series.flatMap((id) => catalog.series.get(checkId(id)) ?? []);
  const newest = known.length > 0 ? known.reduce((most, { to }) => Math.max(most, to), -Infinity) : Date.now();
  const oldest = known.reduce((least, { from }) => Math.min(least, from), newest);
  const lastMs = selection.lastMs ?? undefined;
  const to = selection.to ?? Math.max(newest, selection.from ?? newest);
  const from = selection.from ?? (lastMs === undefined ? Math.min(oldest, to) : to - lastMs);
  check(from <= to, "from must not be after to, nor lastMs below 0.");
  return { from, to };
}

export async function queryWindow(storage: SeriesStore, request: WindowRequest): Promise<WindowResult> {
  const { from, to } = resolveRange(storage, request);
  check(
    request.series.length <= MAX_WINDOW_SERIES,
    `A window holds at most ${MAX_WINDOW_SERIES} series. Ask for fewer.`,
  );
  check(typeof request.buckets === "number" && request.buckets >= 1, "buckets must be a number, 1 or more.");
  const buckets = Math.floor(Math.min(request.buckets, MAX_BUCKETS, MAX_BUCKETS_IN_ALL / request.series.length));
  const query = { from, to: request.to ?? Infinity, width: (to - from) / buckets, rate: request.rate === true };
  const series = [];
  for (const id of request.series) series.push({ id, ...(await readWindow(storage.tiersOf(id), query, buckets)) });
  return { from, to, series };
}

export function check(holds: boolean, message: string): void {
  if (!holds) throw new HubError("INVALID_ARGUMENT", message);
}
