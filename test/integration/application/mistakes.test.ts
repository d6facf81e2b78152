import { contract, event, method, stream, typed } from "hubwire";
import { connectModules } from "hubwire/client";
import { channel, createServer, type Filter, type Handlers, implement, type ServerOptions } from "hubwire/server";
import { testHub } from "hubwire/testing";
import pino from "pino";
import { expect, onTestFinished, test } from "vitest";
import { collect, failure } from "../../support/async.js";
import { open, recordingLogger, serve } from "../../support/serve.js";

const shop = contract("Shop", {
  server: {
    total: method({ returns: typed<number | null>() }),
    ring: method(),
    prices: stream({ args: [typed<string>()], yields: typed<number>() }),
  },
  client: { sold: event() },
});
const news = contract("News", { client: { headline: event() } });
const handlers: Handlers<typeof shop> = { total: () => 2, ring: () => 1, prices: () => [1] };
const shopHub = implement(shop, handlers, { httpStreams: true });
const shopWith = (others: object) => implement(shop, { ...handlers, ...others });

async function start(served = shopHub, options: ServerOptions = {}) {
  const log = recordingLogger();
  const hub = testHub(served, { logger: log, ...options });
  onTestFinished(hub.close);
  return { hub, log, client: await hub.connect() };
}

test("a channel's second reader is told the fix, and takes nothing from the first", async () => {
  const shared = channel<number>();
  const { client } = await start(shopWith({ prices: () => shared }));
  const first = collect(client.server.prices("a"));
  const refusal = { code: "INVALID_VALUE", message: expect.stringContaining("new channel for each call") };
  expect(await failure(collect(client.server.prices("a")))).toMatchObject(refusal);
  await Promise.all([shared.write(1), shared.write(2)]);
  shared.close();
  expect(await first).toEqual([1, 2]);
  expect(await failure(collect(client.server.prices("a")))).toMatchObject(refusal);
});

test("a filter that drops a result fails the call, but only where there was one", async () => {
  const forgetful: Filter = { onCall: async (_call, _invocation, next) => void (await next()) };
  const { client, log } = await start(shopHub, { filters: [forgetful] });
  await client.server.ring();
  expect(await collect(client.server.prices("a"))).toEqual([1]);
  await failure(client.server.total());
  const err = { message: expect.stringContaining("Return what next() gives") };
  expect(log.at("error")).toMatchObject([{ message: "A filter failed.", details: { err } }]);
});

test("a filter may withhold a result with null", async () => {
  const { client } = await start(shopHub, { filters: [{ onCall: (_call, _it, next) => next().then(() => null) }] });
  expect(await client.server.total()).toBeNull();
});

test("the log tells a filter's failure from a handler's", async () => {
  const crash = () => Promise.reject(new Error("Broken"));
  const filter: Filter = { onCall: (_call, { method }, next) => (method === "ring" ? crash() : next()) };
  const { client, log } = await start(shopWith({ total: crash }), { filters: [filter] });
  await failure(client.server.ring());
  await failure(client.server.total());
  expect(log.at("error").map(({ message }) => message)).toEqual(["A filter failed.", "A handler failed."]);
});

test("a client of the wrong kind is told which to use", async () => {
  const modules = await serve(implement(news, {}));
  modules.server.map("/hubs", [shopHub]);
  expect((await failure(open(shop, `${modules.url}s`).server.total())).message).toContain("needs connectModules(");
  const app = connectModules((await serve(shopHub)).url);
  onTestFinished(app.close);
  expect((await failure(app.use(shop).server.total())).message).toContain("needs connect(");
});

test("a hub that is never mapped is warned of once, and only when the server listens", async () => {
  const logger = recordingLogger();
  const server = createServer({ logger }).map("/shop", shopHub);
  onTestFinished(() => server.close());
  const { headline } = server.hub(news).clients.all;
  headline();
  expect(logger.entries).toEqual([]);
  await server.listen();
  for (const send of [headline, headline, server.hub(shop).clients.all.sold]) send();
  expect(logger.at("warn")).toMatchObject([{ message: expect.stringContaining("News is not mapped") }]);
});

test("so is one that a task waits on", async () => {
  const { server, log } = await serve(shopHub);
  server.every(1, () => {}, { whileOccupied: { hub: news, group: "a" } });
  await expect.poll(() => log.at("warn")).toMatchObject([{ details: { hub: "News" } }]);
});

test("with a backplane, another server may have mapped it", async () => {
  const { server, log } = await serve(shopHub, { backplane: { open: (_name, local) => local } });
  server.hub(news).clients.all.headline();
  expect(log.at("warn")).toEqual([]);
});

test("adding an unknown connection to a group is logged", async () => {
  const { hub, log } = await start();
  await hub.groups.add("lobby", "id");
  expect(log.at("debug")).toMatchObject([{ details: { connectionId: "lobby", group: "id" } }]);
});

test("a factory or a stream handler that returns nothing is named in the log", async () => {
  const made = await start(implement(shop, (() => {}) as never));
  await failure(made.client.server.total());
  expect(made.log.at("error")[0]?.details.err.message).toContain("The factory of Shop returned nothing");
  const { client, log } = await start(shopWith({ prices() {} }));
  await failure(collect(client.server.prices("a")));
  expect(log.at("error")).toMatchObject([{ details: { hub: "Shop", method: "prices" } }]);
});

test("an HTTP stream says where its arguments go, and allows other parameters beside them", async () => {
  const { url } = await serve(shopHub);
  const named = await fetch(`${url}/stream/prices?symbol=a`);
  expect([named.status, await named.text()]).toEqual([400, expect.stringContaining("Put them in args")]);
  expect(await (await fetch(`${url}/stream/prices?args=["a"]&tenant=b`)).text()).toBe("1\n");
});

test.each<[string, () => unknown]>([
  ["such as { capacity: 100 }", () => channel(100 as never)],
  [
    "to use(contract, options)",
    () => connectModules("http://127.0.0.1/a", { autoStart: false, handlers: {} } as never),
  ],
  ['such as { id: "ann" }', () => testHub(shopHub).connect({ user: "ann" as never })],
  ["testHub(contract, server)", () => testHub([shopHub] as never)],
  ["like { hub: ticker, group:", () => createServer().every(1, () => {}, { whileOccupied: "prices" as never })],
  ["not what implement returns", () => createServer().hub(shopHub as never)],
  [
    "map has no 'httpStreams'. It belongs on implement",
    () => createServer().map("/a", shopHub, { httpStreams: true } as never),
  ],
  ["map has no 'filters'. It belongs on implement", () => createServer().map("/a", shopHub, { filters: [] } as never)],
  ["createServer has no 'httpStreams'. It belongs on implement", () => createServer({ httpStreams: true } as never)],
  ["Call it, as in pino()", () => createServer({ logger: pino as never })],
])("a mistake in plain JavaScript is refused with: %s", async (text, mistake) => {
  await expect(async () => mistake()).rejects.toThrow(text);
});
