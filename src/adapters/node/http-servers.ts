import type { Server } from "node:http";
import { checkOption } from "../../contract/option-checks.js";
import type { ServerServices } from "../../hub/services.js";
import { intercept, type RequestTaker } from "./attach.js";
import { type Address, bind, createHttpServer, type ListenOptions, unbind } from "./listen.js";

/** Stands for an HTTP server that is known only by the requests that it passes on. */
const UNSEEN_HOST = { listening: true };

/** The HTTP servers that a server's requests come from, its own and the application's. */
export class Hosting {
  readonly #services: ServerServices;
  readonly #taker: RequestTaker;
  readonly #closeTimeoutMs: number;
  readonly #releases: (() => unknown)[] = [];

  constructor(services: ServerServices, taker: RequestTaker, closeTimeoutMs: number) {
    this.#services = services;
    this.#taker = taker;
    this.#closeTimeoutMs = closeTimeoutMs;
  }

  async listen(options: ListenOptions): Promise<Address> {
    const http = createHttpServer(options);
    intercept(http, this.#taker);
    const bound = bind(http, options);
    this.#releases.push(() =>
      bound.then(
        () => unbind(http, this.#closeTimeoutMs),
        () => {},
      ),
    );
    const address = await bound;
    // Running out of file descriptors is reported here, and would otherwise end the process.
    http.on("error", (err) => this.#services.logger.error({ err }, "The HTTP server failed to accept a connection."));
    this.#services.host = http;
    return address;
  }

  attach(server: Server): void {
    checkOption(
      typeof server?.closeAllConnections === "function",
      "What is attached",
      "a node:http or node:https server: what app.listen() returns in Express or Koa, or app.server in Fastify",
    );
    this.#releases.push(intercept(server, this.#taker));
    this.#services.host = server;
  }

  /** Notes a request that the application has routed itself. */
  visited(): void {
    this.#services.host ??= UNSEEN_HOST;
  }

  /** Closes its own HTTP servers, and leaves the application's running. */
  release(): Promise<unknown> {
    return Promise.all(this.#releases.map((release) => release()));
  }
}
