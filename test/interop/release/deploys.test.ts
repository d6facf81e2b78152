import { describe, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { AsyncQueue, deferred, failure, range, take } from "../../support/async.js";
import { drivers, PAIRS } from "../../support/drivers.js";
import { startProxy } from "../../support/proxy.js";
import { recordingLogger } from "../../support/serve.js";
import { current, release, type Version } from "./release.js";

const TODAY = { client: current, server: current };
const OLD_CLIENT = release ? [{ client: release, server: current }] : [];
const OLD_SERVER = release ? [{ client: current, server: release }] : [];
const TITLE = "the client of $client.name and the server of $server.name";

async function listen(version: Version, hub, options = {}) {
  const server = version.createServer({ logger: recordingLogger(), drainTimeoutMs: 5000, ...options }).map("/hub", hub);
  onTestFinished(() => server.close());
  return { server, ...(await server.listen()) };
}

function connectTo(version: Version, contract, port: number, options = {}): any {
  const all = { logger: recordingLogger(), retry: () => 10, ...options };
  const client = version.connect(contract, `http://127.0.0.1:${port}/hub`, all);
  onTestFinished(() => client.close());
  return client;
}

describe("a trailing optional argument", () => {
  /** `added` is the schema of the argument that the newer contract has. */
  function news({ contract, event, liveDocument, method, optional, stream, subscription }: Version, added?: z.ZodType) {
    const args = added ? [z.string(), optional(added)] : [z.string()];
    return contract("News", {
      server: {
        follow: subscription({ args, yields: z.int() }),
        ask: method({ args, returns: z.string() }),
        tell: event({ args }),
        list: stream({ args, yields: z.string() }),
        draft: liveDocument({ args, value: z.string() }),
      },
    });
  }

  async function start(version: Version, added?: z.ZodType, store = version.memoryStore()) {
    const given = new AsyncQueue();
    const noting = (answer) => (_call, name, more) => {
      given.put(more);
      return answer(name);
    };
    const handlers = {
      follow: noting((name) => served.server.topic(name)),
      ask: noting((name) => name),
      tell: noting(() => {}),
      list: noting((name) => [name]),
      draft: noting((name) => served.server.document(name)),
    };
    const served = await listen(version, version.implement(news(version, added), handlers), { store });
    return { ...served, given };
  }

  async function across(server: Version, before, after, follow: (port: number) => AsyncIterator<unknown>) {
    const store = server.memoryStore();
    const [old, fresh] = [await start(server, before, store), await start(server, after, store)];
    const proxy = await startProxy(old.port);
    await old.server.topic("t").publishMany([1, 2, 3]);
    const values = follow(proxy.port);
    const seen = await take(values, 3);
    proxy.redirect(fresh.port);
    await old.server.close();
    await fresh.server.topic("t").publish(4);
    expect([...seen, ...(await take(values, 1))]).toEqual([1, 2, 3, 4]);
    expect(await fresh.given.take()).toBeUndefined();
  }

  const ADDED = [z.string(), z.object({ tag: z.string().optional() }), z.any()];

  test.each([TODAY, ...OLD_CLIENT])(`is added under an open tab, with ${TITLE}`, async ({ client, server }) => {
    for (const added of ADDED)
      await across(server, undefined, added, (port) => connectTo(client, news(client), port).server.follow("t"));
  });

  test.each([TODAY, ...OLD_CLIENT, ...OLD_SERVER])(`is rolled back, with ${TITLE}`, async ({ client, server }) => {
    const follow = (port) => connectTo(client, news(client, z.string()), port).server.follow("t");
    await across(server, z.string(), undefined, follow);
  });

  test.each([TODAY, ...OLD_CLIENT, ...OLD_SERVER])(`is left out, with ${TITLE}`, async ({ client, server }) => {
    const old = await start(server);
    await (await old.server.document("d").open("text")).flush();
    const calls = connectTo(client, news(client, z.string()), old.port).server;
    expect(await calls.ask("a")).toBe("a");
    await calls.tell("a");
    expect(await take(calls.list("a"), 1)).toEqual(["a"]);
    expect(await take(calls.draft("d"), 1)).toEqual(["text"]);
    expect(await take(old.given, 4)).toEqual(range(4).map(() => undefined));
    // An old server must not pass over a value that was given.
    expect(await failure(calls.ask("a", "given"))).toMatchObject({ code: "INVALID_ARGUMENT" });
    expect(await failure(calls.follow("t", "given").next())).toMatchObject({ code: "INVALID_ARGUMENT" });
  });

  test.each([TODAY, ...OLD_CLIENT, ...OLD_SERVER])(
    `can look like a start, with ${TITLE}`,
    async ({ client, server }) => {
      const { port, given, server: hubs } = await start(server, z.any());
      await hubs.topic("t").publish(1);
      for (const value of ["now", { last: 0 }, { epoch: "e", offset: 1 }]) {
        expect(await take(connectTo(client, news(client, z.any()), port).server.follow("t", value), 1)).toEqual([1]);
        expect(await given.take()).toEqual(value);
      }
    },
  );

  test("is told from the start that a stock client with the old contract sends", async () => {
    async function firstItem(added: z.ZodType, last: (position) => unknown) {
      const { url, server, given } = await start(current, added);
      const position = await server.topic("t").publish(1);
      await server.topic("t").publish(2);
      const stock = await drivers.stock11.open(`${url}/hub`, { ...PAIRS[0], contract: news(current), handlers: {} });
      onTestFinished(() => stock.close());
      const [{ values }] = await take(stock.stream("follow", "t", last(position)), 1);
      return [values, await given.take()];
    }
    for (const added of ADDED) expect(await firstItem(added, (position) => position)).toEqual([[2], undefined]);
    expect(await firstItem(z.int(), () => ({ last: 1 }))).toEqual([[2], undefined]);
    expect(await firstItem(z.string(), () => "now")).toEqual([[1, 2], "now"]);
    const declared = z.object({ epoch: z.string(), offset: z.int() });
    expect(await firstItem(declared, (position) => position)).toMatchObject([[1, 2], { offset: 1 }]);
  });
});

const shop = ({ contract, event, method, stream, upload }: Version) =>
  contract("Shop", {
    server: {
      order: method({ args: [z.int()], returns: z.int() }),
      note: event({ args: [z.int()] }),
      hold: method(),
      refuse: method(),
      list: stream({ args: [z.int()], yields: z.int() }),
      total: method({ args: [upload(z.int())], returns: z.int() }),
    },
    client: { marker: event() },
  });

async function startShop(version: Version, ran: number[], options = {}, hubOptions = {}) {
  const [holding, held] = [deferred(), deferred()];
  const handlers = {
    order: (_call, n) => ran.push(n) && n,
    note: (_call, n) => ran.push(n),
    hold: () => holding.resolve() ?? held.promise,
    refuse: () =>
      Promise.reject(new version.HubError("CLOSED", "The server is shutting down. Call again once reconnected.")),
    list: (_call, n) => [ran.push(n) && n],
    total: async (_call, numbers) => (await take(numbers, Infinity)).length,
  };
  const contract = shop(version);
  const served = await listen(version, version.implement(contract, handlers, hubOptions), options);
  return { ...served, contract, holding, held };
}

describe("an unexpected error in the server's onConnected", () => {
  function failing(times: number, error = () => new Error("The database is away.")) {
    return { onConnected: async () => (times-- > 0 ? Promise.reject(error()) : undefined) };
  }

  test.each([TODAY, ...OLD_SERVER])(`is retried with growing delays, with ${TITLE}`, async ({ client, server }) => {
    const [ran, attempts] = [[], [] as number[]];
    const { port } = await startShop(server, ran, {}, failing(3));
    const hub = connectTo(client, shop(client), port, { retry: ({ attempt }) => attempts.push(attempt) });
    expect(await Promise.all([hub.server.order(1), hub.server.order(2)])).toEqual([1, 2]);
    expect([ran, attempts]).toEqual([
      [1, 2],
      [0, 1, 2],
    ]);
  });

  test.each(OLD_CLIENT)(`is retried, with ${TITLE}`, async ({ client, server }) => {
    const connected = deferred();
    const hook = failing(2);
    const { port } = await startShop(server, [], {}, { onConnected: () => hook.onConnected().then(connected.resolve) });
    const hub = connectTo(client, shop(client), port);
    await connected.promise;
    expect(await hub.server.order(1)).toBe(1);
  });

  test("loses no event that was sent while the hook ran, and repeats none after that", async () => {
    const ran: number[] = [];
    const hook = failing(2);
    const onConnected = () =>
      expect
        .poll(() => server.stats().waitingCalls)
        .toBe(3)
        .then(hook.onConnected);
    const { port, server } = await startShop(current, ran, {}, { onConnected });
    const hub = connectTo(current, shop(current), port);
    await Promise.all([hub.server.note(1), hub.server.order(2), hub.server.note(3)]);
    await expect.poll(() => ran).toEqual([1, 2, 3]);
    const reconnected = new Promise((resolve) => hub.watch(({ status }) => status === "reconnecting" && resolve(0)));
    await server.hub(shop(current)).connections.close(hub.state.connectionId, undefined, { allowReconnect: true });
    await reconnected;
    await Promise.all([4, 5, 6].map((n) => hub.server.order(n)));
    expect(ran).toEqual([1, 2, 3, 4, 5, 6]);
  });

  test("does not keep a call waiting beyond waitTimeoutMs", async () => {
    const { port } = await startShop(current, [], {}, failing(Infinity));
    const hub = connectTo(current, shop(current), port, { waitTimeoutMs: 200 });
    expect(await failure(hub.server.order(1))).toMatchObject({ code: "TIMEOUT" });
  });

  test.each([TODAY, ...OLD_CLIENT, ...OLD_SERVER])(`is not a refusal, which is final, with ${TITLE}`, async (pair) => {
    const refusal = () => new pair.server.HubError("BANNED", "Go away.");
    const { port } = await startShop(pair.server, [], {}, failing(1, refusal));
    const hub = connectTo(pair.client, shop(pair.client), port);
    await expect.poll(() => hub.state).toMatchObject({ status: "closed", error: { code: "BANNED" } });
  });
});

describe("a server that drains", () => {
  async function startBoth(server: Version, options = {}) {
    const [before, after] = [[] as number[], [] as number[]];
    const [old, fresh] = [await startShop(server, before, options), await startShop(server, after)];
    return { old, fresh, before, after, proxy: await startProxy(old.port) };
  }

  test.each([TODAY, ...OLD_SERVER])(`passes calls on to the next, with ${TITLE}`, async ({ client, server }) => {
    const { old, fresh, before, after, proxy } = await startBoth(server);
    const hub = connectTo(client, shop(client), proxy.port);
    const held = hub.server.hold();
    await old.holding.promise;
    proxy.redirect(fresh.port);
    const closed = old.server.close();
    const cancel = new AbortController();
    const orders = [hub.server.order(1), failure(hub.server.order(2, { signal: cancel.signal })), hub.server.order(3)];
    await expect.poll(() => old.server.stats().messagesReceived).toBeGreaterThan(3);
    // A call that is sent before the client has read the release's refusals could be cut off by its Close.
    await new Promise((resolve) => {
      hub.on.marker(resolve);
      old.server.hub(old.contract).clients.all.marker();
    });
    cancel.abort();
    orders.push(hub.server.order(4));
    old.held.resolve();
    await Promise.all([held, closed]);
    expect(await Promise.all(orders)).toEqual([1, cancel.signal.reason, 3, 4]);
    expect([before, after]).toEqual([[], [1, 3, 4]]);
  });

  test("fails a call that outlasts it, and passes on those that waited behind that", async () => {
    const { old, fresh, after, proxy } = await startBoth(current, { drainTimeoutMs: 50 });
    const hub = connectTo(current, shop(current), proxy.port);
    const [held, order] = [failure(hub.server.hold()), hub.server.order(1)];
    await expect.poll(() => old.server.stats().waitingCalls).toBe(1);
    proxy.redirect(fresh.port);
    await old.server.close();
    expect([(await held).code, await order, after]).toEqual(["CONNECTION_LOST", 1, [1]]);
  });

  test("runs an upload that was on its way, and passes a stream on", async () => {
    const { old, fresh, before, after, proxy } = await startBoth(current);
    const hub = connectTo(current, shop(current), proxy.port);
    await hub.start();
    proxy.redirect(fresh.port);
    const closed = old.server.close();
    expect(await Promise.all([hub.server.total([1, 2, 3]), take(hub.server.list(7), 2)])).toEqual([3, [7]]);
    await closed;
    expect([before, after]).toEqual([[], [7]]);
  });

  test.each([TODAY, ...OLD_SERVER])(
    `is not what a handler's CLOSED means, with ${TITLE}`,
    async ({ client, server }) => {
      const { port } = await startShop(server, []);
      expect(await failure(connectTo(client, shop(client), port).server.refuse())).toMatchObject({ code: "CLOSED" });
    },
  );

  test.each(PAIRS)(
    "fails no call and loses no event in a rolling restart, on $transport in $protocol",
    async (pair) => {
      const ran: number[] = [];
      let live = await startShop(current, ran);
      const proxy = await startProxy(live.port);
      const protocol = pair.protocol === "json" ? undefined : current.messagePack;
      const options = { protocol, transports: [pair.transport], maxWaitingCalls: Infinity };
      const hub = connectTo(current, shop(current), proxy.port, options);
      const sent: Promise<unknown>[] = [];
      const send = () => sent.push(hub.server[sent.length % 2 ? "note" : "order"](sent.length));
      const steady = setInterval(send, 1);
      onTestFinished(() => clearInterval(steady));
      for (const _ of range(4)) {
        const count = ran.length;
        await expect.poll(() => ran.length).toBeGreaterThan(count + 10);
        const [old, next] = [live, await startShop(current, ran)];
        await old.server.close();
        live = next;
        proxy.redirect(live.port);
      }
      clearInterval(steady);
      send();
      await Promise.all(sent);
      await expect.poll(() => ran.length).toBe(sent.length);
      expect(ran.toSorted((a, b) => a - b)).toEqual(range(sent.length));
    },
  );
});
