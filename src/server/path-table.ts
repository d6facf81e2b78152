import { localError } from "../contract/errors.js";
import { checkOption } from "../contract/option-checks.js";
import type { HubPath } from "../hub/hub-path.js";
import type { Action } from "../transport/endpoint.js";
import type { HttpHandler, HttpRequest, HttpResponse, HttpUpgrade } from "../transport/http.js";
import { percentDecode } from "../transport/request.js";
import type { Sessions } from "../transport/sessions.js";
import { turnLimiter } from "../util/turn-limiter.js";
import { serveNdjson } from "./ndjson.js";
import type { ProtocolAdapter, RequestListener, UpgradeListener } from "./protocol-adapter.js";

const STREAM_PATH = /^(.*\/stream\/)([^/]+)$/i;

/** Finds what serves a request's path. As in ASP.NET Core, neither letter case nor a trailing slash matters. */
export class PathTable implements HttpHandler {
  readonly hubPaths: HubPath[] = [];
  readonly adapters: ProtocolAdapter[] = [];
  readonly #actions = new Map<string, { hubPath: HubPath; action: Action }>();
  readonly #upgrades = new Map<string, UpgradeListener>();
  /** The paths that serve streams as NDJSON, by the prefix of their URLs. */
  readonly #streams = new Map<string, HubPath>();
  readonly #routes = new Map<string, RequestListener>();
  /** Routes that match every path below their own, longest first. */
  readonly #trees: { readonly start: string; readonly listener: RequestListener }[] = [];

  get hubSessions(): Sessions[] {
    return this.hubPaths.map(({ endpoint }) => endpoint.sessions);
  }

  checkFree(path: string): void {
    checkLiteral(path);
    for (const [full] of actionsAt(path)) this.#checkUnused(full, path);
  }

  addRoute(path: string, listener: RequestListener): void {
    const isTree = path.endsWith("/*");
    const literal = isTree ? path.slice(0, -1) : path;
    checkLiteral(literal);
    const base = pathOf(literal).toLowerCase();
    const key = isTree ? `${base}/*` : base;
    this.#checkUnused(key, path);
    this.#routes.set(key, listener);
    if (isTree) this.#trees.push({ start: `${base}/`, listener });
    this.#trees.sort((a, b) => b.start.length - a.start.length);
  }

  addAdapter(path: string, adapter: ProtocolAdapter): void {
    checkLiteral(path);
    const at = (name: string): string => `${pathOf(path)}/${name}`.toLowerCase();
    for (const name of Object.keys(adapter.requests)) this.#checkUnused(at(name), at(name));
    for (const [name, listener] of Object.entries(adapter.requests)) this.#routes.set(at(name), listener);
    for (const [name, listener] of Object.entries(adapter.upgrades)) this.#upgrades.set(at(name), listener);
    this.adapters.push(adapter);
  }

  addHubs(path: string, hubPath: HubPath): void {
    const base = pathOf(path).toLowerCase();
    this.hubPaths.push(hubPath);
    for (const [full, action] of actionsAt(path)) this.#actions.set(full, { hubPath, action });
    this.#upgrades.set(base, (request, upgrade) => hubPath.endpoint.upgrade(request, upgrade));
    if (hubPath.hubs.some(({ options }) => options.httpStreams)) this.#streams.set(`${base}/stream/`, hubPath);
  }

  handle(request: HttpRequest, response: HttpResponse): boolean {
    const path = pathOf(request.url);
    const lower = path.toLowerCase();
    const found = this.#actions.get(lower);
    if (found) {
      void found.hubPath.endpoint.handle(found.action, request, response);
      return true;
    }
    const [, start = "", method = ""] = (this.#streams.size > 0 && STREAM_PATH.exec(path)) || [];
    const streaming = this.#streams.get(start.toLowerCase());
    if (streaming) {
      void serveNdjson(streaming, percentDecode(method), request, response);
      return true;
    }
    const route = this.#routes.get(lower) ?? this.#trees.find(({ start }) => `${lower}/`.startsWith(start))?.listener;
    void route?.(request, response);
    return route !== undefined;
  }

  upgrade(request: HttpRequest, upgrade: HttpUpgrade): boolean {
    const listener = this.#upgrades.get(pathOf(request.url).toLowerCase());
    if (listener) turnLimiter.run(() => void listener(request, upgrade));
    return listener !== undefined;
  }

  #checkUnused(key: string, path: string): void {
    const owner = this.#actions.has(key) ? "hub" : this.#routes.has(key) && "route";
    if (owner) throw localError("INVALID_OPTION", `The path ${path} already belongs to a ${owner}. Choose another.`);
  }
}

/** Paths are compared as text, so a pattern, or a character that clients escape, would never match. */
function checkLiteral(path: string): void {
  const fix = "Send the value in the query and read call.connection.query, or put connections in groups";
  checkOption(!/[{}]|\/[:*[]/.test(path), `The path ${path}`, `fixed, with no parameter or wildcard. ${fix}`);
  const { pathname } = new URL(`http://host${path}`);
  checkOption(pathname === path, `The path ${path}`, `written as clients send it: ${pathname}`);
}

function actionsAt(path: string): [string, Action][] {
  const base = pathOf(path).toLowerCase();
  return [
    [base, "transport"],
    [`${base}/negotiate`, "negotiate"],
    [`${base}/refresh`, "refresh"],
  ];
}

function pathOf(url: string): string {
  const end = url.indexOf("?");
  const path = end < 0 ? url : url.slice(0, end);
  return path.endsWith("/") ? path.slice(0, -1) : path;
}
