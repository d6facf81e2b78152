import { once } from "node:events";
import { createServer, type RequestListener, type Server } from "node:http";
import { createServer as createSecureServer, type ServerOptions as TlsOptions } from "node:https";
import { type AddressInfo, Server as NetServer, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { localError } from "../../contract/errors.js";
import { checkKeys, checkNumber, checkOption } from "../../contract/option-checks.js";
import { reply } from "../../transport/reply.js";
import { NodeResponse } from "./http.js";
import type { Address, ListenOptions } from "./public-types.js";

/** Many clients connect at once after a restart. The system lowers this to its own maximum. */
const BACKLOG = 65_535;
const LINGER_MS = 250;

/** `closeAllConnections` misses sockets that are amid a TLS handshake or an upgrade, and `close` waits for those. */
const openSockets = new WeakMap<Server, Set<Socket>>();

export function createHttpServer(options: ListenOptions): Server {
  checkOption(typeof options === "object", "What listen is given", "an object, such as { port: 5000 }");
  const { tls, onRequest = (_request, response) => reply(new NodeResponse(response), 404, "Not found") } = options;
  checkKeys(options, ["port", "host", "tls", "onRequest"], "listen");
  const server = tls ? createTlsServer(tls, onRequest) : createServer(onRequest);
  const sockets = new Set<Socket>();
  // One function serves all sockets, so that none costs a closure.
  function forget(this: Socket): void {
    sockets.delete(this);
  }
  server.on("connection", (socket) => {
    // A socket comes by again after each upgrade that was declined.
    if (!sockets.has(socket)) sockets.add(socket.on("close", forget));
  });
  openSockets.set(server, sockets);
  return server;
}

function createTlsServer(tls: TlsOptions, onRequest: RequestListener): Server {
  // Node would listen without a certificate, and fail every handshake.
  const canProve = (tls.key && tls.cert) || tls.pfx || tls.SNICallback || tls.pskCallback;
  checkOption(canProve, "tls", "{ key, cert }, { pfx } or { SNICallback }");
  try {
    return createSecureServer(tls, onRequest);
  } catch (thrown) {
    const fix = "Give the contents of a key and its certificate, not their paths.";
    throw localError("INVALID_OPTION", `tls cannot be used (${(thrown as Error).message}). ${fix}`, thrown);
  }
}

export async function bind(server: Server, { port = 0, host = "127.0.0.1", tls }: ListenOptions): Promise<Address> {
  checkNumber(port, (n) => Number.isInteger(n) && n >= 0 && n <= 65_535, "port", "a whole number from 0 to 65535");
  try {
    await once(server.listen({ port, host, backlog: BACKLOG }), "listening");
  } catch (thrown) {
    const { code, message } = thrown as NodeJS.ErrnoException;
    throw code === "EADDRINUSE"
      ? localError("PORT_IN_USE", `Port ${port} on ${host} is in use. Stop the other program, or choose another port.`)
      : localError("LISTEN_FAILED", `Cannot listen on port ${port} of ${host} (${message}). Check both.`, thrown);
  }
  const bound = (server.address() as AddressInfo).port;
  const url = `${tls ? "https" : "http"}://${host.includes(":") ? `[${host}]` : host}:${bound}`;
  return { port: bound, host, url };
}

/**
 * Lets requests that are being answered finish within `graceMs`. With `lingers`, a socket that is kept alive can bring
 * one more for a moment. To close it at once would fail a request that is already on its way.
 */
export async function unbind(server: Server, graceMs: number, lingers = false): Promise<void> {
  // An HTTP server's own `close` would also close those sockets.
  const closed = new Promise((resolve) => NetServer.prototype.close.call(server, resolve));
  // Counted from now, so the next answer on each socket says `Connection: close`.
  server.maxRequestsPerSocket = 1;
  if (lingers) await Promise.race([closed, sleep(Math.min(LINGER_MS, graceMs), undefined, { ref: false })]);
  server.close(() => {});
  // Clients open spare connections, which Node does not count as idle until they have carried a request.
  for (const socket of openSockets.get(server) ?? []) if (socket.bytesRead === 0) socket.destroy();
  // Node closes only the connections that are idle at this moment, and keeps the others alive after their answer.
  const sweep = setInterval(() => server.closeIdleConnections(), 10);
  const deadline = setTimeout(() => {
    for (const socket of openSockets.get(server) ?? []) socket.destroy();
  }, graceMs);
  await closed;
  clearInterval(sweep);
  clearTimeout(deadline);
}
