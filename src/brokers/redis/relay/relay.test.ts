import { once } from "node:events";
import { createServer as createHttpServer, get, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { contract, method } from "hubwire";
import { createServer, implement, type ServerOptions } from "hubwire/server";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { makeCertificate } from "../../../../test/integration/hosting/certificate.js";
import { deferred, failure } from "../../../../test/support/async.js";
import { invocation, negotiate, rawClient, rawSocket, record } from "../../../../test/support/raw.js";
import { redisServer, startRedis } from "../../../../test/support/redis.js";
import { startLink } from "../../../../test/support/redis-link.js";
import { open, recordingLogger } from "../../../../test/support/serve.js";
import { NodeRequest, NodeResponse } from "../../../adapters/node/http.js";
import { type BackplaneHost, memoryBackplane } from "../../../hub/routing/router.js";
import { ownerOf } from "../../../transport/sessions.js";
import { RedisConnection } from "../connection.js";
import { DATA } from "./frame.js";
import { createRelay, type RelayLimits } from "./index.js";
import { WINDOW_BYTES } from "./tunnel.js";

const echo = contract("Echo", { server: { echo: method({ args: [z.string()], returns: z.string() }) }, client: {} });
const HANDSHAKE = record({ protocol: "json", version: 1 });
const EVENTS = { headers: { accept: "text/event-stream" } };
const SECRET = "x".repeat(22);

describe.skipIf(!redisServer)("the relay", () => {
  let redis: Awaited<ReturnType<typeof startRedis>>;
  beforeAll(async () => {
    redis = await startRedis();
  });
  afterAll(() => redis.close());

  interface Setup {
    options?: ServerOptions;
    limits?: RelayLimits;
    handle?: BackplaneHost["handle"];
    tls?: boolean;
    redisUrl?: string;
  }

  async function start({ options, limits, handle, tls, redisUrl = redis.url }: Setup = {}) {
    const logger = recordingLogger();
    const bus = new RedisConnection(redisUrl, { logger });
    let relay!: ReturnType<typeof createRelay>;
    const backplane = {
      ...memoryBackplane,
      start: (host: BackplaneHost) =>
        (relay = createRelay(bus, "test", { ...host, ...(handle && { handle }) }, limits)),
      close: () => relay.close().then(() => bus.close()),
    };
    const server = createServer({ logger, backplane, drainTimeoutMs: 50, closeTimeoutMs: 200, ...options });
    server.map("/hub", implement(echo, { echo: (_, said) => said }));
    server.map("/other", implement(contract("Other", { server: {}, client: {} }), {}));
    onTestFinished(() => server.close());
    const { port } = await server.listen({ host: "127.0.0.1", ...(tls && { tls: makeCertificate() }) });
    await bus.subscribe("test:ready", () => {}).ready;
    return { server, bus, relay, port, url: `http${tls ? "s" : ""}://127.0.0.1:${port}/hub` };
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

  /** The next data that this server sends is lost, though Redis seemed to take it. */
  function loseNext(bus: RedisConnection) {
    const publish = bus.publish.bind(bus);
    bus.publish = async (channel, data) => {
      if (data[0] !== DATA) return publish(channel, data);
      bus.publish = publish;
      return 1;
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

  test("an unknown owner costs one PUBLISH, and a malformed one none", async () => {
    const { bus, url } = await start();
    const publish = vi.spyOn(bus, "publish");
    expect((await post(`${url}?id=nobody00${SECRET}`, "a".repeat(50_000))).status).toBe(404);
    expect((await failure(rawSocket(`${url}?id=nobody00${SECRET}`))).message).toContain("404");
    expect(await statusOf(`${url}?id=${"long".repeat(50)}`)).toBe(404);
    expect(publish).toHaveBeenCalledTimes(2);
  });

  test("a relayed request is not relayed again", async () => {
    const { owner, entry, url } = await pair();
    const publish = vi.spyOn(owner.bus, "publish");
    const misled = await listen((request, response) =>
      entry.relay.request(owner.server.id, new NodeRequest(request), new NodeResponse(response)),
    );
    expect(await statusOf(`${misled}?id=nobody00${SECRET}`)).toBe(404);
    expect(publish.mock.calls.filter(([channel]) => channel.includes("nobody"))).toEqual([]);
    expect(await statusOf(url)).toBe(200);
  });

  test("an outage ends tunnels and gives 503, until Redis is back", async () => {
    const own = await startRedis();
    onTestFinished(() => own.close());
    const { owner, entry, url } = await pair({ redisUrl: own.url });
    const raw = await rawClient(url);
    await own.kill();
    expect(await raw.closed).toBe(1006);
    expect(await statusOf(url)).toBe(503);
    await own.start();
    await expect.poll(() => owner.bus.connected && entry.bus.connected, { timeout: 5000 }).toBe(true);
    await rawClient(`${entry.url}?id=${(await negotiate(owner.url)).connectionToken}`);
  });

  test("a request waits for an owner whose subscriber is reconnecting", async () => {
    const link = await startLink(redis);
    const { url } = await pair({ redisUrl: link.url }, { limits: { beatMs: 100 } });
    await link.dropSubscriber();
    const status = statusOf(url);
    await link.untilRefused(3);
    link.restore();
    expect(await status).toBe(200);
  });

  test("an owner that does not listen gives 503 while it has a lease, and 404 after that", async () => {
    const link = await startLink(redis);
    const { url } = await pair({ redisUrl: link.url }, {});
    await link.dropSubscriber();
    expect(await statusOf(url)).toBe(503);
    link.cut();
    expect(await statusOf(url)).toBe(404);
  });

  test("a lost chunk ends a WebSocket, and nothing after it is delivered", async () => {
    const { owner, url } = await pair({ limits: { beatMs: 200 } });
    const raw = await rawClient(url);
    loseNext(owner.bus);
    raw.send(invocation("1", "echo", "lost"));
    raw.send(invocation("2", "echo", "later"));
    expect(await raw.closed).toBe(1006);
    expect(raw.frames.join()).not.toContain("later");
  });

  test("a poll's lost answer ends the connection, so a second try skips nothing", async () => {
    const { owner, url } = await pair({ limits: { beatMs: 200 } });
    await fetch(url);
    await post(url, HANDSHAKE);
    loseNext(owner.bus);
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
    const { owner, url } = await pair({ limits: { beatMs: 100 } });
    const events = await fetch(url, EVENTS);
    owner.bus.publish = async () => 1;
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
    // Each round trip through Redis would let another window through, were it not held back.
    for (let trips = 0; trips < 1500; trips++) await entry.bus.publish("test:ready", "");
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
