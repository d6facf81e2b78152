import { subscribe } from "node:diagnostics_channel";
import { type EventEmitter, errorMonitor } from "node:events";
import type { Server as HttpServer, ServerResponse } from "node:http";
import { Server, type Socket } from "node:net";

/**
 * All servers that listen in this worker, with their sockets and requests. Node reports them, so it makes no difference
 * whether Hubwire or the application, such as Express, has made them.
 */
export class Listeners {
  /** Of those that have been told to listen, and have not yet. */
  readonly #starting = new Set<Promise<unknown>>();
  readonly #servers = new Set<Server>();
  readonly #sockets = new Set<Socket>();
  readonly #responses = new Set<ServerResponse>();
  #accepting = true;

  constructor() {
    const [sockets, responses] = [this.#sockets, this.#responses];
    // One function serves all sockets, so that none costs a closure.
    function forgetSocket(this: Socket): void {
      sockets.delete(this);
    }
    function forgetResponse(this: ServerResponse): void {
      responses.delete(this);
    }
    subscribe("tracing:net.server.listen:asyncStart", (event) => this.#add((event as { server: Server }).server));
    subscribe("net.server.socket", (event) =>
      sockets.add((event as { socket: Socket }).socket.on("close", forgetSocket)),
    );
    subscribe("http.server.request.start", (event) => {
      const { response } = event as { response: ServerResponse };
      responses.add(response.on("close", forgetResponse));
      if (!this.#accepting) closeAfter(response);
    });
  }

  get openRequests(): number {
    return this.#responses.size;
  }

  /** Express's `listen` is seldom awaited. A worker that has not got its port yet must not take another's place. */
  async listening(): Promise<void> {
    await Promise.all(this.#starting);
  }

  /** From here on the supervisor gives this worker no socket, and each that it has carries one more request at most. */
  stopAccepting(): void {
    this.#accepting = false;
    // The `close` of an HTTP server would also cut idle sockets, on which a request may be on its way.
    for (const server of this.#servers) if (server.listening) Server.prototype.close.call(server);
    for (const response of this.#responses) closeAfter(response);
  }

  closeIdleSockets(): void {
    for (const server of this.#servers) (server as Partial<HttpServer>).closeIdleConnections?.();
    // Browsers open spare sockets, which Node does not count as idle until they have carried a request.
    for (const socket of this.#sockets) if (socket.bytesRead === 0) socket.destroy();
  }

  /** Resolves once the requests that are open have been answered. */
  async answered(): Promise<void> {
    for (const response of this.#responses) await new Promise((resolve) => response.once("close", resolve));
  }

  #add(server: Server): void {
    const starting = new Promise<void>((resolve, reject) => {
      // A listener for `error` itself would hide a failure that the application does not handle.
      server.once("listening", resolve).once("close", resolve);
      (server as EventEmitter).once(errorMonitor, reject);
    }).finally(() => this.#starting.delete(starting));
    starting.catch(() => {});
    this.#starting.add(starting);
    this.#servers.add(server);
    server.once("close", () => this.#servers.delete(server));
  }
}

function closeAfter(response: ServerResponse): void {
  if (!response.headersSent) response.setHeader("Connection", "close");
  const { socket } = response.req;
  response.once("finish", () => socket.destroySoon());
}
