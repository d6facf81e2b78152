import { request as httpRequest, type IncomingMessage, type ServerResponse } from "node:http";
import type { TLSSocket } from "node:tls";
import { type Tunnels, UNKNOWN, UNREACHABLE } from "../../../cluster/relay/legacy/tunnels.js";
import { type Refusal, refuseUpgrade, reply } from "../../../transport/reply.js";
import { NodeResponse } from "../http.js";
import type { NodeUpgrade } from "../websocket.js";
import { type RelayedRequest, TunnelSocket } from "./socket.js";

const refusalOf = ({ tunnel }: TunnelSocket): Refusal => (tunnel.peerIsGone ? UNKNOWN : UNREACHABLE);

/** Passes a request into a tunnel, and streams back the answer. */
export function forwardRequest(
  tunnels: Tunnels,
  owner: string,
  request: IncomingMessage,
  response: ServerResponse,
): void {
  const tunnel = tunnels.open(owner, describe(request, false));
  const relayed = new TunnelSocket(tunnel);
  const fail = (): void => {
    const { status, body } = refusalOf(relayed);
    request.unpipe().resume();
    if (!response.headersSent) reply(new NodeResponse(response), status, body);
  };
  // If this server dies holding a poll's answer, a proxy repeats the poll elsewhere, so the owner must not think it sent.
  tunnel.withholdsLastByte = true;
  const confirm = (): void => {
    tunnel.withholdsLastByte = false;
    tunnel.acknowledge();
  };
  const { socket } = request;
  response.on("close", () => {
    if (response.writableFinished && !socket.errored && !socket.destroyed) confirm();
    relayed.destroy();
  });

  // Only the body goes as HTTP, so nothing that the client wrote can change how it is framed.
  const passed = httpRequest({ method: "POST", createConnection: () => relayed });
  passed.on("error", fail).on("close", fail);
  passed.on("response", (answer) => {
    const { connection: _connection, "transfer-encoding": _encoding, ...headers } = answer.headers;
    // Middleware, such as a timeout, may have answered meanwhile.
    if (response.headersSent) return void relayed.destroy();
    // The owner writes no more of an event stream until what it wrote is confirmed.
    if (headers["content-length"] === undefined) confirm();
    response.writeHead(answer.statusCode as number, headers);
    answer.on("error", () => response.destroy()).pipe(response);
  });
  if (request.readableEnded) return void passed.end(keptBody(request));
  // The owner can then refuse it without waiting for the body.
  if (!request.complete) passed.flushHeaders();
  request.pipe(passed);
}

/** Joins a socket to a tunnel. The owner answers the handshake. */
export function forwardUpgrade(tunnels: Tunnels, owner: string, request: IncomingMessage, upgrade: NodeUpgrade): void {
  const { socket } = upgrade;
  const relayed = new TunnelSocket(tunnels.open(owner, describe(request, true)));
  socket.on("close", () => relayed.destroy());
  relayed.on("close", () => {
    if (!relayed.readableDidRead) refuseUpgrade(upgrade, refusalOf(relayed));
    else if (relayed.readableEnded) socket.end(() => socket.destroy());
    else socket.destroy();
  });
  socket.pipe(relayed).pipe(socket);
}

function describe(request: IncomingMessage, upgrade: boolean): RelayedRequest {
  const { method, url, headers, rawHeaders } = request;
  const { remoteAddress, encrypted = false } = request.socket as Partial<TLSSocket>;
  const spent = request.readableEnded && keptBody(request) === undefined;
  return { upgrade, method, url, headers, rawHeaders, remoteAddress, encrypted, spent };
}

function keptBody({ body }: IncomingMessage & { body?: unknown }): string | Uint8Array | undefined {
  return typeof body === "string" || body instanceof Uint8Array ? body : undefined;
}
