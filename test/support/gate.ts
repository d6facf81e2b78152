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

export interface Visit {
  step: "negotiate" | "send" | "delete" | TransportName;
  url: URL;
  headers: IncomingMessage["headers"];
}

/** A status refuses the request, an object is sent as JSON, "hold" never answers, and nothing lets it through. */
export type Verdict = number | object | "hold" | undefined | false;

function stepOf({ method, url, headers }: IncomingMessage): Visit["step"] {
  if (headers.upgrade) return "WebSockets";
  if (method === "GET") return headers.accept === "text/event-stream" ? "ServerSentEvents" : "LongPolling";
  if (method === "DELETE") return "delete";
  return url!.includes("/negotiate") ? "negotiate" : "send";
}

/** The reference hub behind a proxy-like gate that sees each request first, until the test ends. */
export async function gatedHub(options: ServerOptions = {}) {
  // Without a resume, a cut connection is lost for good.
  const server = referenceServer({ statefulReconnect: false, drainTimeoutMs: 0, closeTimeoutMs: 100, ...options });
  const sockets = new Set<Socket>();
  const http = createServer().on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  const url = `http://127.0.0.1:${await listen(http)}/hub`;

  const gate = {
    server,
    url,
    visits: [] as Visit[],
    rule: (_visit: Visit): Verdict => undefined,
    count: (step: Visit["step"]) => gate.visits.filter((visit) => visit.step === step).length,
    client: (clientOptions: ClientOptions<typeof reference> = {}) => open(reference, url, clientOptions),
    /** Breaks every socket, as a failing network would. */
    cut() {
      for (const socket of sockets) socket.destroy();
      sockets.clear();
    },
  };
  const judge = (request: IncomingMessage) => {
    const visit = { step: stepOf(request), url: new URL(request.url!, url), headers: request.headers };
    gate.visits.push(visit);
    return gate.rule(visit);
  };
  http.on("request", (request, response: ServerResponse) => {
    const verdict = judge(request);
    if (typeof verdict === "number") response.writeHead(verdict).end();
    else if (typeof verdict === "object") response.end(JSON.stringify(verdict));
    else if (!verdict && !server.handle(request, response)) response.writeHead(404).end();
  });
  http.on("upgrade", (request, socket, head) => {
    const verdict = judge(request);
    if (typeof verdict === "number") socket.end(`HTTP/1.1 ${verdict} No\r\nConnection: close\r\n\r\n`);
    else if (!verdict) server.upgrade(request, socket, head);
  });
  onTestFinished(async () => {
    await server.close();
    http.close();
    gate.cut();
  });
  return gate;
}
