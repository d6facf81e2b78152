import { get, type IncomingMessage } from "node:http";
import { text } from "node:stream/consumers";
import type { ServerOptions } from "hubwire/server";
import { beforeEach, expect, test } from "vitest";
import { WINDOW_BYTES } from "../../../src/cluster/relay/stream.js";
import { deferred, failure, range } from "../../support/async.js";
import { onEachBroker } from "../../support/brokers.js";
import { invocation, rawClient, rawSocket, record } from "../../support/raw.js";
import { open } from "../../support/serve.js";
import {
  balance,
  EVENTS,
  echo,
  HANDSHAKE,
  listen,
  post,
  type Setup,
  startServer,
  statusOf,
  tokenHeldBy,
} from "./crossing.js";

const SECRET = "x".repeat(22);

onEachBroker((newBroker) => {
  let shared: ReturnType<typeof newBroker>;
  beforeEach(() => {
    shared = newBroker();
  });

  /** A connection that stays with `owner`, and its URL at `entry`. */
  async function pair(ownerSetup?: Setup, entrySetup = ownerSetup, init?: RequestInit) {
    const [owner, entry] = await Promise.all([ownerSetup, entrySetup].map((it) => startServer(shared.broker, it)));
    const newUrl = async (query?: string) => `${entry.url}?id=${await tokenHeldBy(owner, init, query)}`;
    const url = await newUrl();
    return { owner, entry, url, newUrl, token: url.split("=")[1] };
  }

  /** Opens long polling, and takes the handshake's reply. */
  async function startPolling(url: string) {
    await fetch(url);
    await post(url, HANDSHAKE);
    expect(await (await fetch(url)).text()).toBe(record({}));
    return url;
  }

  test.each(["ServerSentEvents", "LongPolling"] as const)("carries %s, with more than a window", async (transport) => {
    const { owner, entry } = await pair({ options: { maxMessageBytes: 8 * WINDOW_BYTES } });
    let requests = 0;
    const client = open(echo, await balance(() => (requests++ < 2 ? owner : entry)), { transports: [transport] });
    for (const said of ["one", "é".repeat(2 * WINDOW_BYTES), "two"]) expect(await client.server.echo(said)).toBe(said);
    expect([owner, entry].map(({ server }) => server.totals().connections)).toEqual([1, 0]);
  });

  test("carries a WebSocket to its orderly close, after which the token is dead", async () => {
    const { owner, url } = await pair({ options: { maxMessageBytes: 8 * WINDOW_BYTES } });
    const raw = await rawClient(url);
    const said = "a".repeat(3 * WINDOW_BYTES);
    for (const id of "123") raw.send(invocation(id, "echo", said));
    for (const _ of "123") expect((await raw.next()).result).toBe(said);
    raw.ws.close(1000);
    expect(await raw.closed).toBe(1000);
    await expect.poll(() => owner.server.totals().connections).toBe(0);
    expect(await statusOf(url)).toBe(404);
    expect((await failure(rawSocket(url))).message).toContain("404");
  });

  test("a broadcast crosses once for all sockets, event streams and polls", async () => {
    const { owner, newUrl } = await pair();
    const sockets = await Promise.all(range(10).map(async () => rawClient(await newUrl())));
    const polls = await Promise.all(range(10).map(async () => startPolling(await newUrl())));
    const streams = await Promise.all(
      range(10).map(async () => {
        const url = await newUrl();
        const { body } = await fetch(url, EVENTS);
        await post(url, HANDSHAKE);
        return body!.pipeThrough(new TextDecoderStream());
      }),
    );
    await expect.poll(() => owner.hub.connections.count()).toBe(30);
    for (const socket of sockets) socket.send(invocation("1", "echo", ""));
    for (const socket of sockets) await socket.next();
    const copies = () =>
      owner.wire.published
        .filter((it) => it.includes('"chunk"'))
        .join()
        .split("the news").length - 1;

    owner.hub.clients.all.said("the news");
    for (const socket of sockets) expect((await socket.next()).arguments).toEqual(["the news"]);
    for (const url of polls) expect(await (await fetch(url)).text()).toContain("the news");
    for (const stream of streams) for await (const part of stream) if (part.includes("the news")) break;
    // Once as it is, and once framed as an event.
    expect(copies()).toBe(2);
  });

  test("the owner sees the request as it arrived, and the broker sees no credentials", async () => {
    const seen: IncomingMessage[] = [];
    const authenticate = ({ raw }: { raw: IncomingMessage }) => void seen.push(raw);
    const { owner, entry, token, url } = await pair({ options: { authenticate } }, { tls: true });
    const headers = { cookie: "a=my-cookie", authorization: "Bearer my-bearer" };
    const origin = `https://127.0.0.1:${entry.port}`;
    await rawClient(`${url}&access_token=my-query`, { rejectUnauthorized: false, origin, headers });
    expect(seen.at(-1)).toMatchObject({
      url: `/hub?id=${token}&access_token=my-query`,
      headers,
      socket: { remoteAddress: "127.0.0.1", encrypted: true },
    });
    const published = [...owner.wire.published, ...entry.wire.published].join();
    expect(published).toContain('"open"');
    for (const secret of ["my-cookie", "my-bearer", "my-query", token.slice(8)])
      expect(published).not.toContain(secret);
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

  test("an unknown token is refused with CORS headers, and nothing of its request is published", async () => {
    const origin = "https://app.example.com";
    const { url, wire } = await startServer(shared.broker, { options: { origins: [origin] } });
    const answer = await fetch(`${url}?id=nobody00${SECRET}`, { method: "POST", body: "my-body", headers: { origin } });
    expect([answer.status, answer.headers.get("access-control-allow-origin")]).toEqual([404, origin]);
    expect((await failure(rawSocket(`${url}?id=nobody00${SECRET}`))).message).toContain("404");
    expect(await statusOf(`${url}?id=${"long".repeat(50)}`)).toBe(404);
    expect(wire.published).toEqual([]);
  });

  test.each(["owner", "entry"])(
    "a socket and a poll outlast a short outage of the %s, and lose nothing",
    async (side) => {
      const link = await shared.link();
      const { owner, url, newUrl } = await (side === "owner" ? pair(link, {}) : pair({}, link));
      const [raw, polled] = [await rawClient(url), await startPolling(await newUrl())];
      link.cut();
      const poll = fetch(polled);
      raw.send(invocation("1", "echo", "asked meanwhile"));
      owner.hub.clients.all.said("sent meanwhile");
      await expect.poll(() => owner.wire.published.join()).toContain("sent meanwhile");
      link.restore();
      const got = [await raw.next(), await raw.next()].map((it) => it.result ?? it.arguments[0]);
      expect(got.sort()).toEqual(["asked meanwhile", "sent meanwhile"]);
      expect(await (await poll).text()).toContain("sent meanwhile");
    },
  );

  test("a long outage ends a socket and gives 503, until the broker is back", async () => {
    const link = await shared.link();
    const { url, newUrl } = await pair({}, { ...link, replayMs: 100 });
    const raw = await rawClient(url);
    link.cut();
    expect(await raw.closed).toBe(1006);
    expect(await statusOf(url)).toBe(503);
    link.restore();
    const second = await newUrl();
    await expect.poll(() => statusOf(second), { timeout: 10_000 }).toBe(200);
  });

  test("a socket ends with its owner's lease, and the owner learns of that on its return", async () => {
    const link = await shared.link();
    const { owner, url } = await pair(link, {});
    const raw = await rawClient(url);
    link.cut();
    expect(await raw.closed).toBe(1006);
    expect(await statusOf(url)).toBe(404);
    link.restore();
    await expect.poll(() => owner.server.totals().connections, { timeout: 10_000 }).toBe(0);
  });

  test("a first request waits for a server whose subscriber is reconnecting", async () => {
    const link = await shared.link();
    const { url } = await pair(link, {});
    await link.dropSubscriber();
    const status = statusOf(url);
    await link.untilRefused(3);
    link.restore();
    expect(await status).toBe(200);
  });

  test("a chunk that the broker drops is sent again, in its place", async () => {
    const { owner, url } = await pair();
    const raw = await rawClient(url);
    let lost = 0;
    owner.wire.drops = (it) => it.includes("first") && lost++ === 0;
    raw.send(invocation("1", "echo", "first"));
    await expect.poll(() => lost).toBe(1);
    raw.send(invocation("2", "echo", "second"));
    expect([(await raw.next()).result, (await raw.next()).result]).toEqual(["first", "second"]);
  });

  test("a chunk that is lost for good ends the socket, and nothing after it is delivered", async () => {
    const { owner, url } = await pair({ replayMs: 0 }, {});
    const raw = await rawClient(url);
    owner.wire.drops = (it) => it.includes("first");
    raw.send(invocation("1", "echo", "first"));
    await expect.poll(() => owner.wire.published.join()).toContain("first");
    raw.send(invocation("2", "echo", "second"));
    expect(await raw.closed).toBe(1006);
    expect(raw.frames.join()).not.toContain("second");
    await expect.poll(() => owner.server.totals().connections).toBe(0);
  });

  test("a poll's answer that the entry never passed on ends the connection, so a second try skips nothing", async () => {
    const { owner, entry, token, url } = await pair();
    await fetch(url);
    await post(url, HANDSHAKE);
    const dying = await listen((request, response) => {
      response.write = () => Boolean(request.socket.destroy());
      entry.server.handle(request, response);
    });
    await expect(fetch(`${dying}?id=${token}`)).rejects.toThrow();
    // This is what a proxy does when its request gets no answer.
    expect(await statusOf(url)).toBeOneOf([204, 404]);
    await expect.poll(() => owner.server.totals().connections).toBe(0);
  });

  test("a client that does not read holds the owner back, and then gets every byte", async () => {
    const { owner, url } = await pair({ options: { hardLimitBytes: 2 ** 27 } });
    const answer = deferred<IncomingMessage>();
    get(url, EVENTS, answer.resolve);
    const body = await answer.promise;
    await post(url, HANDSHAKE);
    await expect.poll(() => owner.hub.connections.count()).toBe(1);
    const [count, said] = [256, "a".repeat(WINDOW_BYTES)];
    const [{ connectionId }] = await owner.hub.connections.list();
    for (const _ of range(count)) owner.hub.clients.client(connectionId).said(said);
    // Each round trip through the broker would let another window through, were it not held back.
    for (const _ of range(count)) await statusOf(url, { method: "PUT" });
    expect(owner.server.stats().backlogBytes).toBeGreaterThan((count * WINDOW_BYTES) / 2);
    let received = 0;
    for await (const part of body) {
      received += part.length;
      if (received > count * WINDOW_BYTES) break;
    }
    expect(received).toBeGreaterThan(count * WINDOW_BYTES);
  });

  test.each(["owner", "entry"])("the %s refuses a request beyond its limit, until one ends", async (side) => {
    const limited = { maxRelayed: 1 };
    const { url, newUrl } = await (side === "owner" ? pair(limited, {}) : pair({}, limited));
    const raw = await rawClient(url);
    const second = await newUrl();
    expect(await statusOf(second)).toBe(503);
    raw.ws.terminate();
    await expect.poll(() => statusOf(second)).toBe(200);
  });

  test("an entry that closes has its sockets closed in good order or resumed, and its polls answered", async () => {
    const { owner, entry, url, newUrl } = await pair({}, { options: { drainTimeoutMs: 5000, closeTimeoutMs: 5000 } });
    const [resumeUrl, polled] = [
      await newUrl("negotiateVersion=1&useStatefulReconnect=true"),
      await startPolling(await newUrl()),
    ];
    const [plain, resumable] = [await rawClient(url), await rawClient(resumeUrl, { version: 2 })];
    const opens = () => entry.wire.published.join().split('"open"').length;
    const before = opens();
    const poll = fetch(polled);
    await expect.poll(opens).toBe(before + 1);
    await entry.server.close();

    expect([await plain.next(), await plain.closed]).toEqual([{ type: 7, allowReconnect: true }, 1000]);
    expect(await resumable.closed).toBe(1006);
    expect([(await poll).status, await (await poll).text()]).toEqual([200, ""]);
    expect(owner.server.totals().connections).toBe(2);
    owner.hub.clients.all.said("afterwards");
    expect(await (await fetch(polled.replace(entry.url, owner.url))).text()).toContain("afterwards");
  });

  test("an owner that closes says goodbye through the entry, and is then unknown", async () => {
    const { owner, url } = await pair();
    const raw = await rawClient(url);
    await owner.server.close();
    expect(await raw.next()).toMatchObject({ type: 7, allowReconnect: true });
    expect(await raw.closed).toBe(1000);
    expect(await statusOf(url)).toBe(404);
  });
});
