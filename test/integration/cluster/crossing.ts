import { createServer as createHttpServer, type IncomingMessage, type ServerResponse } from "node:http";
import { contract, event, method } from "hubwire";
import { type Broker, createServer, implement, type ServerOptions } from "hubwire/server";
import { onTestFinished } from "vitest";
import { z } from "zod";
import { createBackplane } from "../../../src/cluster/backplane.js";
import { listenForTest } from "../../support/ports.js";
import { negotiate, record } from "../../support/raw.js";
import { recordingLogger } from "../../support/serve.js";
import { makeCertificate } from "../hosting/certificate.js";

export const echo = contract("Echo", {
  server: { echo: method({ args: [z.string()], returns: z.string() }), whoAmI: method({ returns: z.string() }) },
  client: { said: event({ args: [z.string()] }), ask: method({ returns: z.string() }) },
});
export const HANDSHAKE = record({ protocol: "json", version: 1 });
export const EVENTS = { headers: { accept: "text/event-stream" } };

export const post = (url: string, body: string) => fetch(url, { method: "POST", body });
export const statusOf = async (url: string, init?: RequestInit) => (await fetch(url, init)).status;

export interface Setup {
  options?: ServerOptions;
  replayMs?: number;
  maxRelayed?: number;
  tls?: boolean;
  broker?: Broker;
}

/** A server that records what it publishes. A message for which `drops` holds is lost, though the broker seems to take it. */
export async function startServer(shared: Broker, setup: Setup = {}) {
  const { options, replayMs = 10_000, maxRelayed, tls, broker = shared } = setup;
  const log = recordingLogger();
  const wire = { published: [] as string[], drops: (_text: string) => false };
  const connect: Broker["connect"] = (host) => {
    const connection = broker.connect(host);
    return new Proxy(connection, {
      get: (target, name) =>
        name !== "publish"
          ? target[name]
          : async (channel: string, data: Uint8Array) => {
              const text = Buffer.from(data).toString("latin1");
              wire.published.push(text);
              if (!wire.drops(text)) await connection.publish(channel, data);
            },
    });
  };
  const settings = { leaseMs: 15_000, replayMs, replayBytes: 2 ** 24 };
  const backplane = createBackplane({ ...broker, connect }, settings, maxRelayed);
  const server = createServer({ logger: log, backplane, drainTimeoutMs: 50, closeTimeoutMs: 200, ...options });
  server.map("/hub", implement(echo, { echo: (_, said) => said, whoAmI: (call) => call.connection.id }));
  server.map("/other", implement(contract("Other", { server: {}, client: {} }), {}));
  onTestFinished(() => server.close());
  const { port, url } = await server.listen({ ...(tls && { tls: makeCertificate() }) });
  await server.hub(echo).connections.count();
  return { server, hub: server.hub(echo), log, wire, port, url: `${url}/hub` };
}

export type TestServer = Awaited<ReturnType<typeof startServer>>;

/** A token whose session stays with this server, since a request for it has come here. */
export async function tokenHeldBy({ url }: TestServer, init?: RequestInit, query?: string): Promise<string> {
  const { connectionToken } = await negotiate(url, query, init);
  await fetch(`${url}?id=${connectionToken}`, { ...init, method: "PUT" });
  return connectionToken;
}

export async function listen(handle: (request: IncomingMessage, response: ServerResponse) => unknown) {
  return `${await listenForTest(createHttpServer(handle))}/hub`;
}

/** A balancer that gives each request to the server that `pick` chooses. */
export async function balance(pick: (request: IncomingMessage) => TestServer) {
  const http = createHttpServer((request, response) => pick(request).server.handle(request, response));
  http.on("upgrade", (request, socket, head) => pick(request).server.upgrade(request, socket, head));
  return `${await listenForTest(http)}/hub`;
}
