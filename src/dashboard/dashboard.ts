import { HubError } from "../index.js";
import type { HubServer, RouteHandler } from "../server/index.js";
import { Catalog } from "./catalog/catalog.js";
import { MAX_TEXT } from "./catalog/names.js";
import type { Registration } from "./catalog/records.js";
import type { Config } from "./config/types.js";
import type { Overview, WindowRequest, WindowResult } from "./contract.js";
import { tiersOf } from "./history/tiers.js";
import { type PointInput, toPoint } from "./ingest.js";
import { checkOption, type DashboardSettings } from "./options.js";
import { describeCatalog } from "./overview.js";
import { Source, type SourceOptions } from "./source.js";
import { check, queryWindow, type SeriesStore } from "./window.js";
import { WriteBuffer } from "./write-buffer.js";

/** A mounted dashboard. It closes with its server, and first stores what it was given. */
export class Dashboard {
  /** @internal */
  readonly storage: SeriesStore;
  readonly #server: HubServer;
  readonly #settings: DashboardSettings;
  readonly #heading: Pick<Overview, "title" | "config" | "writable" | "writeGuarded">;
  readonly #buffer: WriteBuffer;
  readonly #sources = new Map<string, Source>();

  /** @internal */
  constructor(server: HubServer, settings: DashboardSettings, config: Config, title: string) {
    const catalog = new Catalog(server, settings.retain.ageMs);
    this.storage = { catalog, tiersOf: (id) => tiersOf(server, id, settings.retain) };
    this.#server = server;
    this.#settings = settings;
    this.#heading = { title, config, writable: settings.write !== undefined, writeGuarded: settings.writeGuarded };
    this.#buffer = new WriteBuffer(catalog, this.storage.tiersOf);
  }

  /**
   * Writes one of the application's own points, to the source `app`. Returns the reason if it is refused.
   *
   * @example
   * dashboard.write({ name: "orders", value: 12, labels: { shop: "north" } });
   */
  write(point: PointInput): string | undefined {
    return (this.#sources.get("app") ?? this.source("app", { title: "Application" })).write(toPoint(point));
  }

  /**
   * Resolves once the points that were just written are stored.
   *
   * @example
   * dashboard.write({ name: "orders", value: 12 });
   * await dashboard.stored();
   */
  stored(): Promise<void> {
    return this.#buffer.stored();
  }

  /**
   * The source with this id, which the options describe when it is first asked for. The same id after a restart, or on
   * another server, goes on with the same series. Sources are not limited in number, so let no client choose an id.
   *
   * @example
   * const meter = dashboard.source("meter", { title: "Power meter" });
   */
  source(id: string, options: SourceOptions = {}): Source {
    checkOption(typeof id === "string" && id !== "", "A source's id must be text.");
    // The machine's few series are exempt from the limit, so that they still show after a file has reached it.
    const limit = options.kind === "machine" ? Infinity : this.#settings.maxSeries;
    const source = this.#sources.get(id) ?? new Source(id, options, this.#buffer, this.storage.catalog, limit);
    this.#sources.set(id, source);
    return source;
  }

  /**
   * Describes a device, and resolves once that is stored. Rejects with a `HubError` that its sender may be shown.
   *
   * @example
   * await dashboard.register({ id: "boiler-1", type: "boiler", name: "North boiler" });
   */
  async register(device: Registration): Promise<void> {
    const { catalog } = this.storage;
    const { maxSeries } = this.#settings;
    check(typeof device?.id === "string" && device.id !== "", 'A device needs an id, as in { "id": "boiler-1" }.');
    const [, type, name, description] = (["id", "type", "name", "description"] as const).map((key) => {
      const text = device[key] ?? "";
      check(
        typeof text === "string" && text.length <= MAX_TEXT,
        `A device's ${key} must be text of at most ${MAX_TEXT} characters.`,
      );
      return text || undefined;
    });
    if (!catalog.devices.has(device.id) && catalog.devices.size >= maxSeries) {
      throw new HubError("LIMIT_EXCEEDED", `There are already ${maxSeries} devices. Raise the limit on series.`);
    }
    catalog.putDevice({ id: device.id, type, name, description });
    await catalog.save();
  }

  /**
   * Serves plain HTTP at a path below the dashboard's, such as `/import`, under its rule for reading or for writing.
   *
   * @example
   * dashboard.route("/about", "read", (_request, response) => response.end("Plant 7"));
   */
  route(path: string, access: "read" | "write", handler: RouteHandler): this {
    const guard = this.#settings[access];
    checkOption(guard !== undefined, "A route for writing needs a rule. Give mountDashboard authorizeWrite.");
    checkOption(path.startsWith("/"), "A route's path must be like '/import'.");
    this.#server.route(this.#settings.base + path, handler, guard);
    return this;
  }

  /**
   * The sources, series and devices of all servers that share the store, as the page gets them.
   *
   * @example
   * const alarms = dashboard.overview().devices.filter(({ status }) => status === "alarm");
   */
  overview(): Overview {
    for (const source of this.#sources.values()) source.report();
    return { ...this.#heading, ...describeCatalog(this.storage.catalog, this.#heading.config) };
  }

  /**
   * Stored points, thinned as for the page.
   *
   * @example
   * const { series } = await dashboard.window({ series: [seriesId], lastMs: 60_000, buckets: 600 });
   */
  window(request: WindowRequest): Promise<WindowResult> {
    return queryWindow(this.storage, request);
  }

  /** @internal Stores the changes that can wait a second, and forgets what has expired. */
  async saveAndPrune(): Promise<void> {
    for (const source of this.#sources.values()) source.report();
    this.storage.catalog.prune();
    this.#buffer.prune();
    // The server has logged the failure, and the next save writes a full snapshot.
    await this.storage.catalog.save().catch(() => {});
  }

  /** @internal */
  async close(): Promise<void> {
    this.#buffer.closed = true;
    await this.#buffer.stored().finally(() => this.saveAndPrune());
  }
}
