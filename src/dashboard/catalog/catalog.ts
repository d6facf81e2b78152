import type { Position } from "../../index.js";
import type { HubServer, Topic } from "../../server/index.js";
import { TOPIC_PREFIX } from "../history/format.js";
import { countSince } from "../history/tiers.js";
import {
  type CatalogEntry,
  type DeviceRecord,
  recordOf,
  rowOf,
  type SeriesRecord,
  type SourceRecord,
} from "./records.js";

/**
 * How many entries pass between snapshots. The topic retains four times as many, so a change that one snapshot missed
 * is in a later one.
 */
const SNAPSHOT_EVERY = 32;
/** A series' time range that grows by less than this is not saved until the next periodic save. */
const SMALL_GROWTH_MS = 10_000;

/**
 * The sources, series and devices of all servers that share a store. They are stored in one topic, and kept in memory.
 */
export class Catalog {
  readonly sources = new Map<string, SourceRecord>();
  readonly series = new Map<string, SeriesRecord>();
  readonly devices = new Map<string, DeviceRecord>();
  /** Whether a change must be saved with the next points, since they could not be found after a crash without it. */
  urgent = false;
  readonly #topic: Topic<CatalogEntry>;
  readonly #maxAgeMs: number;
  #unsaved = noChanges();
  #saving: Promise<void> = Promise.resolve();
  #head: Position | undefined;
  #snapshot: Position | undefined;
  /** Set when a save has failed. The next save is then a snapshot. */
  #needsSnapshot = false;
  #failure: { error: unknown; from: Position | undefined } | undefined;

  constructor(server: HubServer, maxAgeMs: number) {
    const options = { retain: { count: 4 * SNAPSHOT_EVERY }, maxValueBytes: Infinity };
    this.#topic = server.topic<CatalogEntry>(`${TOPIC_PREFIX}catalog`, options);
    this.#maxAgeMs = maxAgeMs;
  }

  /** Reads what is stored, and then follows other servers until this one closes. */
  async open(): Promise<void> {
    const { entries, head } = await this.#topic.history({ limit: Infinity });
    for (const { value, position } of entries) this.#apply(value, position);
    this.prune();
    this.#follow(head);
  }

  /** If following has failed, starts it again and throws the cause, for the server to log. */
  recover(): void {
    const failure = this.#failure;
    if (!failure) return;
    this.#failure = undefined;
    this.#follow(failure.from);
    throw failure.error;
  }

  putSource(source: Omit<SourceRecord, "updated">): void {
    const known = this.sources.get(source.id);
    this.sources.set(source.id, { ...source, updated: nextUpdateTime(known) });
    this.#unsaved.sources.add(source.id);
    if (known && known.version !== source.version) this.prune();
  }

  putDevice(device: Omit<DeviceRecord, "updated">): void {
    this.devices.set(device.id, { ...device, updated: nextUpdateTime(this.devices.get(device.id)) });
    this.#unsaved.devices.add(device.id);
  }

  putSeries(series: SeriesRecord): void {
    const known = this.series.get(series.id);
    this.#unsaved[known ? "extents" : "series"].add(series.id);
    this.urgent ||= !known || series.from < known.from || series.to > known.to + SMALL_GROWTH_MS;
    this.#mergeSeries(series);
  }

  /** Resolves once all changes so far are stored. */
  save(): Promise<void> {
    const save = () => this.#save();
    this.#saving = this.#saving.then(save, save);
    return this.#saving;
  }

  /** Forgets what is older than the retention. Each server does this for its own copy. */
  prune(): void {
    const cutoff = Date.now() - this.#maxAgeMs;
    const [sources, devices] = [new Set<string>(), new Set<string | undefined>()];
    for (const series of this.series.values()) {
      if (series.arrived < cutoff || !this.#isCurrent(series)) this.series.delete(series.id);
      else {
        sources.add(series.source);
        devices.add(series.labels.device);
      }
    }
    for (const { id, updated } of this.sources.values())
      if (updated < cutoff && !sources.has(id)) this.sources.delete(id);
    for (const { id, updated } of this.devices.values())
      if (updated < cutoff && !devices.has(id)) this.devices.delete(id);
  }

  #follow(from: Position | undefined): void {
    const following = this.#topic.subscribe({ from, onGap: () => (this.#snapshot = undefined) });
    const read = async (): Promise<void> => {
      for await (const entry of following) this.#apply(entry, following.position);
    };
    read().catch((error: unknown) => (this.#failure = { error, from: following.position ?? from }));
  }

  async #save(): Promise<void> {
    const changes = this.#unsaved;
    if (Object.values(changes).every((ids) => ids.size === 0) && !this.#needsSnapshot) return;
    this.#unsaved = noChanges();
    this.urgent = false;
    const whole =
      this.#needsSnapshot || !this.#snapshot || !this.#head || countSince(this.#snapshot, this.#head) >= SNAPSHOT_EVERY;
    const pick = <T>(all: Map<string, T>, ids: Set<string>): T[] =>
      whole ? [...all.values()] : [...ids].flatMap((id) => all.get(id) ?? []);
    try {
      const position = await this.#topic.publish({
        whole,
        sources: pick(this.sources, changes.sources),
        series: pick(this.series, changes.series),
        extents: whole ? [] : pick(this.series, changes.extents).map(rowOf),
        devices: pick(this.devices, changes.devices),
      });
      this.#head = position;
      this.#needsSnapshot = false;
      if (whole) this.#snapshot = position;
    } catch (error) {
      this.#needsSnapshot = true;
      this.urgent = true;
      throw error;
    }
  }

  #apply(
    { whole, sources = [], series = [], extents = [], devices = [] }: CatalogEntry,
    position: Position | undefined,
  ): void {
    this.#head = position;
    if (whole) this.#snapshot = position;
    for (const source of sources) keepLater(this.sources, source);
    for (const device of devices) keepLater(this.devices, device);
    for (const record of series) this.#mergeSeries(record);
    for (const [id, from, to, last, arrived] of extents) {
      const known = this.series.get(id);
      if (known) this.#mergeSeries(recordOf(known, from, to, last, arrived));
    }
  }

  #mergeSeries(series: SeriesRecord): void {
    if (!this.#isCurrent(series)) return;
    const known = this.series.get(series.id) ?? series;
    const [from, to] = [Math.min(known.from, series.from), Math.max(known.to, series.to)];
    const { last, arrived } = series.arrived > known.arrived ? series : known;
    this.series.set(series.id, recordOf(known, from, to, last, arrived));
  }

  #isCurrent({ source, version }: SeriesRecord): boolean {
    return (this.sources.get(source)?.version ?? version) === version;
  }
}

function noChanges() {
  const ids = () => new Set<string>();
  return { sources: ids(), series: ids(), extents: ids(), devices: ids() };
}

/** The current time, or one more than the known record's if the clock has not passed that. */
function nextUpdateTime(known: { updated: number } | undefined): number {
  return Math.max(Date.now(), (known?.updated ?? 0) + 1);
}

function keepLater<T extends { id: string; updated: number }>(all: Map<string, T>, record: T): void {
  if (record.updated > (all.get(record.id)?.updated ?? -Infinity)) all.set(record.id, record);
}
