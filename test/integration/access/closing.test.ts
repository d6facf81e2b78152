import { contract, method, stream, typed } from "hubwire";
import { redisBackplane } from "hubwire/redis";
import { type HubServer, implement, type ServerOptions } from "hubwire/server";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { collect, deferred, range } from "../../support/async.js";
import { RawClassic, serveBoth } from "../../support/classic-raw.js";
import { invocation, negotiate, rawClient, rawSocket, record } from "../../support/raw.js";
import { redisServer, startRedis } from "../../support/redis.js";
import { startLink } from "../../support/redis-link.js";

const vault = contract("Vault", { server: { read: method(), secrets: stream({ yields: typed<string>() }) } });
const HANDSHAKE = { protocol: "json", version: 1 };
const REASON = "Signed out.";

async function start(options: ServerOptions = {}) {
  const entered: string[] = [];
  /** Holds the requests that have `slow` in their query, as a session store that has already been read. */
  const [asked, answer] = [deferred(), deferred()];
  async function authenticate({ query }) {
    if (query.has("slow")) await (asked.resolve() ?? answer.promise);
    return { id: query.get("user") };
  }
  const onConnected = (call) => entered.push(call.user.id);
  const hub = implement(vault, { read() {}, secrets: () => ["secret"] }, { httpStreams: true, onConnected });
  const { server, url } = await serveBoth((hubs) => hubs.map("/hub", hub), { authenticate, ...options });
  return { server, origin: url, url: `${url}/hub`, entered, asked, answer };
}

/** `startBoth` gives the server that the clients use, and the one that closes their user. */
function scenarios(startBoth: () => Promise<[Awaited<ReturnType<typeof start>>, HubServer]>) {
  async function setUp() {
    const [served, closer] = await startBoth();
    return { ...served, close: (options = {}) => closer.hub(vault).users.close("ann", REASON, options) };
  }

  test("a socket that has not sent its handshake is ended, and another user's is not", async () => {
    const { url, close, entered } = await setUp();
    const [ann, bob] = [await rawSocket(`${url}?user=ann`), await rawSocket(`${url}?user=bob`)];
    await close();
    for (const raw of [ann, bob]) raw.send(HANDSHAKE, invocation("1", "read"));
    expect(await collect(ann.messages)).toEqual([{ error: REASON }]);
    expect([await bob.next(), await bob.next()]).toMatchObject([{}, { invocationId: "1" }]);
    expect(entered).toEqual(["bob"]);
  });

  test("with allowReconnect, its handshake is only cancelled, and the user can come back", async () => {
    const { url, close, entered } = await setUp();
    const ann = await rawSocket(`${url}?user=ann`);
    await close({ allowReconnect: true });
    expect(await collect(ann.messages)).toEqual([{ error: "Handshake was canceled." }]);
    const again = await rawClient(`${url}?user=ann`);
    again.send(invocation("1", "read"));
    await again.next();
    expect(entered).toEqual(["ann"]);
  });

  test.each([false, true])("a negotiation is ended, whether it has polled (%s) or not", async (polled) => {
    const { url, close, entered } = await setUp();
    const link = `${url}?user=ann&id=${(await negotiate(url, "negotiateVersion=1&user=ann")).connectionToken}`;
    if (polled) await fetch(link);
    await close();
    expect((await fetch(link, { method: "POST", body: record(HANDSHAKE) })).status).toBe(404);
    expect(entered).toEqual([]);
  });

  test("a socket that authenticate was still busy with does not get in", async () => {
    const { url, close, entered, asked, answer } = await setUp();
    const opening = rawSocket(`${url}?user=ann&slow`);
    await asked.promise;
    await close();
    answer.resolve();
    const ann = await opening;
    ann.send(HANDSHAKE, invocation("1", "read"));
    expect(await collect(ann.messages)).toEqual([{}, { type: 7, error: REASON }]);
    expect(entered).toEqual([]);
  });

  test("nor does such a request for NDJSON", async () => {
    const { url, close, asked, answer } = await setUp();
    const reading = fetch(`${url}/stream/secrets?user=ann&slow`);
    await asked.promise;
    await close();
    answer.resolve();
    expect([(await reading).status, (await (await reading).json()).error.message]).toEqual([403, REASON]);
  });

  test("a classic client that has not started is ended", async () => {
    const { origin, close, entered } = await setUp();
    const ann = new RawClassic(origin, "webSockets", ["Vault"], { user: "ann" });
    await ann.negotiate();
    await ann.open("connect");
    await close();
    expect(await ann.messages.take()).toEqual({ ended: REASON });
    expect((await ann.request("start")).ok).toBe(false);
    expect(entered).toEqual([]);
  });
}

describe("closing a user on their own server", () => {
  scenarios(() => start().then((served) => [served, served.server]));

  test("is not forgotten among very many others", async () => {
    const { url, server, entered, asked, answer } = await start();
    const opening = rawSocket(`${url}?user=ann&slow`);
    await asked.promise;
    for (const user of ["ann", ...range(10_000)]) await server.hub(vault).users.close(`${user}`);
    answer.resolve();
    const ann = await opening;
    ann.send(HANDSHAKE);
    expect(await collect(ann.messages)).toEqual([{}, { type: 7, allowReconnect: true }]);
    expect(entered).toEqual([]);
  });
});

describe.skipIf(!redisServer)("closing a user on another server", () => {
  let redis: Awaited<ReturnType<typeof startRedis>>;
  let applications = 0;
  beforeAll(async () => {
    redis = await startRedis();
  });
  afterAll(() => redis.close());

  scenarios(async () => {
    const prefix = `app${++applications}`;
    const one = () => start({ backplane: redisBackplane(redis.url, { prefix }) });
    const [served, { server }] = [await one(), await one()];
    // A query waits for its server's lease to be written.
    await served.server.hub(vault).users.online();
    return [served, server];
  });

  test("reaches a server that was cut off, when it returns", async () => {
    const link = await startLink(redis);
    const one = (url) => start({ backplane: redisBackplane(url, { leaseMs: 400 }) });
    const [cutOff, { server }] = [await one(link.url), await one(redis.url)];
    const [ann, bob] = [await rawClient(`${cutOff.url}?user=ann`), await rawClient(`${cutOff.url}?user=bob`)];
    const { users } = server.hub(vault);
    link.cut();
    await expect.poll(() => users.online()).toEqual([]);
    await users.close("ann", REASON);
    link.restore();
    expect(await collect(ann.messages)).toEqual([{ type: 7, error: REASON, allowReconnect: true }]);
    await expect.poll(() => users.online()).toEqual(["bob"]);
    expect(bob.ws.readyState).toBe(bob.ws.OPEN);
  });
});
