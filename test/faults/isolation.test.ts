import { contract, event, method, stream, typed } from "hubwire";
import { messagePack } from "hubwire/messagepack";
import { aspNetBackplane, redisBackplane } from "hubwire/redis";
import { channel, createServer, type Disconnect, implement } from "hubwire/server";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { SharedFrame } from "../../src/transport/links/shared-frame.js";
import { AsyncQueue, failure, take } from "../support/async.js";
import { invocation, rawClient } from "../support/raw.js";
import { owned, redisServer, startRedis } from "../support/redis.js";
import { serve } from "../support/serve.js";

const ticker = contract("Ticker", {
  server: {
    live: stream({ yields: z.int() }),
    whoAmI: method({ returns: z.string() }),
    measure: method({ args: [z.string(), z.bigint()], returns: z.string() }),
  },
  client: {
    tick: event({ args: [typed<unknown>()] }),
    latest: event({ args: [typed<unknown>()], whenSlow: "latest" }),
  },
});

async function start(options = {}) {
  const live = channel<number>();
  const ends = new AsyncQueue<Disconnect>();
  const handlers = {
    live: () => live,
    whoAmI: (call) => call.connection.id,
    measure: (_call, text, serial) => `${text.length} ${serial}`,
  };
  const hub = implement(ticker, handlers, { httpStreams: true, onDisconnected: (_call, end) => ends.put(end) });
  const served = await serve(hub, options);
  async function listen(clientOptions = {}) {
    const heard = new AsyncQueue();
    const put = (value) => heard.put(value);
    const client = served.client({ handlers: { tick: put, latest: put }, ...clientOptions });
    return { heard, id: await client.server.whoAmI() };
  }
  return { ...served, ...served.server.hub(ticker), live, ends, listen };
}

describe.skipIf(!redisServer)("an event from another server", () => {
  test.each([
    ["redisBackplane", (url) => redisBackplane(url)],
    ["aspNetBackplane", (url) => aspNetBackplane(url, { hubs: { Ticker: "App.TickerHub" } })],
  ])("passes a reader of NDJSON by, with %s", async (_name, backplane) => {
    const { url } = await owned(startRedis());
    const [a, b] = [await start({ backplane: backplane(url) }), await start({ backplane: backplane(url) })];
    await b.live.write(1);
    const response = await fetch(`${b.url}/stream/live`);
    const { heard } = await b.listen();
    // Under MessagePack, 30 is the byte that ends a JSON message.
    a.clients.all.tick(30);
    expect(await heard.take()).toBe(30);
    await b.live.write(2);
    b.live.close();
    expect(await response.text()).toBe("1\n2\n");
    expect([...b.log.at("warn"), ...b.log.at("error")]).toEqual([]);
  });
});

test.each([
  ["at the end of the turn", "small"],
  ["inside a large send", "x".repeat(200_000)],
])("a write that throws %s costs only its own connection", async (_when, value) => {
  const { clients, listen, ends, log } = await start();
  const before = await listen();
  await listen({ transports: ["ServerSentEvents"], retry: [] });
  const after = await listen();
  onTestFinished(() => void vi.restoreAllMocks());
  vi.spyOn(SharedFrame.prototype, "serverSentEvent", "get").mockImplementation(() => {
    throw new Error("out of memory");
  });
  clients.all.tick(value);
  expect([await before.heard.take(), await after.heard.take()]).toEqual([value, value]);
  expect(await ends.take()).toMatchObject({ reason: "error", error: { message: "out of memory" } });
  expect(log.at("error")).toHaveLength(1);
});

test.each(["tick", "latest"])("a value of '%s' that one recipient's encoding refuses reaches nobody", async (name) => {
  const { clients, groups, listen } = await start();
  const listeners = [await listen(), await listen({ protocol: messagePack }), await listen()];
  const ids = listeners.map(({ id }) => id);
  for (const id of ids) await groups.add(id, id);
  for (const id of ids) await groups.add(id, "all");
  for (const audience of [clients.all, clients.group("all"), clients.groups(ids), clients.clients(ids)]) {
    expect(() => audience[name](2n ** 70n)).toThrow("does not fit in 64 bits");
  }
  clients.allExcept(ids[1])[name](2n ** 70n);
  clients.all[name]("end");
  expect(await take(listeners[0].heard, 2)).toEqual([2 ** 70, "end"]);
  expect(await listeners[1].heard.take()).toBe("end");
});

test("a string with millions of escapes is read beside a 64-bit integer", async () => {
  const { url } = await start({ maxMessageBytes: 2 ** 24 });
  const raw = await rawClient(url);
  const call = JSON.stringify(invocation("1", "measure", '"'.repeat(4_000_000), 0));
  raw.ws.send(`${call.slice(0, -"0]}".length)}9007199254740993]}\x1e`);
  expect(await raw.next()).toMatchObject({ result: "4000000 9007199254740993" });
});

describe("a second contract with a name that is in use", () => {
  const make = (client, server = {}) => contract("Same", { server, client });
  const tick = () => event({ args: [z.object({ at: z.date() })] });
  const first = () => make({ tick: tick(), tock: event() }, { start: method() });

  test.each([
    ["tack", make({ tack: tick() })],
    ["tick", make({ tick: event({ args: [z.string()] }) })],
    ["tick", make({ tick: { ...tick(), wireName: "Other" } })],
    ["tick", make({ tick: { ...tick(), whenSlow: "skip" } })],
    ["stop", make({}, { stop: method() })],
  ])("is refused where it differs, as in '%s'", async (key, second) => {
    const server = createServer();
    server.hub(first());
    const refusal = { code: "INVALID_CONTRACT", message: expect.stringContaining(`differ in '${key}'`) };
    expect(await failure((async () => server.hub(second))())).toMatchObject(refusal);
    expect(() => server.map("/same", implement(second, { stop() {} }))).toThrow("already in use");
  });

  test("is the same hub if it is a copy or a part", () => {
    const server = createServer();
    const hub = server.hub(first());
    expect(server.hub(first())).toBe(hub);
    expect(server.hub(make({ tick: event({ args: [typed()] }) }))).toBe(hub);
  });
});
