import { once } from "node:events";
import { createServer as createHttpServer, get, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { contract, method } from "hubwire";
import {
  type Broker,
  type BrokerConnection,
  type BrokerHost,
  createServer,
  implement,
  type ServerOptions,
} from "hubwire/server";
import { beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { NodeRequest, NodeResponse } from "../../../src/adapters/node/http.js";
import { createRelay } from "../../../src/adapters/node/relay/index.js";
import { type ClusterHost, createBackplane } from "../../../src/cluster/backplane.js";
import { DATA } from "../../../src/cluster/relay/frame.js";
import { WINDOW_BYTES } from "../../../src/cluster/relay/tunnel.js";
import type { TunnelLimits } from "../../../src/cluster/relay/tunnels.js";
import type { HttpHandler, Relay } from "../../../src/transport/http.js";
import { ownerOf } from "../../../src/transport/sessions.js";
import { deferred, failure } from "../../support/async.js";
import { onEachBroker } from "../../support/brokers.js";
import { invocation, negotiate, rawClient, rawSocket, record } from "../../support/raw.js";
import { open, recordingLogger } from "../../support/serve.js";
import { makeCertificate } from "../hosting/certificate.js";

const echo = contract("Echo", { server: { echo: method({ args: [z.string()], returns: z.string() }) }, client: {} });
const HANDSHAKE = record({ protocol: "json", version: 1 });
const EVENTS = { headers: { accept: "text/event-stream" } };
const SECRET = "x".repeat(22);

onEachBroker((newBroker) => {
  let shared: ReturnType<typeof newBroker>;
  beforeEach(() => {
    shared = newBroker();
  });

  interface Setup {
    options?: ServerOptions;
    limits?: TunnelLimits;
    handle?: HttpHandler["handle"];
    tls?: boolean;
    broker?: Broker;
  }

  async function start({ options, limits = {}, handle, tls, broker = shared.broker }: Setup = {}) {
    const logger = recordingLogger();
    let relay!: Relay;
    let connection!: BrokerConnection;
    const connect = (host: BrokerHost) => (connection = broker.connect(host));
    const inner = createBackplane({ ...broker, connect }, 15_000, limits);
    const startWith = (host: ClusterHost) => (relay = inner.start!(host)!);
    const backplane = {
      ...inner,
      start: (host: ClusterHost) =>
        startWith(handle ? { ...host, createRelay: (it) => createRelay(it, { handle, upgrade: () => false }) } : host),
    };
    const server = createServer({ logger, backplane, drainTimeoutMs: 50, closeTimeoutMs: 200, ...options });
    server.map("/hub", implement(echo, { echo: (_, said) => said }));
    server.map("/other", implement(contract("Other", { server: {}, client: {} }), {}));
    onTestFinished(() => server.close());
    const { port } = await server.listen({ host: "127.0.0.1", ...(tls && { tls: makeCertificate() }) });
    await connection.subscribe("ready", () => {}).ready;
    await expect.poll(() => connection.presence("").servers()).toContain(server.id);
    return { server, connection, relay, port, url: `http${tls ? "s" : ""}://127.0.0.1:${port}/hub` };
  }

  /** A connection negotiated with `owner`, and its URL at `entry`. */
  async function pair(ownerSetup?: Setup, entrySetup = ownerSetup, init?: RequestInit) {
    const [owner, entry] = await Promise.all([start(ownerSetup), start(entrySetup)]);
    const { connectionToken: token } = await negotiate(owner.url, undefined, init);
    return { owner, entry, token, url: `${entry.url}?id=${token}` };
  }

  async function listen(handle: (request: IncomingMessage, response: ServerResponse) => unknown) {
    const http = createHttpServer(handle).listen(0, "127.0.0.1");
    onTestFinished(() => void http.close().closeAllConnections());
    await once(http, "listening");
    return `http://127.0.0.1:${(http.address() as AddressInfo).port}/hub`;
  }

  /** The next data that this server sends is lost, though the broker seemed to take it. */
  function loseNext(connection: BrokerConnection) {
    const publish = connection.publish.bind(connection);
    connection.publish = async (channel, data) => {
      if (!channel.startsWith("relay:") || data[0] !== DATA) return publish(channel, data);
      connection.publish = publish;
    };
  }

  const post = (url: string, body: string) => fetch(url, { method: "POST", body });
  const statusOf = async (url: string, init?: RequestInit) => (await fetch(url, init)).status;

  test.each(["ServerSentEvents", "LongPolling"] as const)("carries %s, with more than a window", async (transport) => {
    const setup = { options: { maxMessageBytes: 8 * WINDOW_BYTES } };
    const [owner, entry] = await Promise.all([start(setup), start(setup)]);
    const balancer = await listen((request, response) =>
      (request.url?.includes("negotiate") ? owner : entry).server.handle(request, response),
    );
    const client = open(echo, balancer, { transports: [transport] });
    for (const said of ["one", "é".repeat(2 * WINDOW_BYTES), "two"]) expect(await client.server.echo(said)).toBe(said);
    expect([owner, entry].map(({ server }) => server.totals().connections)).toEqual([1, 0]);
  });

  test("carries a WebSocket to its orderly close, after which the token is dead", async () => {
    const { owner, url } = await pair({ options: { maxMessageBytes: 8 * WINDOW_BYTES } });
    const raw = await rawClient(url);
    const said = "a".repeat(3 * WINDOW_BYTES);
    raw.send(invocation("1", "echo", said));
    expect((await raw.next()).result).toBe(said);
    raw.ws.close(1000);
    expect(await raw.closed).toBe(1000);
    await expect.poll(() => owner.server.totals().connections).toBe(0);
    expect(await statusOf(url)).toBe(404);
    expect((await failure(rawSocket(url))).message).toContain("404");
  });

  test("the owner sees the request as it arrived, and knows that it came by TLS", async () => {
    const seen: IncomingMessage[] = [];
    const authenticate = ({ raw }: { raw: IncomingMessage }) => void seen.push(raw);
    const { entry, token, url } = await pair({ options: { authenticate } }, { tls: true });
    const from = (scheme: string) => ({ rejectUnauthorized: false, origin: `${scheme}://127.0.0.1:${entry.port}` });
    expect((await failure(rawSocket(url, from("http")))).message).toContain("403");
    await rawClient(`${url}&room=1`, { ...from("https"), headers: { cookie: "a=b" } });
    const { url: path, headers, socket } = seen.at(-1)!;
    expect([path, headers.cookie, socket.remoteAddress]).toEqual([`/hub?id=${token}&room=1`, "a=b", "127.0.0.1"]);
  });

  test("a token stays bound to its user and hub", async () => {
    const as = (user: string) => ({ headers: { authorization: `Bearer ${user}` } });
    const options: ServerOptions = { authenticate: ({ token }) => (token ? { id: token } : undefined) };
    const { url } = await pair({ options }, {}, as("ann"));
    expect(await statusOf(url, as("bob"))).toBe(403);
    expect(await statusOf(url.replace("/hub", "/other"), as("ann"))).toBe(404);
    expect(await statusOf(url, as("ann"))).toBe(200);
  });

  test.each([
    ["text", (body: string): unknown => body, 200],
    ["no bytes", (): unknown => ({}), 400],
  ])("a body that a parser has read, keeping %s, is taken as on one server", async (_, parse, status) => {
    const { entry, token, url } = await pair();
    const parsing = await listen(async (request, response) =>
      entry.server.handle(Object.assign(request, { body: parse(await text(request)) }), response),
    );
    await fetch(url);
    expect((await post(`${parsing}?id=${token}`, HANDSHAKE)).status).toBe(status);
    if (status === 200) expect(await (await fetch(url)).text()).toContain("{}");
  });

  test("nothing of a request is published for an unknown owner, or a malformed one", async () => {
    const { connection, url } = await start();
    const publish = vi.spyOn(connection, "publish");
    expect((await post(`${url}?id=nobody00${SECRET}`, "a".repeat(50_000))).status).toBe(404);
    expect((await failure(rawSocket(`${url}?id=nobody00${SECRET}`))).message).toContain("404");
    expect(await statusOf(`${url}?id=${"long".repeat(50)}`)).toBe(404);
    expect(publish).not.toHaveBeenCalled();
  });

  test("a relayed request is not relayed again", async () => {
    const { owner, entry, url } = await pair();
    const publish = vi.spyOn(owner.connection, "publish");
    const misled = await listen((request, response) =>
      entry.relay.request(owner.server.id, new NodeRequest(request), new NodeResponse(response)),
    );
    expect(await statusOf(`${misled}?id=nobody00${SECRET}`)).toBe(404);
    expect(publish.mock.calls.filter(([channel]) => channel.includes("nobody"))).toEqual([]);
    expect(await statusOf(url)).toBe(200);
  });

  test("an outage ends tunnels and gives 503, until the broker is back", async () => {
    const link = await shared.link();
    const { owner, entry, url } = await pair({}, { broker: link.broker });
    const raw = await rawClient(url);
    link.cut();
    expect(await raw.closed).toBe(1006);
    expect(await statusOf(url)).toBe(503);
    link.restore();
    const second = `${entry.url}?id=${(await negotiate(owner.url)).connectionToken}`;
    await expect.poll(() => statusOf(second)).toBe(200);
  });

  test("a tunnel ends with its owner's lease, before any ping is missed", async () => {
    const link = await shared.link();
    const { url } = await pair({ broker: link.broker }, { limits: { pingMs: 600_000 } });
    const raw = await rawClient(url);
    link.cut();
    expect(await raw.closed).toBe(1006);
    expect(await statusOf(url)).toBe(404);
  });

  test("a request waits for an owner whose subscriber is reconnecting", async () => {
    const link = await shared.link();
    const { url } = await pair({ broker: link.broker }, { limits: { pingMs: 100 } });
    await link.dropSubscriber();
    const status = statusOf(url);
    await link.untilRefused(3);
    link.restore();
    expect(await status).toBe(200);
  });

  test("an owner that does not listen gives 503 while it has a lease, and 404 after that", async () => {
    const link = await shared.link();
    const { url } = await pair({ broker: link.broker }, {});
    await link.dropSubscriber();
    expect(await statusOf(url)).toBe(503);
    link.cut();
    expect(await statusOf(url)).toBe(404);
  });

  test("a lost chunk ends a WebSocket, and nothing after it is delivered", async () => {
    const { owner, url } = await pair({ limits: { pingMs: 200 } });
    const raw = await rawClient(url);
    loseNext(owner.connection);
    raw.send(invocation("1", "echo", "lost"));
    raw.send(invocation("2", "echo", "later"));
    expect(await raw.closed).toBe(1006);
    expect(raw.frames.join()).not.toContain("later");
  });

  test("a poll's lost answer ends the connection, so a second try skips nothing", async () => {
    const { owner, url } = await pair({ limits: { pingMs: 200 } });
    await fetch(url);
    await post(url, HANDSHAKE);
    loseNext(owner.connection);
    expect(await statusOf(url)).toBe(503);
    await expect.poll(() => owner.server.totals().connections).toBe(0);
    expect(await statusOf(url)).toBe(404);
  });

  test("so does an answer that the server in between took, and never passed on", async () => {
    const { owner, entry, token, url } = await pair();
    await fetch(url);
    await post(url, HANDSHAKE);
    const dying = await listen((request, response) => {
      response.write = () => Boolean(request.socket.destroy());
      entry.relay.request(ownerOf(token)!, new NodeRequest(request), new NodeResponse(response));
    });
    await expect(fetch(`${dying}?id=${token}`)).rejects.toThrow();
    // This is what a proxy does when its request gets no answer.
    expect(await statusOf(url)).toBeOneOf([204, 404]);
    await expect.poll(() => owner.server.totals().connections).toBe(0);
  });

  test("an owner that falls silent is given up", async () => {
    const { owner, url } = await pair({ limits: { pingMs: 100 } });
    const events = await fetch(url, EVENTS);
    owner.connection.publish = async () => {};
    await expect(events.text()).rejects.toThrow();
  });

  test("a client that does not read holds the owner back, and then gets every byte", async () => {
    const chunk = Buffer.alloc(WINDOW_BYTES);
    const total = 512 * chunk.length;
    let written = 0;
    async function flood(response: ServerResponse) {
      for (; written < total; written += chunk.length) if (!response.write(chunk)) await once(response, "drain");
      response.end();
    }
    const handle = (_: unknown, { raw }: { raw: ServerResponse }) => Boolean(flood(raw));
    const { entry, url } = await pair({ handle }, {});
    const answer = deferred<IncomingMessage>();
    get(url, answer.resolve);
    const body = await answer.promise;
    // Each round trip through the broker would let another window through, were it not held back.
    for (let trips = 0; trips < 1500; trips++)
      await entry.connection.publish("ready", new Uint8Array()).then(() => new Promise(setImmediate));
    expect(written).toBeLessThan(total / 2);
    let received = 0;
    for await (const part of body) received += part.length;
    expect(received).toBe(total);
  }, 20_000);

  test.each(["owner", "entry"])("the %s refuses a tunnel beyond its limit, until one ends", async (side) => {
    const limited = { limits: { maxTunnels: 1 } };
    const { owner, entry, url } = await (side === "owner" ? pair(limited, {}) : pair({}, limited));
    const raw = await rawClient(url);
    const second = `${entry.url}?id=${(await negotiate(owner.url)).connectionToken}`;
    expect(await statusOf(second)).toBe(503);
    raw.ws.terminate();
    await expect.poll(() => statusOf(second)).toBe(200);
  });

  test("closing the server in between ends the tunnel at both ends", async () => {
    const { owner, entry, url } = await pair();
    const raw = await rawClient(url);
    await entry.server.close();
    expect(await raw.closed).toBe(1006);
    await expect.poll(() => owner.server.totals().connections).toBe(0);
  });

  test("an owner that closes says goodbye through the tunnel, and is then unknown", async () => {
    const { owner, url } = await pair();
    const raw = await rawClient(url);
    await owner.server.close();
    expect(await raw.next()).toMatchObject({ type: 7, allowReconnect: true });
    expect(await raw.closed).toBe(1000);
    expect(await statusOf(url)).toBe(404);
  });
});
