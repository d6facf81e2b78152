import { setImmediate as turn } from "node:timers/promises";
import { HubConnectionBuilder, LogLevel } from "@microsoft/signalr";
import { contract, event, method, stream, typed } from "hubwire";
import { connectDynamic, connectModules } from "hubwire/client";
import { messagePack } from "hubwire/messagepack";
import { createServer, type HubOptions, implement, type ServerOptions } from "hubwire/server";
import { testHub } from "hubwire/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { AsyncQueue, deferred, range } from "../../support/async.js";
import { RawClassic, serveBoth } from "../../support/classic-raw.js";
import { rawSocket } from "../../support/raw.js";
import { open, recordingLogger } from "../../support/serve.js";

const members = {
  server: { ping: method(), wait: stream({ yields: typed<string>() }) },
  client: { state: event({ args: [typed<string>()] }) },
};
const [prices, news] = [contract("Prices", members), contract("News", members)];

function hubOf(options: HubOptions<typeof prices> = {}, of = prices, items = new AsyncQueue<string>()) {
  return implement(of, { ping() {}, wait: () => items }, options);
}

function kit(options: HubOptions<typeof prices>, serverOptions: ServerOptions = {}) {
  const log = recordingLogger();
  const hub = testHub(hubOf(options), { logger: log, ...serverOptions });
  onTestFinished(hub.close);
  return { hub, log };
}

describe("the hub's hook", () => {
  test("runs for each connection, and what it sends follows the client's notice", async () => {
    const { hub } = kit({ onMissedEvents: (call) => call.clients.caller.state(call.user!.id) });
    const heard = { ann: [] as string[], bob: [] as string[] };
    const ann = await hub.connect({ user: { id: "ann" } });
    const bob = await hub.connect({ user: { id: "bob" }, protocol: messagePack });
    for (const [client, all] of [[ann, heard.ann] as const, [bob, heard.bob] as const]) {
      client.onMissedEvents((name) => all.push(name));
      client.on.state((text) => all.push(text));
    }
    hub.missEvents();
    await Promise.all([ann.next("state"), bob.next("state")]);
    expect(heard).toEqual({ ann: ["Prices", "ann"], bob: ["Prices", "bob"] });
  });

  test("is logged when it fails, and the connection goes on", async () => {
    const { hub, log } = kit({ onMissedEvents: () => Promise.reject(new Error("No database.")) });
    const ann = await hub.connect();
    hub.missEvents();
    await ann.server.ping();
    expect(log.at("error")).toMatchObject([
      { details: { err: { message: "No database." }, hub: "Prices", connectionId: ann.connectionId } },
    ]);
  });

  test.each([true, false])("waits for the connected hook, which succeeds: %s", async (succeeds) => {
    const [gate, onMissedEvents, gone] = [deferred(), vi.fn(), deferred()];
    const { hub } = kit({ onConnected: () => gate.promise, onMissedEvents });
    const ann = await hub.connect({ retry: [] });
    ann.watch(({ status }) => status === "closed" && gone.resolve());
    hub.missEvents();
    await turn();
    expect(onMissedEvents).not.toHaveBeenCalled();
    if (succeeds) gate.resolve();
    else gate.reject(new Error("No."));
    await (succeeds ? ann.server.ping() : gone.promise);
    expect(onMissedEvents).toHaveBeenCalledTimes(succeeds ? 1 : 0);
  });

  test("never overlaps itself, runs once more for later gaps, and is aborted with its connection", async () => {
    const runs: { signal: AbortSignal; finish(): void }[] = [];
    const { hub } = kit({
      onMissedEvents: ({ signal }) => new Promise<void>((finish) => runs.push({ signal, finish })),
    });
    const ann = await hub.connect();
    const told = vi.fn();
    ann.onMissedEvents(told);
    for (const _ of range(3)) {
      hub.missEvents();
      await ann.server.ping();
    }
    expect([runs.length, told.mock.calls.length]).toEqual([1, 3]);
    runs[0].finish();
    await ann.server.ping();
    expect(runs.length).toBe(2);
    hub.missEvents();
    await ann.server.ping();
    await hub.connections.close(ann.connectionId);
    runs[1].finish();
    await turn();
    expect(runs.map(({ signal }) => signal.aborted)).toEqual([true, true]);
  });

  test("runs for a few connections in each turn, and once for one that is still waiting", async () => {
    const ids: string[] = [];
    const { hub } = kit({ onMissedEvents: (call) => void ids.push(call.connection.id) });
    const clients = await Promise.all(range(100).map(() => hub.connect()));
    hub.missEvents();
    hub.missEvents();
    await Promise.resolve();
    expect(ids.length).toBe(32);
    await expect.poll(() => ids.length).toBe(132);
    expect(ids.filter((id) => id === clients[99].connectionId).length).toBe(1);
  });
});

describe("Hubwire's client", () => {
  test("is told after a resume, stays connected, and outlives a listener that fails", async () => {
    const { hub } = kit({}, { reconnectOnMissedEvents: true });
    const logger = recordingLogger();
    const ann = await hub.connect({ logger });
    const [id, told, removed] = [ann.connectionId, vi.fn(), vi.fn()];
    ann.onMissedEvents(() => Promise.reject(new Error("Oops.")));
    ann.onMissedEvents(told);
    ann.onMissedEvents(removed)();
    ann.drop();
    hub.missEvents();
    await ann.restore();
    await ann.server.ping();
    expect([told.mock.calls, removed.mock.calls, ann.connectionId]).toEqual([[["Prices"]], [], id]);
    expect(logger.at("error")).toMatchObject([{ details: { err: { message: "Oops." } } }]);
  });

  test("tells each module of its own hub, and the whole connection of each", async () => {
    const hooks: string[] = [];
    const options = { onMissedEvents: ({ hubName }: { hubName: string }) => hooks.push(hubName) };
    const { server, url } = await serveBoth((it) => it.map("/app", [hubOf(options), hubOf(options, news as never)]));
    const [app, dynamic] = [connectModules(`${url}/app`), connectDynamic(`${url}/app`)];
    onTestFinished(() => Promise.all([app.close(), dynamic.close()]).then());
    const inKit = await testHub(news, server).connect();
    const clients = { app, dynamic, inKit, prices: app.use(prices), news: app.use(news) };
    const heard: Record<string, string[]> = {};
    for (const [name, client] of Object.entries(clients))
      client.onMissedEvents((hub) => {
        heard[name] = [...(heard[name] ?? []), hub];
      });
    const events = vi.fn();
    dynamic.onAny(events);
    const settle = () => Promise.all([clients.news.server.ping(), dynamic.invoke("News_ping"), inKit.server.ping()]);
    await settle();
    testHub(prices, server).missEvents();
    await settle();
    expect(heard).toEqual({ app: ["Prices"], dynamic: ["Prices"], prices: ["Prices"] });
    expect(hooks).toEqual(["Prices", "Prices", "Prices"]);
    await clients.prices.close();
    for (const hub of [prices, news]) testHub(hub, server).missEvents();
    await settle();
    expect(heard).toMatchObject({ app: ["Prices", "Prices", "News"], prices: ["Prices"], news: ["News"] });
    expect([heard.inKit, events.mock.calls]).toEqual([["News"], []]);
  });

  test("is sent a completion that names the hub", async () => {
    const { server, url } = await serveBoth((it) => it.map("/hub", hubOf()));
    const raw = await rawSocket(`${url}/hub`);
    raw.send({ protocol: "json", version: 1, hubwire: 2 });
    await raw.messages.take();
    testHub(prices, server).missEvents();
    expect(await raw.messages.take()).toEqual({ type: 3, invocationId: "missed", result: "Prices" });
  });
});

describe("a client that cannot be told", () => {
  async function start(reconnectOnMissedEvents: boolean | undefined) {
    const items = new AsyncQueue<string>();
    const hooks: string[] = [];
    const onMissedEvents = ({ connection }: any) => hooks.push(connection.protocol);
    const hub = hubOf({ onMissedEvents, httpStreams: true }, prices, items);
    const { server, url } = await serveBoth((it) => it.map("/hub", hub, { reconnectOnMissedEvents }));
    const stock = new HubConnectionBuilder()
      .withUrl(`${url}/hub`)
      .withAutomaticReconnect([0])
      .configureLogging(LogLevel.None)
      .build();
    onTestFinished(() => stock.stop());
    await stock.start();
    return { url, stock, items, hooks, miss: testHub(prices, server).missEvents };
  }

  test("stays connected by default, and the hook still runs", async () => {
    const { stock, hooks, miss } = await start(undefined);
    const { connectionId } = stock;
    miss();
    await stock.invoke("ping");
    expect([stock.connectionId, hooks]).toEqual([connectionId, ["json"]]);
  });

  test("reconnects under reconnectOnMissedEvents, and is told why", async () => {
    const { url, stock, miss } = await start(true);
    const classic = await new RawClassic(url, "webSockets", ["Prices"]).start();
    const own = open(prices, `${url}/hub`);
    await own.start();
    const { state } = own;
    const [lost, back] = [deferred<Error | undefined>(), deferred<unknown>()];
    stock.onreconnecting(lost.resolve);
    stock.onreconnected(back.resolve);
    miss();
    expect((await lost.promise)?.message).toContain("may have been lost between servers");
    await back.promise;
    expect((await classic.messages.take()).ended).toMatch(
      /may have been lost between servers.* Start the connection again/,
    );
    await own.server.ping();
    expect(own.state).toBe(state);
  });

  test("is left alone if it reads a stream over HTTP", async () => {
    const { url, stock, items, hooks, miss } = await start(true);
    await stock.stop();
    items.put("first");
    const response = await fetch(`${url}/hub/stream/wait`);
    miss();
    await turn();
    items.put("second");
    items.end();
    expect(await response.text()).toBe('"first"\n"second"\n');
    expect(hooks).not.toContain("ndjson");
  });

  test("needs the option to be a boolean", () => {
    expect(() => createServer({ reconnectOnMissedEvents: "yes" as never })).toThrow("reconnectOnMissedEvents");
  });
});
