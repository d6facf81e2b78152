import { subscribe } from "node:diagnostics_channel";
import { type EventEmitter, errorMonitor } from "node:events";
import type { Server as HttpServer, IncomingMessage, ServerResponse } from "node:http";
import { Server, type Socket } from "node:net";
import { setTimeout as delay } from "node:timers/promises";

/** The longest wait for clients to leave their keep-alive sockets. By default Node closes an idle one after 6 s. */
export const MAX_KEEP_ALIVE_WAIT_MS = 8000;
/** The time that a connection which came in last gets for its handshake, which a drain would cancel. */
const HANDSHAKE_MS = 1000;
const CHECK_EVERY_MS = 50;

/**
 * All servers that listen in this worker, with their sockets and requests. Node reports them, so it makes no difference
 * whether Hubwire or the application, such as Express, has made them.
 */
export class Listeners {
  /** Of those that have been told to listen, and have not yet. */
  readonly #starting = new Set<Promise<unknown>>();
  readonly #servers = new Set<Server>();
  readonly #sockets = new Set<Socket>();
  /** The sockets whose clients may expect to use them again. With TLS, these wrap the ones above. */
  readonly #keptAlive = new Set<Socket>();
  readonly #responses = new Set<ServerResponse>();
  #accepting = true;
  #lastRequestAt = 0;

  constructor() {
    const [sockets, keptAlive, responses] = [this.#sockets, this.#keptAlive, this.#responses];
    // One function serves all sockets, so that none costs a closure.
    function forgetSocket(this: Socket): void {
      sockets.delete(this);
      keptAlive.delete(this);
    }
    function forgetResponse(this: ServerResponse): void {
      responses.delete(this);
    }
    subscribe("tracing:net.server.listen:asyncStart", (event) => this.#add((event as { server: Server }).server));
    subscribe("net.server.socket", (event) =>
      sockets.add((event as { socket: Socket }).socket.on("close", forgetSocket)),
    );
    subscribe("http.server.request.start", (event) => {
      const { request, response } = event as { request: IncomingMessage; response: ServerResponse };
      responses.add(response.on("close", forgetResponse));
      if (!this.#accepting) this.#lastRequestAt = performance.now();
      // An event stream ends during the drain, when its headers have long been sent and its client is about to reconnect.
      if (!this.#accepting || request.headers.accept?.includes("text/event-stream")) this.#closeAfter(response);
      else if (!keptAlive.has(request.socket)) keptAlive.add(request.socket.on("close", forgetSocket));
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
    this.#lastRequestAt = performance.now();
    // The `close` of an HTTP server would also cut idle sockets, on which a request may be on its way.
    for (const server of this.#servers) if (server.listening) Server.prototype.close.call(server);
    for (const response of this.#responses) if (!response.headersSent) this.#closeAfter(response);
  }

  /**
   * Resolves once no new request can come in. An idle socket is left to its client or its timeout for as long as
   * possible, since a request that is sent as it is cut fails, and not every client sends one again.
   */
  async retireSockets(hurry: AbortSignal): Promise<void> {
    const deadline = performance.now() + MAX_KEEP_ALIVE_WAIT_MS;
    const isQuiet = (): boolean =>
      this.#keptAlive.size === 0 && performance.now() - this.#lastRequestAt >= HANDSHAKE_MS;
    while (!isQuiet() && performance.now() < deadline && !hurry.aborted) await delay(CHECK_EVERY_MS);
    for (const server of this.#servers) (server as Partial<HttpServer>).closeIdleConnections?.();
    // Browsers open spare sockets, which Node does not count as idle until they have carried a request.
    for (const socket of this.#sockets) if (socket.bytesRead === 0) socket.destroy();
    for (const response of this.#responses) response.once("finish", () => response.req.socket.destroySoon());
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

  #closeAfter(response: ServerResponse): void {
    response.setHeader("Connection", "close");
    this.#keptAlive.delete(response.req.socket);
  }
}
