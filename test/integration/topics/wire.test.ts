import { HubConnectionBuilder, JsonHubProtocol, LogLevel } from "@microsoft/signalr";
import { MessagePackHubProtocol } from "@microsoft/signalr-protocol-msgpack";
import { contract, subscription } from "hubwire";
import { messagePack } from "hubwire/messagepack";
import { createServer, implement } from "hubwire/server";
import { testHub } from "hubwire/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { json } from "../../../src/protocol/json.js";
import { AsyncQueue, range, take } from "../../support/async.js";
import { rawClient } from "../../support/raw.js";
import { serveNews, subscribing } from "./news.js";

async function stock(url: string, protocol: JsonHubProtocol | MessagePackHubProtocol) {
  const builder = new HubConnectionBuilder().withUrl(url).withHubProtocol(protocol).configureLogging(LogLevel.None);
  const connection = builder.build();
  onTestFinished(() => connection.stop());
  await connection.start();
  return (...args: unknown[]) => {
    const items = new AsyncQueue<any>();
    const end = (error?: unknown) => items.end(error);
    connection.stream("follow", ...args).subscribe({ next: (item) => items.put(item), error: end, complete: end });
    return items;
  };
}

test.each([new JsonHubProtocol(), new MessagePackHubProtocol()])(
  "the stock client subscribes and resumes by hand in $name",
  async (protocol) => {
    const { url, topic } = await serveNews({ topic: { retain: { count: 2 } } });
    const items = (await stock(url, protocol))("a");
    expect(await items.take()).toEqual({ epoch: expect.any(String), offset: 0, values: [] });
    const position = await topic("a").publishMany([1, 2]);
    expect(await items.take()).toEqual({ ...position, values: [1, 2] });

    const follow = await stock(url, protocol);
    expect(await follow("a", position).take()).toEqual({ ...position, values: [] });
    const head = await topic("a").publishMany([3, 4, 5]);
    expect(await follow("a", position).take()).toEqual({ ...head, values: [4, 5], gap: { missed: 1 } });
    expect(await follow("a", { last: 1 }).take()).toEqual({ ...head, values: [5] });
    expect(await follow("a", null).take()).toEqual({ ...head, values: [4, 5] });
    expect(await follow("a", { ...head, offset: 99 }).take()).toMatchObject({ gap: { missed: null } });
    await expect(follow("a", "now", "more").take()).rejects.toThrow("3 argument(s)");
  },
);

test("under pascal case an item's keys are capitalized, and a position is read in either case", async () => {
  const { url, topic } = await serveNews({ topic: { retain: { count: 1 } }, hub: { messagePackCase: "pascal" } });
  const { epoch } = await topic("a").publishMany([1, 2, 3]);
  const items = (await stock(url, new MessagePackHubProtocol()))("a", { Epoch: epoch, Offset: 1 });
  expect(await items.take()).toEqual({ Epoch: epoch, Offset: 3, Values: [3], Gap: { Missed: 1 } });
});

test.each([
  ["JSON", undefined, "contract"],
  ["MessagePack", messagePack, "contract"],
  ["MessagePack in pascal case", messagePack, "pascal"],
] as const)(
  "dates, bytes and 64-bit integers arrive as they were published, in %s",
  async (_name, protocol, casing) => {
    const Scan = z.object({
      takenAt: z.date(),
      data: z.instanceof(Uint8Array),
      ids: z.array(z.bigint()),
      note: z.string(),
    });
    const scans = contract("Scans", { server: { follow: subscription({ yields: Scan }) } });
    const scan = (n: number) => ({
      takenAt: new Date(1e12 + n),
      data: new Uint8Array([n, 255]),
      ids: [2n ** 63n - 1n - BigInt(n), -(2n ** 63n), 1n],
      note: "~d1",
    });
    const server = createServer();
    const topic = server.topic("scans", { schema: Scan });
    await using hub = testHub(implement(scans, { follow: () => topic }, { messagePackCase: casing }), server);
    const client = await hub.connect({ ...(protocol && { protocol }), messagePackCase: casing });
    const from = await topic.publish(scan(0));
    await topic.publishMany([scan(1), scan(2)]);
    const both = [client.server.follow({ from }), client.server.follow({ from: { last: 2 } })];
    await Promise.all(both.map(({ ready }) => ready));
    await topic.publish(scan(3));
    for (const values of both) expect(await take(values, 3)).toEqual([1, 2, 3].map(scan));
    expect((await topic.history()).entries.map(({ value }) => value)).toEqual(range(4).map(scan));
  },
);

test("a value is encoded once for each encoding, whatever the subscribers' invocation ids", async () => {
  const { url, client, topic } = await serveNews();
  const clients = [client(), client(), client({ protocol: messagePack }), client({ protocol: messagePack })];
  const all = clients.flatMap((each) => range(12).map(() => each.server.texts()));
  const raw = await rawClient(url);
  const oddId = `"é😀${"x".repeat(300)}`;
  raw.send(subscribing(oddId, "texts", null));
  await Promise.all([raw.next(), ...all.map(({ ready }) => ready)]);
  const spies = [vi.spyOn(json, "encode"), vi.spyOn(messagePack, "encode")];
  onTestFinished(() => void vi.restoreAllMocks());
  // Near the size at which MessagePack's length prefix grows, so that a longer id can tip it over.
  const texts = range(40).map((n) => "é".padEnd(60 + n, "x"));
  for (const text of texts) {
    await topic("texts").publish(text);
    for (const values of all) expect(await take(values, 1)).toEqual([text]);
    expect(await raw.next()).toMatchObject({ invocationId: oddId, item: { values: [text] } });
  }
  for (const spy of spies) expect(spy.mock.calls.filter(([sent]) => "item" in sent && sent.item)).toHaveLength(40);
});

test("catching up goes in batches, which those who catch up together share", async () => {
  const { url, topic } = await serveNews({ topic: { retain: { count: 5000 } } });
  await topic("a").publishMany(range(5000));
  const raw = await rawClient(url);
  const encode = vi.spyOn(json, "encode");
  onTestFinished(() => encode.mockRestore());
  raw.send(subscribing("1", "follow", "a"), subscribing("2", "follow", "a"));
  const batches: Record<string, number[][]> = { 1: [], 2: [] };
  for (const _ of range(6)) await raw.next().then(({ invocationId, item }) => batches[invocationId].push(item.values));
  expect(batches[1].map(({ length }) => length)).toEqual([2000, 2000, 1000]);
  expect(batches[2].flat()).toEqual(range(5000));
  expect(encode.mock.calls.filter(([sent]) => "item" in sent && sent.item)).toHaveLength(3);
});

test("a subscription is read over plain HTTP, from a position, until the reader leaves", async () => {
  const { url, topic, server } = await serveNews({ hub: { httpStreams: true } });
  const get = (...args: unknown[]) => fetch(`${url}/stream/follow?args=${encodeURIComponent(JSON.stringify(args))}`);
  const from = await topic("a").publish(1);
  const head = await topic("a").publish(2);
  const lines = (await get("a", from)).body!.pipeThrough(new TextDecoderStream()).getReader();
  expect((await lines.read()).value).toBe(`${JSON.stringify({ ...head, values: [2] })}\n`);
  await topic("a").publish(3);
  expect(JSON.parse((await lines.read()).value!)).toMatchObject({ offset: 3, values: [3] });
  await lines.cancel();
  expect((await get("a", "never")).status).toBe(400);
  await expect.poll(() => server.stats()).toMatchObject({ topics: 0, subscribers: 0, connections: 0 });
});
