import { rowOf } from "./catalog/records.js";
import type { Changes, Overview, SeriesInfo } from "./contract.js";

export interface Viewer {
  overview(overview: Overview): void;
  changes(changes: Changes): void;
}

/** Keeps the overview current in the pages that are connected to this server. */
export class Viewers {
  readonly #viewers = new Map<string, Viewer>();
  readonly #describe: () => Overview;
  #sent: Overview | undefined;
  #extentsSent = new Map<string, SeriesInfo>();

  constructor(describe: () => Overview) {
    this.#describe = describe;
  }

  add(id: string, viewer: Viewer): void {
    // The existing viewers are updated first, so that later changes apply to the same state for all.
    this.update(true);
    this.#sent ??= this.#describe();
    viewer.overview(this.#sent);
    this.#viewers.set(id, viewer);
  }

  remove(id: string): void {
    this.#viewers.delete(id);
  }

  update(withExtents: boolean): void {
    const before = this.#sent;
    this.#sent = undefined;
    if (!before || this.#viewers.size === 0) return;
    const now = this.#describe();
    this.#sent = now;
    const sources = compare(before.sources, now.sources, ({ updated }) => updated);
    const series = compare(before.series, now.series, ({ unit }) => unit);
    const devices = compare(before.devices, now.devices, (device) => JSON.stringify(device));
    if (!sources || !series || !devices) {
      for (const viewer of this.#viewers.values()) viewer.overview(now);
      return;
    }
    // Send the values along with any change of device, so that a tile's status always matches the values beside it.
    const extents = withExtents || devices.length > 0 ? this.#grown(now.series).map(rowOf) : [];
    if (sources.length + series.length + devices.length + extents.length === 0) return;
    for (const viewer of this.#viewers.values()) viewer.changes({ sources, series, devices, extents });
  }

  #grown(series: readonly SeriesInfo[]): SeriesInfo[] {
    const sent = this.#extentsSent;
    this.#extentsSent = new Map(series.map((one) => [one.id, one]));
    return series.filter(({ id, from, to, arrived }) => {
      const old = sent.get(id);
      return old?.arrived !== arrived || old.from !== from || old.to !== to;
    });
  }
}

/** The items that are new or differ in `aspect`, or `undefined` if any was removed. */
function compare<T extends { id: string }>(before: readonly T[], now: readonly T[], aspect: (item: T) => unknown) {
  const old = new Map(before.map((item) => [item.id, aspect(item)]));
  if (now.filter(({ id }) => old.has(id)).length < old.size) return undefined;
  return now.filter((item) => old.get(item.id) !== aspect(item));
}
