import { HubError } from "../index.js";
import type { HubServer, RouteHandler } from "../server/index.js";
import { Catalog } from "./catalog/catalog.js";
import { MAX_TEXT } from "./catalog/names.js";
import type { Registration } from "./catalog/records.js";
import type { Config } from "./config/types.js";
import type { Overview, WindowRequest, WindowResult } from "./contract.js";
import { tiersOf } from "./history/tiers.js";
import { type PointInput, toPoint } from "./ingest.js";
import { checkOption, type Settings } from "./options.js";
import { describe } from "./overview.js";
import { Source, type SourceOptions } from "./source.js";
import { answerWindow, check, type Library } from "./window.js";
import { Intake } from "./write-buffer.js";

/** A mounted dashboard. It closes with its server, and first stores what it was given. */
export class Dashboard {
  /** @internal */
  readonly library: Library;
  readonly #server: HubServer;
  readonly #settings: Settings;
  readonly #heading: Pick<Overview, "title" | "config" | "writable" | "writeGuarded">;
  readonly #intake: Intake;
  readonly #sources = new Map<string, Source>();

  /** @internal */
  constructor(server: HubServer, settings: Settings, config: Config, title: string) {
    const catalog = new Catalog(server, settings.retain.ageMs);
    this.library = { catalog, tiersOf: (id) => tiersOf(server, id, settings.retain) };
    this.#server = server;
    this.#settings = settings;
    this.#heading = { title, config, writable: settings.write !== undefined, writeGuarded: settings.writeGuarded };
    this.#intake = new Intake(catalog, this.library.tiersOf);
  }

  /** Writes one of the application's own points, to the source `app`. Returns the reason if it is refused. */
  write(point: PointInput): string | undefined {
    return (this.#sources.get("app") ?? this.source("app", { title: "Application" })).write(toPoint(point));
  }

  /** Resolves once the points that were just written are stored. */
  stored(): Promise<void> {
    return this.#intake.stored();
  }

  /**
   * The source with this id, which the options describe when it is first asked for. The same id after a restart, or on
   * another server, goes on with the same series. Sources are not limited in number, so let no client choose an id.
   */
  source(id: string, options: SourceOptions = {}): Source {
    checkOption(typeof id === "string" && id !== "", "A source's id must be text.");
    // This machine has few series, and a file that took all the room must not blank it.
    const limit = options.kind === "machine" ? Infinity : this.#settings.maxSeries;
    const source = this.#sources.get(id) ?? new Source(id, options, this.#intake, this.library.catalog, limit);
    this.#sources.set(id, source);
    return source;
  }

  /** Describes a device, and resolves once that is stored. Rejects with a `HubError` that its sender may be shown. */
  async register(device: Registration): Promise<void> {
    const { catalog } = this.library;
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

  /** Serves plain HTTP at a path below the dashboard's, such as `/import`, under its rule for reading or for writing. */
  route(path: string, access: "read" | "write", handler: RouteHandler): this {
    const guard = this.#settings[access];
    checkOption(guard !== undefined, "A route for writing needs a rule. Give mountDashboard authorizeWrite.");
    checkOption(path.startsWith("/"), "A route's path must be like '/import'.");
    this.#server.route(this.#settings.base + path, handler, guard);
    return this;
  }

  /** What the page is told: sources, series and devices, of all servers on the store. */
  overview(): Overview {
    for (const source of this.#sources.values()) source.report();
    return { ...this.#heading, ...describe(this.library.catalog, this.#heading.config) };
  }

  /** Stored points, thinned as for the page. */
  window(request: WindowRequest): Promise<WindowResult> {
    return answerWindow(this.library, request);
  }

  /** @internal Stores the changes that can wait a second, and forgets what has expired. */
  async tidy(): Promise<void> {
    for (const source of this.#sources.values()) source.report();
    this.library.catalog.prune();
    this.#intake.prune();
    // The server has logged a failure, and the next save makes up for it.
    await this.library.catalog.save().catch(() => {});
  }

  /** @internal */
  async close(): Promise<void> {
    this.#intake.closed = true;
    await this.#intake.stored().finally(() => this.tidy());
  }
}
