import { Host } from "#host";
import type {
  Address,
  Buffer,
  Duplex,
  IncomingMessage,
  ListenOptions,
  Server,
  ServerResponse,
} from "../adapters/node/public-types.js";
import type { InboxContract } from "../client/typed/inbox.js";
import type { RelayHost } from "../cluster/relay/relay.js";
import type { Contract } from "../contract/contract.js";
import { localError } from "../contract/errors.js";
import { checkKeys, checkNumber, checkOption } from "../contract/option-checks.js";
import type { Schema } from "../contract/schema.js";
import { checkFilters, type Filter } from "../hub/filters.js";
import type { HubHandle } from "../hub/hub-instance.js";
import { HubPath } from "../hub/hub-path.js";
import type { Hub } from "../hub/implement.js";
import { memoryBackplane } from "../hub/routing/router.js";
import { ServerServices } from "../hub/services.js";
import { type DocumentOptions, ServerDocument } from "../topics/documents/document.js";
import { Documents } from "../topics/documents/documents.js";
import { createInbox, type Inbox, type InboxOptions } from "../topics/inbox/inbox.js";
import { Logs } from "../topics/log/logs.js";
import { Topic, type TopicOptions } from "../topics/log/topic.js";
import { memoryStore } from "../topics/store/memory-store.js";
import type { ServerInfo } from "../transport/sessions.js";
import { randomId } from "../util/bytes.js";
import { defaultLogger } from "../util/logger.js";
import { Hubs } from "./hubs.js";
import { checkNotMisplaced, checkServerOptions } from "./misplaced-options.js";
import {
  DEFAULTS,
  type HubMapping,
  neverThrowing,
  type PathOptions,
  resolveSettings,
  type ServerOptions,
  type Settings,
} from "./options.js";
import { PathTable } from "./path-table.js";
import { plainRoute, type RouteHandler, type RouteOptions } from "./plain-route.js";
import { type AdapterContext, type ProtocolAdapter, ServedHub } from "./protocol-adapter.js";
import { shutDown } from "./shutdown.js";
import { collectStats, type Stats, type Totals } from "./stats.js";
import { withConditions } from "./task-conditions.js";
import { type Task, type TaskOptions, Tasks } from "./tasks.js";

const PATH_OPTIONS = Object.keys(DEFAULTS);

/**
 * Makes a server with no hubs. Add them with `map`, then `listen` or `attach`.
 *
 * @example
 * const server = createServer().map("/chat", chatHub);
 * await server.listen({ port: 5000 });
 */
export function createServer(options: ServerOptions = {}): HubServer {
  return new HubServer(options);
}

/** Serves hubs at paths. */
export class HubServer {
  /** Names this server in its connections' tokens. */
  readonly id: string = randomId(6);
  readonly #services: ServerServices;
  readonly #settings: Settings;
  readonly #drainTimeoutMs: number;
  readonly #filters: readonly Filter[];
  readonly #info: ServerInfo;
  readonly #tasks: Tasks;
  readonly #logs: Logs;
  readonly #documents: Documents;
  readonly #paths = new PathTable();
  readonly #served: ServedHub[] = [];
  readonly #hubs: Hubs;
  readonly #host: Host;
  readonly #closers: (() => unknown)[] = [];
  #storeIsLocal: boolean;
  #closing: Promise<void> | undefined;

  /** @internal */
  constructor(options: ServerOptions) {
    checkServerOptions(options);
    const {
      logger = defaultLogger,
      drainTimeoutMs = 5000,
      filters = [],
      backplane = memoryBackplane,
      store = memoryStore(),
      ...rest
    } = options;
    checkNotMisplaced(rest, "createServer");
    checkKeys(rest, [...PATH_OPTIONS, "logger", "drainTimeoutMs", "filters", "store", "backplane"], "createServer");
    checkNumber(drainTimeoutMs, (ms) => ms >= 0 && ms < 2 ** 31, "drainTimeoutMs", "a number, 0 or more");
    checkFilters(filters);
    checkOption(typeof store?.append === "function", "store", "a store, such as memoryStore() or sqliteStore(path)");
    checkOption(typeof backplane?.open === "function", "backplane", "a backplane, such as redisBackplane(url)");
    this.#settings = resolveSettings(DEFAULTS, rest);
    this.#services = new ServerServices(this.id, neverThrowing(logger), backplane);
    this.#hubs = new Hubs(this.#services, this.#settings.clientResultTimeoutMs);
    this.#host = new Host(this.#paths, this.#services.logger, this.#settings.closeTimeoutMs);
    this.#services.isListening = () => this.#host.listening;
    this.#tasks = new Tasks(this.#services.logger);
    this.#logs = new Logs(this.#services, store);
    this.#documents = new Documents(this.#logs);
    this.#drainTimeoutMs = drainTimeoutMs;
    this.#filters = filters;
    this.#storeIsLocal = options.backplane !== undefined && options.store === undefined;
    store.start?.(this.#services.logger);
    const host: RelayHost = {
      id: this.id,
      logger: this.#services.logger,
      counters: this.#services.counters,
      handle: (request, response) => this.#paths.handle(request, response),
      upgrade: (request, upgrade) => this.#paths.upgrade(request, upgrade),
      rawRequest: (description) => this.#host.rawRequest(description),
      createLegacyRelay: (tunnels) => this.#host.createLegacyRelay(tunnels),
    };
    const relay = backplane.start?.(host);
    this.#info = { id: this.id, logger: this.#services.logger, relay };
  }

  /** Serves a hub at a path, such as `/chat`. A list of hubs is served as modules, which share each connection. */
  map(path: string, served: Hub | readonly Hub[], options: PathOptions = {}): this {
    const hubs = [served].flat();
    const modules = Array.isArray(served);
    this.#checkOpen();
    checkOption(/^\/[^?#\s]*$/.test(path), "A hub's path", "like '/chat'");
    checkOption(
      hubs.length > 0 && hubs.every((hub) => hub?.contract),
      "What is mapped",
      "a hub from implement(contract, handlers) or inbox.hub, or a list of them",
    );
    checkNotMisplaced(options, "map");
    checkKeys(options, PATH_OPTIONS, "map");
    this.#paths.checkFree(path);
    const names = hubs.map((hub) => hub.contract.name);
    this.#hubs.checkUnmapped(names);

    const settings = resolveSettings(this.#settings, options);
    const hubPath = new HubPath(this.#services, this.#info, settings);
    for (const hub of hubs)
      hubPath.mount(hub, this.#hubs.get(hub.contract), modules ? `${hub.contract.name}_` : "", this.#filters);
    this.#paths.addHubs(path, hubPath);
    for (const name of names) this.#hubs.mapped.set(name, hubPath);
    this.#served.push(...hubPath.hubs.map((hub) => new ServedHub(hubPath, hub)));
    return this;
  }

  /**
   * Serves plain HTTP at a path, or with `/*` at all below it too, under `authenticate` and a rule as for a hub.
   *
   * @example
   * server.route("/health", (_request, response) => response.end("ok"));
   */
  route(path: string, handler: RouteHandler, options: RouteOptions = {}): this {
    this.#checkOpen();
    checkOption(/^\/[^?#\s]*$/.test(path), "A route's path", "like '/health' or '/api/*'");
    this.#paths.addRoute(path, plainRoute(this.#services.logger, this.#settings, handler, options));
    return this;
  }

  /** Runs while the server closes, after its connections and before its store. It is awaited for `closeTimeoutMs`. */
  onClose(closer: () => unknown): this {
    this.#checkOpen();
    checkOption(typeof closer === "function", "What onClose is given", "a function");
    this.#closers.push(closer);
    return this;
  }

  /**
   * The hub with this contract's name, for use from anywhere. It need not be mapped yet.
   *
   * @example
   * server.hub(chat).clients.group("ops").message({ from: "system", text: "Deployed" });
   */
  hub<C extends Contract>(contract: C, mapping?: HubMapping): HubHandle<C> {
    if (mapping) this.#hubs.assume(contract, mapping);
    return this.#hubs.get(contract).context as unknown as HubHandle<C>;
  }

  /**
   * The log of this name in the server's store. Publish to it, and return it from the handler of a `subscription`.
   *
   * @example
   * await server.topic("room:ops").publish(message);
   */
  topic<In = unknown, Out = In>(name: string, options: TopicOptions<In, Out> = {}): Topic<In, Out> {
    this.#warnOfLocalStore();
    return new Topic(this.#logs, name, options);
  }

  /** The live document of this name. Open it to edit it, and return it from the handler of a `liveDocument`. */
  document<T = unknown>(name: string, options: DocumentOptions = {}): ServerDocument<T> {
    this.#warnOfLocalStore();
    return new ServerDocument(this.#documents, name, options);
  }

  /** Keeps notifications for each user. Map its `hub` to serve them. */
  inbox<S extends Schema>(contract: InboxContract<S>, options: NoInfer<InboxOptions<S>> = {}): Inbox<S> {
    this.#warnOfLocalStore();
    return createInbox(this.#logs, contract, options);
  }

  /**
   * Runs a task at this interval from when the server starts until it closes, and returns the way to stop it sooner.
   * Runs never overlap: those that fall due during a long one are skipped. An error is logged, and the task goes on.
   *
   * @example
   * server.every(1000, () => server.hub(chat).clients.all.message(message));
   */
  every(intervalMs: number, task: Task, options: TaskOptions = {}): () => void {
    this.#checkOpen();
    checkNumber(
      intervalMs,
      (ms) => ms >= 1 && ms < 2 ** 31,
      "A task's interval",
      "a number of milliseconds, from 1 up to 24 days",
    );
    const work = withConditions(task, options, this.#hubs, this.#services.backplane);
    return this.#tasks.add(intervalMs, work, options.name);
  }

  /** Starts the periodic tasks of a server that serves no requests. `listen` and `attach` do so themselves. */
  start(): this {
    this.#checkOpen();
    this.#tasks.start();
    return this;
  }

  /** Serves the hubs on an HTTP or HTTPS server of their own. */
  async listen(options: ListenOptions = {}): Promise<Address> {
    this.#checkOpen();
    const address = await this.#host.listen(options);
    this.#tasks.start();
    return address;
  }

  /** Serves the hubs on an application's server, ahead of its own routes and middleware. `close` leaves it running. */
  attach(server: Server): this {
    this.#checkOpen();
    this.#host.attach(server);
    this.#tasks.start();
    return this;
  }

  /** Takes a request if it is for a hub, and says whether it was. For those who route requests themselves. */
  handle(request: IncomingMessage, response: ServerResponse): boolean {
    this.#tasks.start();
    return this.#host.handle(request, response);
  }

  /** As `handle`, for an HTTP server's `upgrade` event. */
  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): boolean {
    this.#tasks.start();
    return this.#host.upgrade(request, socket, head);
  }

  /** @internal For a transport that brings its own connections: where a hub is mapped. It starts the server. */
  pathOf(contract: Contract): HubPath | undefined {
    this.#tasks.start();
    return this.#hubs.mapped.get(contract.name);
  }

  /** @internal For a plug-in that serves the mapped hubs in another protocol, below a path. */
  addAdapter(path: string, make: (context: AdapterContext) => ProtocolAdapter): void {
    this.#checkOpen();
    this.#paths.addAdapter(path, make({ ...this.#info, settings: this.#settings, hubs: this.#served }));
  }

  /** The server's totals and tables. It visits every connection, so call it now and then, not for each message. */
  stats(): Stats {
    const stats = collectStats(this.#services.counters, this.#paths.hubSessions, this.#hubs.values(), this.#logs);
    const waiting = this.#paths.adapters.reduce((sum, { sessions }) => sum + sessions.pending, 0);
    return { ...stats, pendingNegotiations: stats.pendingNegotiations + waiting };
  }

  /** The part of `stats` that costs the same however many connections there are. */
  totals(): Totals {
    let connections = 0;
    for (const { size, pending } of this.#paths.hubSessions) connections += size - pending;
    return { connections, ...this.#services.counters };
  }

  /** @internal Whether other servers can reach its connections. */
  get hasBackplane(): boolean {
    return this.#services.backplane !== memoryBackplane;
  }

  /** True from when `close` is called. A health check should then fail. */
  get closing(): boolean {
    return this.#closing !== undefined;
  }

  /** Refuses new connections, lets running calls end within `drainTimeoutMs`, and tells clients to reconnect. */
  close(): Promise<void> {
    const parts = {
      services: this.#services,
      paths: this.#paths,
      host: this.#host,
      relay: this.#info.relay,
      tasks: this.#tasks,
      logs: this.#logs,
      documents: this.#documents,
      closers: this.#closers,
    };
    this.#closing ??= shutDown(parts, this.#drainTimeoutMs, this.#settings.closeTimeoutMs);
    return this.#closing;
  }

  #warnOfLocalStore(): void {
    if (!this.#storeIsLocal) return;
    this.#storeIsLocal = false;
    const fix =
      "Pass store: redisStore(url) or postgresStore(url) to share them, or store: memoryStore() to keep them apart.";
    this.#services.logger.warn({}, `With a backplane and no store, each server has its own topics. ${fix}`);
  }

  #checkOpen(): void {
    if (this.#closing) throw localError("CLOSED", "The server is closed. Make a new one with createServer.");
  }
}
