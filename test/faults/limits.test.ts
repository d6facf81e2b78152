import { constants, inflateRawSync } from "node:zlib";
import { contract, event, method, stream, typed } from "hubwire";
import { implement, type ServerOptions } from "hubwire/server";
import { expect, onTestFinished, test, vi } from "vitest";
import { SharedFrame } from "../../src/transport/links/shared-frame.js";
import { deferred, range } from "../support/async.js";
import { invocation, negotiate, rawClient, record } from "../support/raw.js";
import { serve } from "../support/serve.js";

const guarded = contract("Guarded", {
  server: {
    echo: method({ args: [typed()], returns: typed() }),
    block: method(),
    join: method({ args: [typed<string>()] }),
    idle: stream({ yields: typed() }),
  },
  client: { news: event({ args: [typed<string>()] }), confirm: method() },
});

async function start(options: ServerOptions) {
  const gate = deferred();
  const hub = implement(guarded, {
    echo: (_call, value) => value,
    block: () => gate.promise,
    join: (call, name) => call.groups.add(call.connection.id, name),
    idle: () => new ReadableStream(),
  });
  const served = await serve(hub, options);
  return { ...served, gate, raw: await rawClient(served.url) };
}

const idle = (id: string) => ({ ...invocation(id, "idle"), type: 4 });

test("calls beyond maxWaitingCalls fail once the queue is stuck, and those within it still run", async () => {
  const { raw, gate } = await start({ maxWaitingCalls: 3 });
  raw.send(invocation("block", "block"), ...range(5).map((n) => invocation(`${n}`, "echo", n)));
  const refusal = { error: expect.stringContaining("raise maxWaitingCalls") };
  expect([await raw.next(), await raw.next()]).toMatchObject([
    { invocationId: "3", ...refusal },
    { invocationId: "4", ...refusal },
  ]);
  gate.resolve();
  for (const invocationId of ["block", "0", "1", "2"])
    expect(await raw.next()).toHaveProperty("invocationId", invocationId);
});

test("a call beyond maxWaitingCalls that takes no answer closes the connection, so it is not lost in silence", async () => {
  const { raw } = await start({ maxWaitingCalls: 3 });
  raw.send(invocation("block", "block"), ...range(4).map((n) => invocation(undefined, "echo", n)));
  expect(await raw.next()).toMatchObject({ type: 7, error: expect.stringContaining("raise maxWaitingCalls") });
});

test("maxStreams counts the streams that are open", async () => {
  const { raw } = await start({ maxStreams: 2 });
  raw.send(idle("a"), idle("a"), idle("b"), idle("c"));
  expect(await raw.next()).toMatchObject({ invocationId: "a", error: "Invocation ID 'a' is already in use." });
  expect(await raw.next()).toMatchObject({ invocationId: "c", error: expect.stringContaining("raise maxStreams") });
  raw.send({ type: 5, invocationId: "a" });
  await raw.next();
  raw.send(idle("d"), invocation("e", "echo", 1));
  expect(await raw.next()).toMatchObject({ invocationId: "e" });
});

test("maxGroups and maxPendingResults fail the operation and keep the connection", async () => {
  const { raw, server } = await start({ maxGroups: 1, maxPendingResults: 1 });
  raw.send(...["a", "a", "b"].map((name, n) => invocation(`${n}`, "join", name)));
  expect([(await raw.next()).error, (await raw.next()).error]).toEqual([undefined, undefined]);
  expect((await raw.next()).error).toContain("raise maxGroups");
  const [{ connectionId }] = await server.hub(guarded).groups.members("a");
  const { confirm } = server.hub(guarded).clients.client(connectionId);
  void confirm();
  await expect(confirm()).rejects.toThrow("raise maxPendingResults");
});

test("maxPendingNegotiations and maxConnections answer 503", async () => {
  const { url } = await start({ maxPendingNegotiations: 1, maxConnections: 3 });
  const refusal = async () => {
    const response = await fetch(`${url}/negotiate`, { method: "POST" });
    return `${response.status} ${await response.text()}`;
  };
  const { connectionToken } = await negotiate(url);
  expect(await refusal()).toMatch(/^503 .*raise maxPendingNegotiations/);
  await rawClient(`${url}?id=${connectionToken}`);
  await rawClient(url);
  expect(await refusal()).toMatch(/^503 .*raise maxConnections/);
  await expect(rawClient(url)).rejects.toThrow("503");
});

test.each([{ type: 6 }, { type: 99 }, { type: 2, invocationId: "none", item: 1 }])(
  "the rate limit counts %j",
  async (message) => {
    const { raw } = await start({ rateLimit: { messagesPerSecond: 0.001, burst: 5 } });
    raw.send(...range(4).map(() => message), invocation("1", "echo", 1));
    expect(await raw.next()).toMatchObject({ result: 1 });
    raw.send(message);
    expect(await raw.next()).toMatchObject({ type: 7, error: expect.stringContaining("raise rateLimit") });
  },
);

test("nesting is limited, and __proto__ is only data", async () => {
  const { raw } = await start({ maxDepth: 5 });
  raw.ws.send(
    '{"type":1,"invocationId":"1","target":"echo","arguments":[{"__proto__":{"admin":1}}],"__proto__":{"type":7}}\x1e',
  );
  expect(JSON.stringify((await raw.next()).result)).toBe('{"__proto__":{"admin":1}}');
  expect(({} as any).admin).toBeUndefined();
  raw.send(invocation("2", "echo", [[[[]]]]));
  expect(await raw.next()).toMatchObject({ type: 7, error: expect.stringContaining("raise maxDepth") });
});

test("with compression, a broadcast is compressed once for all who offer it", async () => {
  const { url, raw, server } = await start({ compression: true });
  const others = [
    await rawClient(url),
    await rawClient(url, { perMessageDeflate: false }),
    await rawClient(url, { perMessageDeflate: { serverMaxWindowBits: 9 } }),
  ];
  // A frame is compressed where it is made from bytes, which nothing else does once the clients are connected.
  const compressed = vi.spyOn(SharedFrame, "of");
  onTestFinished(() => compressed.mockRestore());
  for (const text of ["news ".repeat(2000), "more ".repeat(2000)]) {
    server.hub(guarded).clients.all.news(text);
    for (const client of [raw, ...others]) expect((await client.next()).arguments).toEqual([text]);
  }
  expect(compressed).toHaveBeenCalledTimes(2);
  const [first] = compressed.mock.calls[0];
  expect(first.length).toBeLessThan(126);
  expect(inflateRawSync(first, { finishFlush: constants.Z_SYNC_FLUSH }).length).toBeGreaterThan(10_000);
});

test("a small frame that inflates beyond maxFrameBytes closes its connection with the reason", async () => {
  const { raw, server } = await start({ compression: true, maxFrameBytes: 100_000 });
  expect(raw.ws.extensions).toBe("permessage-deflate");
  raw.ws.send(record({ type: 6 }).repeat(100_000));
  expect(await raw.next()).toMatchObject({ type: 7, error: expect.stringContaining("raise maxFrameBytes") });
  expect(server.stats().bytesReceived).toBe(0);
});
