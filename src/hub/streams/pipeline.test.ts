import { contract, event, HubError, method, stream } from "hubwire";
import { type Delivery, type Handlers, type HubEvent, type HubOptions, implement, step } from "hubwire/server";
import { testHub } from "hubwire/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { collect, deferred, failure, take } from "../../../test/support/async.js";
import { recordingLogger } from "../../../test/support/serve.js";

const echo = contract("Echo", {
  server: {
    say: method({ args: [z.string()] }),
    wave: event(),
    count: stream({ yields: z.number() }),
  },
  client: { heard: event({ args: [z.unknown()] }), confirm: method({ returns: z.boolean() }) },
});
type Echo = typeof echo;

function start(handlers: Partial<Handlers<Echo>> = {}, options: HubOptions<Echo> = {}) {
  const log = recordingLogger();
  const hub = testHub(implement(echo, { say() {}, wave() {}, count: () => [1], ...handlers }, options), {
    logger: log,
  });
  onTestFinished(() => hub.close());
  return { hub, log };
}

const outline = (events: HubEvent<Echo>[]) => events.map((it) => (it.type === "received" ? it.method : it.type));

test("a source reports a connection's life, and ends with the server", async () => {
  const { hub } = start();
  const events = collect(hub.source());
  const ann = await hub.connect({ user: { id: "ann" } });
  await ann.server.say("Hello");
  await collect(ann.server.count());
  await hub.server.close();
  const from = { connectionId: ann.connectionId, user: { id: "ann" } };
  expect(await events).toEqual([
    { ...from, type: "connected" },
    { ...from, type: "received", method: "say", args: ["Hello"] },
    { ...from, type: "received", method: "count", args: [] },
    { ...from, type: "disconnected", reason: "shutdown" },
  ]);
  expect(await collect(hub.source())).toEqual([]);
});

test("a source leaves out what a schema, a rule, a handler or a hook refuses", async () => {
  const refuse = () => Promise.reject(new HubError("No."));
  const { hub } = start(
    { say: refuse },
    { authorizeMethods: { count: "signedIn" }, onConnected: (call) => call.user && refuse() },
  );
  const events = collect(hub.source());
  const guest = await hub.connect();
  await failure(guest.server.say(1 as never));
  await failure(guest.server.say("Hello"));
  await failure(collect(guest.server.count()));
  await failure(hub.connect({ user: { id: "banned" } }).then((banned) => banned.next("heard")));
  await hub.close();
  expect(outline(await events)).toEqual(["connected", "disconnected"]);
});

test("nothing of a connection follows its disconnected element, though its handler ends later", async () => {
  const [finish, left] = [deferred(), deferred()];
  const { hub } = start({ wave: () => finish.promise }, { onDisconnected: () => left.resolve() });
  const events = hub.source().values();
  const ann = await hub.connect();
  await ann.server.wave();
  await ann.close();
  await left.promise;
  finish.resolve();
  expect(outline(await take(events, 3))).toEqual(["connected", "wave", "disconnected"]);
});

test("a handler that never ends keeps no disconnected element from a source that closes", async () => {
  const { hub } = start({ wave: () => new Promise(() => {}) });
  const events = collect(hub.source());
  await (await hub.connect()).server.wave();
  await hub.close();
  expect(outline(await events)).toEqual(["connected", "disconnected"]);
});

test("calls sent just before leaving come before the disconnected element", async () => {
  const { hub } = start();
  const events = hub.source().values();
  const ann = await hub.connect();
  await Promise.all([ann.server.wave(), ann.server.wave(), ann.server.wave(), ann.close()]);
  expect(outline(await take(events, 5))).toEqual(["connected", "wave", "wave", "wave", "disconnected"]);
});

test("a stalled source holds back its callers' answers, until it is read or cancelled", async () => {
  const { hub } = start();
  const events = hub.source({ capacity: 1 }).values();
  const ann = await hub.connect();
  const answered: string[] = [];
  const calls = ["a", "b"].map((text) => ann.server.say(text).then(() => answered.push(text)));
  await expect.poll(() => hub.server.stats()).toMatchObject({ runningCalls: 1, waitingCalls: 1 });
  expect(answered).toEqual([]);
  await events.next();
  await calls[0];
  expect(answered).toEqual(["a"]);
  await events.return?.();
  await Promise.all([...calls, ann.server.say("c")]);
});

test("each source has its own buffer and strategy, and counts what it drops", async () => {
  const { hub } = start();
  const [all, latest] = [hub.source(), hub.source({ capacity: 1, overflow: "dropOldest" })];
  const strict = hub.source({ capacity: 1, overflow: "fail" });
  const ann = await hub.connect();
  await ann.server.say("Hello");
  await hub.close();
  expect(outline(await collect(all))).toEqual(["connected", "say", "disconnected"]);
  expect([outline(await collect(latest)), latest.dropped]).toEqual([["disconnected"], 2]);
  expect(await failure(collect(strict))).toMatchObject({ code: "BUFFER_FULL" });
});

test("a sink sends to a connection, a group, a user or all", async () => {
  const { hub } = start();
  const [ann, bob] = [await hub.connect({ user: { id: "ann" } }), await hub.connect()];
  await hub.groups.add(bob.connectionId, "ops");
  const sink = hub.sink().getWriter();
  for (const to of [{ connection: ann.connectionId }, { group: "ops" }, { user: "ann" }, "all"] as const) {
    await sink.write({ to, event: "heard", args: [to === "all" ? to : Object.keys(to)[0]] });
  }
  await expect.poll(() => ann.received("heard").flat()).toEqual(["connection", "user", "all"]);
  await expect.poll(() => bob.received("heard").flat()).toEqual(["group", "all"]);
});

const circular: unknown[] = [];
circular.push(circular);

test.each<[string, unknown]>([
  ["nothing", null],
  ["no destination", { event: "heard", args: [1] }],
  ["a group that is no string", { to: { group: 1 }, event: "heard", args: [1] }],
  ["an unknown event", { to: "all", event: "toString", args: [] }],
  ["a method with a result", { to: "all", event: "confirm", args: [] }],
  ["arguments that are no list", { to: "all", event: "heard", args: "Hello" }],
  ["a value that cannot be encoded", { to: "all", event: "heard", args: [circular] }],
])("a sink logs an element with %s, and goes on", async (_, bad) => {
  const { hub, log } = start();
  const ann = await hub.connect();
  const sink = hub.sink().getWriter();
  await sink.write(bad as Delivery<Echo>);
  await sink.write({ to: "all", event: "heard", args: ["good"] });
  expect(await ann.next("heard")).toEqual(["good"]);
  expect(log.at("error")).toHaveLength(1);
});

test("one client's bad element does not end the pipeline for the others", async () => {
  const { hub } = start();
  const onError = vi.fn();
  const parse = (it: HubEvent<Echo>): Delivery<Echo> | undefined =>
    it.type === "received" && it.method === "say"
      ? { to: "all", event: "heard", args: [JSON.parse(it.args[0])] }
      : undefined;
  const running = hub.source().pipeThrough(step(parse, { onError })).pipeTo(hub.sink());
  const [ann, bob] = [await hub.connect(), await hub.connect()];
  await ann.server.say("{");
  await bob.server.say("[1]");
  expect(await ann.next("heard")).toEqual([[1]]);
  expect(onError.mock.calls).toMatchObject([[{ name: "SyntaxError" }, { connectionId: ann.connectionId }]]);
  await hub.close();
  await running;
});

test("an onError that throws is logged, and ends nothing", async () => {
  const { hub, log } = start();
  const sink = hub.sink({ onError: () => Promise.reject(new Error("Worse")) }).getWriter();
  await sink.write(null as never);
  await sink.close();
  expect(log.at("error")).toMatchObject([{ details: { err: { message: "Worse" } } }]);
});

test("a source whose maxWaitingWrites is undefined lets more writes wait than a channel does", async () => {
  const count = 10_010;
  const arrived = deferred();
  let waves = 0;
  const wave = () => ++waves === count && arrived.resolve();
  const handlers = { say() {}, wave, count: () => [1] };
  await using hub = testHub(implement(echo, handlers), { maxParallelCalls: count, maxWaitingCalls: count });
  const events = hub.source({ capacity: 1, maxWaitingWrites: undefined }).values();
  const ann = await hub.connect();
  for (let sent = 0; sent < count; sent++) await ann.server.wave();
  await arrived.promise;
  expect(await take(events, 1 + count)).toHaveLength(1 + count);
});
