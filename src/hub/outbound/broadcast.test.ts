import { contract, event, typed } from "hubwire";
import { implement } from "hubwire/server";
import { expect, onTestFinished, test, vi } from "vitest";
import { AsyncQueue, range, take } from "../../../test/support/async.js";
import { rawClient } from "../../../test/support/raw.js";
import { serve } from "../../../test/support/serve.js";
import { json } from "../../protocol/json.js";
import { messagePack } from "../../protocol/messagepack.js";
import { SharedFrame } from "../../transport/links/shared-frame.js";
import type { Backplane } from "../routing/router.js";

const feed = contract("Feed", { client: { tick: event({ args: [typed<unknown>()] }) } });

async function audience(size: number) {
  const ids: string[] = [];
  const { server, url, client } = await serve(
    implement(feed, {}, { onConnected: (call) => ids.push(call.connection.id) }),
  );
  const listeners: Awaited<ReturnType<typeof rawClient>>[] = [];
  for (const _ of range(size)) listeners.push(await rawClient(url));
  onTestFinished(() => void vi.restoreAllMocks());
  return { server, client, ids, listeners, clients: server.hub(feed).clients };
}

const heard = async (listener, count: number) => (await take<any>(listener.messages, count)).map((m) => m.arguments[0]);

test("a turn's broadcasts are encoded once each, and reach every socket in one shared frame and one write", async () => {
  const { server, clients, listeners } = await audience(10);
  const encode = vi.spyOn(json, "encode");
  const frame = vi.spyOn(SharedFrame.prototype, "webSocketFrame", "get");
  for (const n of range(20)) clients.all.tick(n);
  for (const listener of listeners) {
    expect(await heard(listener, 20)).toEqual(range(20));
    expect(listener.frames.slice(1)).toHaveLength(1);
  }
  expect(encode).toHaveBeenCalledTimes(20);
  expect(new Set(frame.mock.results.map(({ value }) => value)).size).toBe(1);
  expect(server.stats()).toMatchObject({ writes: 10, messagesSent: 200 });
});

test("connections that are sent different messages each get their own, still in one write", async () => {
  const { server, clients, listeners, ids } = await audience(3);
  clients.all.tick("a");
  clients.client(ids[0]).tick("b");
  clients.allExcept(ids[1]).tick("c");
  clients.all.tick("d");
  expect(await heard(listeners[0], 4)).toEqual(["a", "b", "c", "d"]);
  expect(await heard(listeners[1], 2)).toEqual(["a", "d"]);
  expect(await heard(listeners[2], 3)).toEqual(["a", "c", "d"]);
  expect(server.stats().writes).toBe(3);
});

test("a broadcast is encoded once for each encoding, as it was when it was sent", async () => {
  const { client, clients, listeners } = await audience(2);
  const ticks = new AsyncQueue();
  for (const transport of ["WebSockets", "LongPolling"] as const) {
    await client({ protocol: messagePack, transports: [transport], handlers: { tick: (n) => ticks.put(n) } }).start();
  }
  const encoders = [vi.spyOn(json, "encode"), vi.spyOn(messagePack, "encode")];
  const value = { n: 1 };
  clients.all.tick(value);
  value.n = 2;
  expect(encoders.map((encode) => encode.mock.calls.length)).toEqual([1, 1]);
  expect([...(await take(ticks, 2)), ...(await heard(listeners[0], 1))]).toEqual([{ n: 1 }, { n: 1 }, { n: 1 }]);
});

test.each([0, 80, 90, 65_400, 65_600, 300_000])("a message of about %i bytes is framed whole", async (size) => {
  const { clients, listeners } = await audience(1);
  clients.all.tick("é".repeat(size / 2));
  expect(await heard(listeners[0], 1)).toEqual(["é".repeat(size / 2)]);
});

test("an event can be passed on as a callback, and a name of the wrong type is refused", async () => {
  const { clients, listeners } = await audience(1);
  await Promise.resolve("later").then(clients.all.tick);
  expect(await heard(listeners[0], 1)).toEqual(["later"]);
  expect(() => clients.user(7 as any)).toThrow("user ids are strings, not number");
});

test("sends and group changes go through the backplane, which can have the bytes for any codec", async () => {
  const carried: unknown[] = [];
  const shouting = { ...json, encode: (message) => JSON.stringify(message).toUpperCase() };
  const backplane: Backplane = {
    "~backplane": true,
    open: (hub, local) =>
      Object.assign(Object.create(local), {
        send(target, outgoing) {
          const sizes = [json, messagePack].map((codec) => outgoing.alone(codec).bytes.length);
          carried.push([hub, target.kind, ...sizes, String(outgoing.alone(shouting).bytes)]);
        },
        join: async (...change) => void carried.push(change),
      }),
  };
  const { server } = await serve(implement(feed, {}), { backplane });
  server.hub(feed).clients.group("g").tick(1);
  await server.hub(feed).groups.add("elsewhere", "g");
  expect(carried).toEqual([
    ["Feed", "groups", 43, 13, '{"TYPE":1,"TARGET":"TICK","ARGUMENTS":[1]}'],
    ["elsewhere", "g"],
  ]);
});
