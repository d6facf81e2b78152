import { request as httpRequest, type IncomingMessage, type ServerResponse } from "node:http";
import type { TLSSocket } from "node:tls";
import { NodeResponse } from "../../../adapters/node/http.js";
import type { NodeUpgrade } from "../../../adapters/node/websocket.js";
import { Refusal, refuseUpgrade, reply, UNKNOWN_CONNECTION } from "../../../transport/reply.js";
import type { Opening } from "./frame.js";
import type { Tunnel } from "./tunnel.js";

export const UNKNOWN = new Refusal(404, UNKNOWN_CONNECTION);
export const UNREACHABLE = new Refusal(503, "The server that holds this connection cannot be reached. Try later.");

const refusalOf = (tunnel: Tunnel): Refusal => (tunnel.deserted ? UNKNOWN : UNREACHABLE);

/** Passes a request into a tunnel, and streams back the answer. */
export async function forwardRequest(tunnel: Tunnel, from: string, request: IncomingMessage, response: ServerResponse) {
  const fail = (): void => {
    const { status, body } = refusalOf(tunnel);
    request.unpipe().resume();
    if (!response.headersSent) reply(new NodeResponse(response), status, body);
  };
  // If this server dies holding a poll's answer, a proxy repeats the poll elsewhere, so the owner must not think it sent.
  tunnel.withhold();
  const { socket } = request;
  response.on("close", () => {
    if (response.writableFinished && !socket.errored && !socket.destroyed) tunnel.confirm();
    tunnel.destroy();
  });
  await open(tunnel, from, request, false);
  if (tunnel.destroyed) return fail();

  // Only the body goes as HTTP, so nothing that the client wrote can change how it is framed.
  const passed = httpRequest({ method: "POST", createConnection: () => tunnel });
  passed.on("error", fail).on("close", fail);
  passed.on("response", (answer) => {
    const { connection: _connection, "transfer-encoding": _encoding, ...headers } = answer.headers;
    // Middleware, such as a timeout, may have answered meanwhile.
    if (response.headersSent) return void tunnel.destroy();
    // The owner writes no more of an event stream until what it wrote is confirmed.
    if (headers["content-length"] === undefined) tunnel.confirm();
    response.writeHead(answer.statusCode as number, headers);
    answer.on("error", () => response.destroy()).pipe(response);
  });
  if (request.readableEnded) return void passed.end(keptBody(request));
  // The owner can then refuse it without waiting for the body.
  if (!request.complete) passed.flushHeaders();
  request.pipe(passed);
}

/** Joins a socket to a tunnel. The owner answers the handshake. */
export async function forwardUpgrade(tunnel: Tunnel, from: string, request: IncomingMessage, upgrade: NodeUpgrade) {
  const { socket } = upgrade;
  socket.on("close", () => tunnel.destroy());
  tunnel.on("close", () => {
    if (!tunnel.readableDidRead) refuseUpgrade(upgrade, refusalOf(tunnel));
    else if (tunnel.readableEnded) socket.end(() => socket.destroy());
    else socket.destroy();
  });
  await open(tunnel, from, request, true);
  if (!tunnel.destroyed) socket.pipe(tunnel).pipe(socket);
}

/** Nothing more is sent until this has found a listener, so a token of no server costs one `PUBLISH`. */
function open(tunnel: Tunnel, from: string, request: IncomingMessage, upgrade: boolean): Promise<void> {
  const { method, url, headers, rawHeaders } = request;
  const { remoteAddress, encrypted = false } = request.socket as Partial<TLSSocket>;
  const spent = request.readableEnded && keptBody(request) === undefined;
  const opening: Opening = { from, upgrade, method, url, headers, rawHeaders, remoteAddress, encrypted, spent };
  return tunnel.open(Buffer.from(JSON.stringify(opening)));
}

function keptBody({ body }: IncomingMessage & { body?: unknown }): string | Uint8Array | undefined {
  return typeof body === "string" || body instanceof Uint8Array ? body : undefined;
}
