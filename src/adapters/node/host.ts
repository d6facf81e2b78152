import { IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { type Duplex, PassThrough } from "node:stream";
import type { LegacyRelay, Tunnels } from "../../cluster/relay/legacy/tunnels.js";
import { checkOption } from "../../contract/option-checks.js";
import type { HttpHandler, RequestDescription } from "../../transport/http.js";
import type { Logger } from "../../util/logger.js";
import { intercept, type NodeHandler } from "./attach.js";
import { NodeRequest, NodeResponse } from "./http.js";
import { createLegacyRelay } from "./legacy-relay/index.js";
import { bind, createHttpServer, unbind } from "./listen.js";
import type { Address, ListenOptions } from "./public-types.js";
import { ignoreError, NodeUpgrade } from "./websocket.js";

/** Brings a handler the requests of Node's HTTP servers: its own, and the application's. */
export class Host implements NodeHandler {
  readonly #handler: HttpHandler;
  readonly #logger: Logger;
  readonly #closeTimeoutMs: number;
  readonly #releases: ((lingers: boolean) => unknown)[] = [];
  #server: Server | undefined;
  #hadRequest = false;

  constructor(handler: HttpHandler, logger: Logger, closeTimeoutMs: number) {
    this.#handler = handler;
    this.#logger = logger;
    this.#closeTimeoutMs = closeTimeoutMs;
  }

  /** Whether clients can reach it. Of an application that routes requests itself, only a request shows that. */
  get listening(): boolean {
    return this.#server?.listening ?? this.#hadRequest;
  }

  async listen(options: ListenOptions): Promise<Address> {
    const http = createHttpServer(options);
    intercept(http, this);
    const bound = bind(http, options);
    this.#releases.push((lingers) =>
      bound.then(
        () => unbind(http, this.#closeTimeoutMs, lingers),
        () => {},
      ),
    );
    const address = await bound;
    // Running out of file descriptors is reported here, and would otherwise end the process.
    http.on("error", (err) => this.#logger.error({ err }, "The HTTP server failed to accept a connection."));
    this.#server = http;
    return address;
  }

  attach(server: Server): void {
    checkOption(
      typeof server?.closeAllConnections === "function",
      "What is attached",
      "a node:http or node:https server: what app.listen() returns in Express or Koa, or app.server in Fastify",
    );
    this.#releases.push(intercept(server, this));
    this.#server = server;
  }

  handle(request: IncomingMessage, response: ServerResponse): boolean {
    this.#hadRequest = true;
    return this.#handler.handle(new NodeRequest(request), new NodeResponse(response));
  }

  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): boolean {
    this.#hadRequest = true;
    if (request.headers.upgrade?.toLowerCase() !== "websocket") return false;
    const taken = this.#handler.upgrade(new NodeRequest(request), new NodeUpgrade(request, socket, head));
    if (taken) socket.on("error", ignoreError);
    return taken;
  }

  createLegacyRelay(tunnels: Tunnels): LegacyRelay {
    return createLegacyRelay(tunnels, this.#handler);
  }

  /** A request that came to another server, as Node would have given it here. It has no body. */
  rawRequest({ method, url, headers, remoteAddress, secure }: RequestDescription): IncomingMessage {
    const socket = Object.assign(new PassThrough(), { remoteAddress, encrypted: secure });
    const rawHeaders = Object.entries(headers).flatMap(([name, values = []]) =>
      [values].flat().flatMap((value) => [name, value]),
    );
    return Object.assign(new IncomingMessage(socket as unknown as Socket), { method, url, headers, rawHeaders });
  }

  /** Closes its own HTTP servers, and leaves the application's running. It `lingers` if a last request could still be served. */
  release(lingers: boolean): Promise<unknown> {
    return Promise.all(this.#releases.map((release) => release(lingers)));
  }
}
