import { once } from "node:events";
import { contract, event, HubError, method, RemoteError, stream, typed, upload } from "hubwire";
import { type Handlers, implement, type ServerOptions } from "hubwire/server";
import { expect, test } from "vitest";
import { z } from "zod";
import { AsyncQueue, deferred, range } from "../../../test/support/async.js";
import { invocation, rawClient } from "../../../test/support/raw.js";
import { serve } from "../../../test/support/serve.js";

const work = contract("Work", {
  server: {
    run: method({ args: [typed<any>()], returns: typed<any>() }),
    tell: event({ args: [z.number()] }),
    items: stream({ yields: typed<any>() }),
    take: method({ args: [upload(z.number())], returns: typed<any>() }),
    renamed: method({ wireName: "OnTheWire", returns: z.string() }),
    constructor: method({ returns: z.string() }),
  },
});

async function start(handlers: Partial<Handlers<typeof work>>, options?: ServerOptions, hooks = {}) {
  const defaults = {
    run: (_call, n) => n,
    tell() {},
    items: () => [],
    take() {},
    renamed: () => "found",
    constructor: () => "mine",
  };
  const served = await serve(implement(work, { ...defaults, ...handlers }, hooks), options);
  return { ...served, raw: await rawClient(served.url) };
}

const streamCall = (id: string) => ({ ...invocation(id, "items"), type: 4 });
const uploadCall = (id: string, streamId: string) => ({ ...invocation(id, "take"), streamIds: [streamId] });

test("only what the contract names can be called, by its wire name", async () => {
  const { raw } = await start({});
  for (const target of ["renamed", "toString", "__proto__", "hasOwnProperty"]) {
    raw.send(invocation("1", target));
    expect((await raw.next()).error).toContain("Method does not exist.");
  }
  raw.send(invocation("2", "onthewire"), invocation("3", "constructor"));
  expect([(await raw.next()).result, (await raw.next()).result]).toEqual(["found", "mine"]);
});

test("a missing handler is reported when the hub is implemented", () => {
  const bare = contract("Bare", { server: { constructor: method() } });
  expect(() => implement(bare, {} as any)).toThrow("Bare.constructor has no handler");
});

test("maxParallelCalls lets that many calls run at once", async () => {
  const gates = range(3).map(() => deferred());
  const started: number[] = [];
  const run = (_call, n) => started.push(n) && gates[n].promise;
  const { raw } = await start({ run }, { maxParallelCalls: 2 });
  raw.send(...range(3).map((n) => invocation(`${n}`, "run", n)), streamCall("s"));
  expect(await raw.next()).toEqual({ type: 3, invocationId: "s" });
  expect(started).toEqual([0, 1]);
  gates[1].resolve();
  expect((await raw.next()).invocationId).toBe("1");
  expect(started).toEqual([0, 1, 2]);
});

test("a waiting call that is cancelled never runs, and a running one is told", async () => {
  const ran: unknown[] = [];
  const run = async (call, n) => ran.push(n) && once(call.signal, "abort").then(() => "stopped");
  const { raw } = await start({ run });
  raw.send(invocation("a", "run", 1), invocation("b", "run", 2), { type: 5, invocationId: "b" });
  expect(await raw.next()).toMatchObject({ invocationId: "b", error: expect.stringContaining("cancelled") });
  raw.send({ type: 5, invocationId: "a" });
  expect(await raw.next()).toMatchObject({ invocationId: "a", result: "stopped" });
  expect(ran).toEqual([1]);
});

test("pings keep a connection alive behind waiting calls, and silence ends it", async () => {
  const { raw } = await start({ run: () => new Promise(() => {}) }, { clientTimeoutMs: 400, keepAliveMs: 40 });
  raw.send(invocation("a", "run", 1), invocation("b", "run", 2));
  for (const _ of range(20)) {
    raw.send({ type: 6 });
    expect(await raw.messages.take()).toEqual({ type: 6 });
  }
  expect(await raw.next()).toEqual({
    type: 7,
    error: expect.stringContaining("ClientTimeoutInterval"),
    allowReconnect: true,
  });
});

test("no call starts before the connected hook has finished", async () => {
  const order: string[] = [];
  const hook = deferred();
  const onConnected = () => hook.promise.then(() => order.push("hook"));
  const { raw } = await start(
    { run: () => order.push("call"), items: () => [order.push("stream")] },
    {},
    { onConnected },
  );
  raw.send(invocation("a", "run", 1), streamCall("s"), invocation("x", "missing"));
  await raw.next();
  hook.resolve();
  await expect.poll(() => order.length).toBe(3);
  expect(order[0]).toBe("hook");
});

test("what a client sends just before it leaves still runs, before the disconnected hook", async () => {
  const seen: unknown[] = [];
  const left = deferred();
  const tell = async (_call, n) => seen.push(await n);
  const onDisconnected = () => left.resolve(void seen.push("left"));
  const { raw } = await start({ tell }, { maxWaitingCalls: 10 }, { onDisconnected });
  raw.send(...range(50).map((n) => invocation(undefined, "tell", n)), { type: 7 });
  await left.promise;
  expect(seen).toEqual([...range(50), "left"]);
});

test("a generator is pulled only as fast as its reader's socket drains", async () => {
  let pulled = 0;
  function* items() {
    for (; pulled < 5000; pulled++) yield "x".repeat(10_000);
  }
  const { raw, server, client } = await start({ items });
  raw.ws.pause();
  raw.send(streamCall("s"));
  const other = client();
  let before: number;
  do {
    before = pulled;
    for (const _ of range(20)) await other.server.run(1);
  } while (pulled === 0 || pulled !== before);
  expect(pulled).toBeLessThan(2500);
  expect(server.stats().backlogBytes).toBeLessThan(100_000);
  raw.ws.resume();
  let received = 0;
  while ((await raw.next()).type === 2) received++;
  expect(received).toBe(5000);
});

test("a full upload buffer pauses reading and the client's timeout, and nothing is lost", async () => {
  const reading = deferred();
  const take = async (_call, numbers) => {
    await reading.promise;
    let total = 0;
    for await (const n of numbers) total += n;
    return total;
  };
  const { raw, server } = await start({ take }, { uploadBufferBytes: 2000, clientTimeoutMs: 200, keepAliveMs: 40 });
  raw.send({ type: 6 }, uploadCall("a", "u"), ...range(1000).map((item) => ({ type: 2, invocationId: "u", item })));
  raw.send({ type: 3, invocationId: "u" });
  for (const _ of range(10)) expect(await raw.messages.take()).toEqual({ type: 6 });
  expect(server.stats().messagesReceived).toBeLessThan(20);
  reading.resolve();
  expect(await raw.next()).toMatchObject({ result: 499_500 });
});

test("an uploaded item that fails its schema fails that call, naming the argument", async () => {
  const seen: number[] = [];
  const take = async (_call, numbers) => {
    for await (const n of numbers) seen.push(n);
  };
  const { raw } = await start({ take });
  raw.send(uploadCall("a", "u"), ...[1, "two", 3].map((item) => ({ type: 2, invocationId: "u", item })));
  expect((await raw.next()).error).toContain("Argument 1 of 'take' is invalid");
  expect(seen).toEqual([1]);
});

test("a refused call that takes no answer is logged", async () => {
  const { raw, log } = await start({});
  raw.send(invocation(undefined, "tell", "seven"), invocation("a", "run", 1));
  expect(await raw.next()).toMatchObject({ invocationId: "a" });
  expect(log.at("warn")).toMatchObject([
    { details: { method: "tell", reason: expect.stringContaining("Argument 1") } },
  ]);
});

const cyclic: any = {};
cyclic.self = cyclic;
const revoked = Proxy.revocable({}, {});
revoked.revoke();
const throwing = (thrown: unknown) => () => {
  throw thrown;
};

test.each([
  ["throws an Error", throwing(new Error("secret"))],
  ["throws undefined", throwing(undefined)],
  ["throws an object with no prototype", throwing(Object.create(null))],
  ["throws a revoked proxy", throwing(revoked.proxy)],
  ["rejects with null", () => Promise.reject(null)],
  ["passes on another hub's error", throwing(new RemoteError("THEIRS", "secret"))],
  ["returns a cyclic value", () => cyclic],
])("a handler that %s is logged, and its caller gets a generic text", async (_name, run) => {
  const { raw, log } = await start({ run });
  raw.send(invocation("a", "run", 1));
  expect(await raw.next()).toEqual({
    type: 3,
    invocationId: "a",
    error: "An unexpected error occurred invoking 'run' on the server.",
  });
  expect(log.at("error")).toHaveLength(1);
});

test("a stream that yields what cannot be encoded, or is no stream, fails alone", async () => {
  const released = deferred();
  const sources = new AsyncQueue<any>();
  sources.put(
    (function* () {
      try {
        yield cyclic;
      } finally {
        released.resolve();
      }
    })(),
  );
  sources.put(42);
  const { raw } = await start({ items: () => sources.take() }, { detailedErrors: true });
  raw.send(streamCall("a"));
  expect((await raw.next()).error).toMatch(/^An error occurred on the server while streaming results\./);
  await released.promise;
  raw.send(streamCall("b"));
  expect((await raw.next()).error).toContain("The value returned by the streaming method");
});

test("a stock client reads a HubError as plain text, and detailedErrors shows other errors", async () => {
  const run = (_call, open) => throwing(open ? new HubError("FULL", "No room.", { data: 1 }) : new TypeError("oops"))();
  const { raw } = await start({ run }, { detailedErrors: true });
  raw.send(invocation("a", "run", true), invocation("b", "run", false));
  const generic = "An unexpected error occurred invoking 'run' on the server.";
  expect(await raw.next()).toEqual({ type: 3, invocationId: "a", error: `${generic} HubException: No room.` });
  expect((await raw.next()).error).toBe(`${generic} TypeError: oops`);
});
