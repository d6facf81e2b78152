import { contract, dynamic, event, HubError, method, stream, upload } from "hubwire";
import { messagePack } from "hubwire/messagepack";
import { createServer, type Handlers, type HubOptions, implement, type ServerOptions } from "hubwire/server";
import { testHub } from "hubwire/testing";
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { collect, deferred, failure, range } from "../../../test/support/async.js";

const chat = contract("Chat", {
  server: {
    say: method({ args: [z.string().max(10)] }),
    ask: method({ returns: z.boolean() }),
    count: stream({ args: [z.int()], yields: z.string() }),
    sum: method({ args: [upload(z.number())], returns: z.number() }),
  },
  client: { message: event({ args: [z.string()] }), confirm: method({ returns: z.boolean() }) },
});
const handlers: Handlers<typeof chat> = {
  say: (call, text) => call.clients.all.message(`${call.user?.id ?? "guest"}: ${text}`),
  ask: (call) => call.clients.caller.confirm(),
  count: (_call, n) => range(n).map(() => "x".repeat(10_000)),
  sum: async (_call, numbers) => (await collect(numbers)).reduce((a, b) => a + b, 0),
};
const HOUR = 3_600_000;

function start(hubOptions?: HubOptions<typeof chat>, options?: ServerOptions, own?: Partial<typeof handlers>) {
  const hub = testHub(implement(chat, { ...handlers, ...own }, hubOptions), options);
  onTestFinished(() => hub.close());
  return hub;
}

const TIMERS = ["setTimeout", "clearTimeout", "setInterval", "clearInterval", "setImmediate", "Date"] as const;
const fake = {
  real: () => {},
  fake: () => vi.useFakeTimers(),
  // As Jest does by default.
  "fake microtasks and": () => vi.useFakeTimers({ toFake: [...TIMERS, "queueMicrotask"] }),
};

afterEach(() => void vi.useRealTimers());

describe.each(["real", "fake", "fake microtasks and"] as const)("with %s timers", (timers) => {
  beforeEach(() => void fake[timers]());

  test.each([undefined, messagePack])("users talk, through the real codec and schemas (%#)", async (protocol) => {
    const hub = start();
    const ann = await hub.connect({ user: { id: "ann" }, protocol });
    const guest = await hub.connect({ protocol });
    await ann.server.say("Hello");
    await guest.server.say("Hi");
    expect([await guest.next("message"), await guest.next("message")]).toEqual([["ann: Hello"], ["guest: Hi"]]);
    expect(guest.received("message")).toHaveLength(2);
    expect(await failure(ann.server.say("Far too long"))).toMatchObject({ code: "INVALID_ARGUMENT" });
    expect(await ann.server.sum([1, 2, 3])).toBe(6);
  });

  test("a client answers the server, and can call it meanwhile", async () => {
    const ann = await start().connect();
    const said = deferred<boolean>();
    ann.on.confirm(() => said.promise);
    const answers = await Promise.all([ann.server.ask(), ann.server.say("Hm").then(() => said.resolve(true))]);
    expect(answers[0]).toBe(true);
  });

  test("a call that waits behind one that asks for a result is not held up", async () => {
    const ask: typeof handlers.ask = async (call) => (await call.groups.count("a")) === 0 && handlers.ask(call);
    const ann = await start({}, {}, { ask }).connect();
    const said = deferred<boolean>();
    ann.on.confirm(() => said.promise);
    const answers = await Promise.all([ann.server.ask(), ann.server.say("Hm").then(() => said.resolve(true))]);
    expect(answers[0]).toBe(true);
  });

  test("a stream may be longer than any buffer", async () => {
    const ann = await start().connect();
    expect(await collect(ann.server.count(2000))).toHaveLength(2000);
  });

  test("a dropped link resumes, with nothing lost or repeated", async () => {
    const hub = start();
    const ann = await hub.connect();
    const { connectionId } = ann;
    const inFlight = ann.server.say("1");
    ann.drop();
    expect(ann.state).toMatchObject({ status: "reconnecting", resuming: true });
    hub.clients.all.message("meanwhile");
    const waiting = ann.server.say("2");
    await Promise.all([ann.restore(), inFlight, waiting]);
    expect(ann.received("message").flat()).toEqual(["meanwhile", "guest: 1", "guest: 2"]);
    expect(ann.connectionId).toBe(connectionId);
  });

  test.each([true, false])("a link that cannot resume comes back as a new connection (%#)", async (stateful) => {
    const onDisconnected = vi.fn();
    const hub = start({ onDisconnected }, { statefulReconnect: stateful });
    const ann = await hub.connect();
    const { connectionId } = ann;
    ann.drop(stateful ? { resume: false } : {});
    hub.clients.all.message("missed");
    await ann.restore();
    await ann.server.say("Back");
    expect(ann.received("message")).toEqual([["guest: Back"]]);
    expect(ann.connectionId).not.toBe(connectionId);
    expect(onDisconnected.mock.calls).toMatchObject([[{}, { reason: "lost" }]]);
  });
});

describe("with the clock stopped", () => {
  beforeEach(() => void vi.useFakeTimers());

  describe.each(["advanceTimersByTime", "advanceTimersByTimeAsync"] as const)("and moved on by %s", (advance) => {
    test("an hour brings an hour's periodic work, and ends no connection", async () => {
      const hub = start();
      const ann = await hub.connect();
      const { connectionId } = ann;
      setInterval(() => hub.clients.all.message("tick"), 60_000);
      await vi[advance](HOUR);
      await ann.server.say("Here");
      expect(ann.received("message")).toHaveLength(61);
      expect(ann.connectionId).toBe(connectionId);
    });

    test.each([
      [10_000, true],
      [HOUR, false],
    ])("after %i ms of a dropped link, resuming is %s", async (ms, resumes) => {
      const ann = await start().connect();
      const { connectionId } = ann;
      ann.drop();
      await vi[advance](ms);
      await ann.restore();
      await ann.server.say("Back");
      expect(ann.connectionId === connectionId).toBe(resumes);
    });

    test("credentials expire", async () => {
      const ann = await start().connect({ user: { id: "ann", expiresAt: Date.now() + HOUR / 2 } });
      const waiting = failure(ann.next("message"));
      await vi[advance](HOUR);
      expect((await waiting).message).toContain("expired");
    });
  });

  test("the server's tasks run", async () => {
    const hub = start();
    hub.server.every(60_000, () => hub.clients.all.message("tick"));
    const ann = await hub.connect();
    await vi.advanceTimersByTimeAsync(HOUR);
    await ann.server.say("Here");
    expect(ann.received("message")).toHaveLength(61);
  });

  test.each(["open", "dropped", "paused"])(
    "closing does not wait for a call that hangs on a link that is %s",
    async (link) => {
      const started = deferred();
      const sum = () => new Promise<number>(() => started.resolve());
      const hub = start({}, { uploadBufferBytes: 100 }, { sum });
      const ann = await hub.connect();
      const call = failure(ann.server.sum(link === "paused" ? range(1000) : []));
      await started.promise;
      await new Promise((resolve) => process.nextTick(resolve));
      if (link === "dropped") ann.drop();
      await hub.close();
      expect(await call).toMatchObject({ code: "CONNECTION_LOST" });
      expect(vi.getTimerCount()).toBe(0);
    },
  );
});

test("rules see the user, the headers and the query", async () => {
  const hub = start({
    authorize: ({ user, headers, query }) => !!user && headers["x-team"] === "ops" && query.get("v") === "2",
  });
  const user = { id: "ann" };
  expect(await failure(hub.connect())).toMatchObject({ code: "UNAUTHORIZED" });
  expect(await failure(hub.connect({ user }))).toMatchObject({ code: "FORBIDDEN" });
  const ann = await hub.connect({ user, headers: { "X-Team": "ops" }, query: { v: "2" } });
  expect(ann.state.status).toBe("connected");
});

test("an event from the connected hook is kept for next, beside the client's own handlers", async () => {
  const message = vi.fn();
  const hub = start({ onConnected: (call) => call.clients.caller.message("Welcome") });
  const ann = await hub.connect({ handlers: { message } });
  expect(await ann.next("message")).toEqual(["Welcome"]);
  expect(message.mock.calls).toEqual([["Welcome"]]);
});

test("next fails, and does not hang, for a misspelt event or a client that was turned away", async () => {
  const hub = start({ onConnected: (call) => call.user && Promise.reject(new HubError("Not you.")) });
  const guest = await hub.connect();
  expect(await failure(guest.next("mesage" as never))).toMatchObject({ code: "INVALID_ARGUMENT" });
  const turnedAway = hub.connect({ user: { id: "bob" } }).then((bob) => bob.next("message"));
  expect((await failure(turnedAway)).message).toContain("Not you.");
});

test("an event that fails the client's schema is reported, since next would wait for it in vain", async () => {
  const report = vi.fn();
  for (const level of ["warn", "error"] as const) vi.spyOn(console, level).mockImplementation(report);
  onTestFinished(() => void vi.restoreAllMocks());
  const hub = start();
  const ann = await hub.connect();
  hub.clients.all.message(5 as never);
  await ann.server.say("Hello");
  expect(report).toHaveBeenCalledOnce();
});

test("an application's own server is tested by contract, a module at a time", async () => {
  const server = createServer().map("/app", [
    implement(chat, handlers),
    implement(dynamic("Any"), { receive: (call, name, ...args) => call.clients.caller.send("got", name, ...args) }),
  ]);
  await using hub = testHub(chat, server);
  await using other = testHub(dynamic("Any"), server);
  const [ann, bob] = [await hub.connect(), await other.connect()];
  await ann.server.say("Hello");
  await bob.invoke("jump", 2);
  expect([await ann.next("message"), await bob.next("got")]).toEqual([["guest: Hello"], ["jump", 2]]);
  expect(() => testHub(contract("Other", { server: {} }), server)).toThrow("Other is not mapped");
});

test("a client whose options are undefined still depends on no timer", async () => {
  vi.useFakeTimers();
  const ann = await start().connect({ retry: undefined, keepAliveMs: undefined, serverTimeoutMs: undefined });
  const { connectionId } = ann;
  vi.advanceTimersByTime(HOUR);
  await ann.server.say("Here");
  expect(ann.connectionId).toBe(connectionId);
  ann.drop({ resume: false });
  await ann.restore();
  await ann.server.say("Back");
  expect(ann.connectionId).not.toBe(connectionId);
});
