import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { ClientOptions } from "hubwire/client";
import type { ServerOptions, TransportName } from "hubwire/server";
import { onTestFinished } from "vitest";
import { reference } from "../fixtures/reference-hub/contract.js";
import { referenceServer } from "../fixtures/reference-hub/hub.js";
import { listen } from "./ports.js";
import { open } from "./serve.js";

export const transports: TransportName[] = ["WebSockets", "ServerSentEvents", "LongPolling"];

export interface SeenRequest {
  step: "negotiate" | "send" | "delete" | TransportName;
  url: URL;
  headers: IncomingMessage["headers"];
}

/** A status refuses the request, an object is sent as JSON, "hold" never answers, and nothing lets it through. */
export type Interception = number | object | "hold" | undefined | false;

function stepOf({ method, url, headers }: IncomingMessage): SeenRequest["step"] {
  if (headers.upgrade) return "WebSockets";
  if (method === "GET") return headers.accept === "text/event-stream" ? "ServerSentEvents" : "LongPolling";
  if (method === "DELETE") return "delete";
  return url!.includes("/negotiate") ? "negotiate" : "send";
}

/** Serves the reference hub until the test ends. Each request is recorded and passed to `intercept` first. */
export async function interceptedHub(options: ServerOptions = {}) {
  // Without a resume, a cut connection is lost for good.
  const server = referenceServer({ statefulReconnect: false, drainTimeoutMs: 0, closeTimeoutMs: 100, ...options });
  const sockets = new Set<Socket>();
  const http = createServer().on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  const url = `http://127.0.0.1:${await listen(http)}/hub`;

  const backend = {
    server,
    url,
    requests: [] as SeenRequest[],
    intercept: (_request: SeenRequest): Interception => undefined,
    count: (step: SeenRequest["step"]) => backend.requests.filter((seen) => seen.step === step).length,
    client: (clientOptions: ClientOptions<typeof reference> = {}) => open(reference, url, clientOptions),
    /** Breaks every socket, as a failing network would. */
    cut() {
      for (const socket of sockets) socket.destroy();
      sockets.clear();
    },
  };
  const record = (request: IncomingMessage) => {
    const seen = { step: stepOf(request), url: new URL(request.url!, url), headers: request.headers };
    backend.requests.push(seen);
    return backend.intercept(seen);
  };
  http.on("request", (request, response: ServerResponse) => {
    const interception = record(request);
    if (typeof interception === "number") response.writeHead(interception).end();
    else if (typeof interception === "object") response.end(JSON.stringify(interception));
    else if (!interception && !server.handle(request, response)) response.writeHead(404).end();
  });
  http.on("upgrade", (request, socket, head) => {
    const interception = record(request);
    if (typeof interception === "number") socket.end(`HTTP/1.1 ${interception} No\r\nConnection: close\r\n\r\n`);
    else if (!interception) server.upgrade(request, socket, head);
  });
  onTestFinished(async () => {
    await server.close();
    http.close();
    backend.cut();
  });
  return backend;
}
