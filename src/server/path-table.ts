import type { IncomingMessage, ServerResponse } from "node:http";
import querystring from "node:querystring";
import type { Duplex } from "node:stream";
import { localError } from "../contract/errors.js";
import { checkOption } from "../contract/option-checks.js";
import type { AuthResult, Route } from "../hub/connection/hub-path.js";
import type { Action, Endpoint } from "../transport/endpoint.js";
import type { Sessions } from "../transport/sessions.js";
import { serveHttpStream } from "./ndjson.js";

/** One mapped path: its hubs, and what answers its requests. */
export interface Site {
  readonly route: Route;
  readonly endpoint: Endpoint<AuthResult>;
  /** Whether its hubs are modules, whose wire names begin with their contract's. */
  readonly modules: boolean;
}

/** Answers the requests of a plain route. */
export type Answer = (request: IncomingMessage, response: ServerResponse) => Promise<void>;

/** A plug-in that serves the mapped hubs in a protocol of its own. Its tables are keyed by the last part of the path. */
export interface Front {
  /** Its clients. The server drains them along with its own. */
  readonly sessions: Sessions;
  readonly answers: Readonly<Record<string, Answer>>;
  readonly upgrades: Readonly<Record<string, (request: IncomingMessage, socket: Duplex, head: Buffer) => void>>;
}

const STREAM_PATH = /^(.*\/stream\/)([^/]+)$/i;

/** Finds the site that a request is for. As in ASP.NET Core, neither letter case nor a trailing slash matters. */
export class Sites {
  readonly all: Site[] = [];
  readonly fronts: Front[] = [];
  readonly #upgrades = new Map<string, Front["upgrades"][string]>();
  readonly #paths = new Map<string, { site: Site; action: Action }>();
  /** Those that serve streams over plain HTTP, by what their URLs begin with. */
  readonly #streams = new Map<string, Site>();
  readonly #routes = new Map<string, Answer>();
  /** Routes that take all that is below them, longest first. */
  readonly #trees: { readonly start: string; readonly answer: Answer }[] = [];

  checkFree(path: string): void {
    checkLiteral(path);
    for (const [full] of actionsAt(path)) this.#checkUnused(full, path);
  }

  addRoute(path: string, answer: Answer): void {
    const isTree = path.endsWith("/*");
    const literal = isTree ? path.slice(0, -1) : path;
    checkLiteral(literal);
    const base = pathOf(literal).toLowerCase();
    const key = isTree ? `${base}/*` : base;
    this.#checkUnused(key, path);
    this.#routes.set(key, answer);
    if (isTree) this.#trees.push({ start: `${base}/`, answer });
    this.#trees.sort((a, b) => b.start.length - a.start.length);
  }

  addFront(path: string, front: Front): void {
    checkLiteral(path);
    const at = (name: string): string => `${pathOf(path)}/${name}`.toLowerCase();
    for (const name of Object.keys(front.answers)) this.#checkUnused(at(name), at(name));
    for (const [name, answer] of Object.entries(front.answers)) this.#routes.set(at(name), answer);
    for (const [name, upgrade] of Object.entries(front.upgrades)) this.#upgrades.set(at(name), upgrade);
    this.fronts.push(front);
  }

  #checkUnused(key: string, path: string): void {
    const owner = this.#paths.has(key) ? "hub" : this.#routes.has(key) && "route";
    if (owner) throw localError("INVALID_OPTION", `The path ${path} already belongs to a ${owner}. Choose another.`);
  }

  add(path: string, site: Site, httpStreams: boolean): void {
    this.all.push(site);
    for (const [full, action] of actionsAt(path)) this.#paths.set(full, { site, action });
    if (httpStreams) this.#streams.set(`${pathOf(path).toLowerCase()}/stream/`, site);
  }

  handle(request: IncomingMessage, response: ServerResponse): boolean {
    const path = pathOf(request.url);
    const found = this.#paths.get(path.toLowerCase());
    if (found) {
      void found.site.endpoint.handle(found.action, request, response);
      return true;
    }
    const [, start = "", method = ""] = (this.#streams.size > 0 && STREAM_PATH.exec(path)) || [];
    const site = this.#streams.get(start.toLowerCase());
    if (site) void serveHttpStream(site.route, site.endpoint, querystring.unescape(method), request, response);
    return site !== undefined || this.#route(path.toLowerCase(), request, response);
  }

  #route(path: string, request: IncomingMessage, response: ServerResponse): boolean {
    const answer = this.#routes.get(path) ?? this.#trees.find(({ start }) => `${path}/`.startsWith(start))?.answer;
    void answer?.(request, response);
    return answer !== undefined;
  }

  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): boolean {
    if (request.headers.upgrade?.toLowerCase() !== "websocket") return false;
    const path = pathOf(request.url).toLowerCase();
    const found = this.#paths.get(path);
    if (found?.action === "transport") found.site.endpoint.upgrade(request, socket, head);
    else this.#upgrades.get(path)?.(request, socket, head);
    return found?.action === "transport" || this.#upgrades.has(path);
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

function pathOf(url = ""): string {
  const end = url.indexOf("?");
  const path = end < 0 ? url : url.slice(0, end);
  return path.endsWith("/") ? path.slice(0, -1) : path;
}
