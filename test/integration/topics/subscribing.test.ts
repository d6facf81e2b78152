import { contract, type Start, subscription } from "hubwire";
import { connectModules, type TopicIterator } from "hubwire/client";
import { createServer, implement } from "hubwire/server";
import { testHub } from "hubwire/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { collect, failure, range, take } from "../../support/async.js";
import { startProxy } from "../../support/proxy.js";
import { recordingLogger, serve } from "../../support/serve.js";
import { behindProxy, news, serveNews } from "./news.js";

test.each<[string, Start | undefined, number[]]>([
  ["all that is retained", undefined, [3, 4, 5, 6]],
  ["the last two", { last: 2 }, [4, 5, 6]],
  ["more than there are", { last: 50 }, [3, 4, 5, 6]],
  ["the last none", { last: 0 }, [6]],
  ["now", "now", [6]],
])("a subscriber starts from %s", async (_name, from, expected) => {
  const { client, topic } = await serveNews({ topic: { retain: { count: 3 } } });
  await topic("a").publishMany([1, 2, 3, 4, 5]);
  const values = client().server.follow("a", { from });
  await values.ready;
  const last = await topic("a").publish(6);
  expect(await take(values, expected.length)).toEqual(expected);
  expect(values.position).toEqual(last);
});

test("another client goes on from the last value that was read, not the last that was received", async () => {
  const { client, topic } = await serveNews();
  await topic("a").publishMany([1, 2, 3, 4]);
  const first = client().server.follow("a");
  expect(await take(first, 2)).toEqual([1, 2]);
  expect(await take(client().server.follow("a", { from: first.position }), 2)).toEqual([3, 4]);
});

test("the start follows an optional argument that was left out", async () => {
  const { client, topic } = await serveNews();
  await topic("texts").publishMany(["a", "b"]);
  expect(await take(client().server.texts(undefined, { from: { last: 1 } }), 1)).toEqual(["b"]);
});

test.each<unknown>(["then", 3, {}, { last: -1 }, { last: 1.5 }, { epoch: "e" }, { epoch: 1, offset: 1 }])(
  "the start %j is refused before the handler runs",
  async (from) => {
    const { client, admit } = await serveNews();
    const values = client().server.follow("a", { from: from as Start });
    expect(await failure(values.next())).toMatchObject({
      code: "INVALID_ARGUMENT",
      message: expect.stringContaining("starting position"),
    });
    expect(admit).not.toHaveBeenCalled();
  },
);

test("a handler that returns no topic fails its call, and the log says what to return", async () => {
  const wrong = async function* () {};
  const { client, log } = await serve(implement(news, { follow: wrong, texts: wrong, hold() {} } as never));
  await failure(client().server.follow("a").next());
  expect(log.at("error")[0].details.err.message).toContain("must return a server.topic(name)");
});

test("a value that the contract refuses ends the subscription after those before it", async () => {
  const { client, topic, server } = await serveNews();
  await topic("a").publishMany([1, "two", 3]);
  const values = client().server.follow("a");
  expect(await take(values, 1)).toEqual([1]);
  expect(await failure(values.next())).toMatchObject({ code: "INVALID_VALUE" });
  await expect.poll(() => server.stats().subscribers).toBe(0);
});

test("an asynchronous schema keeps the order, also for reads that are not awaited in turn", async () => {
  const slow = z.int().refine(async (n) => {
    for (let ticks = 0; ticks < 50 - 10 * n; ticks++) await undefined;
    return true;
  });
  const slowly = contract("Slowly", { server: { follow: subscription({ yields: slow }) } });
  await using hub = testHub(implement(slowly, { follow: () => topic }));
  const topic: ReturnType<typeof hub.server.topic<number>> = hub.server.topic("a", { schema: slow });
  const positions = await Promise.all(range(5).map((n) => topic.publish(n)));
  expect(positions.map(({ offset }) => offset)).toEqual([1, 2, 3, 4, 5]);
  const values = (await hub.connect()).server.follow();
  const read = await Promise.all(range(5).map(() => values.next()));
  expect(read.map(({ value }) => value)).toEqual(range(5));
  expect(values.position).toEqual(positions[4]);
});

test("nothing is left after a break, an abort and a close", async () => {
  const { client, topic, server } = await serveNews();
  await topic("a").publish(1);
  const [hub, aborter] = [client(), new AbortController()];
  const all = [hub.server.follow("a"), hub.server.follow("b", { signal: aborter.signal }), hub.server.follow("b")];
  await Promise.all(all.map(({ ready }) => ready));
  expect(server.stats()).toMatchObject({ topics: 2, subscribers: 3, openStreams: 3 });
  for await (const _ of all[0]) break;
  const [aborted, closed] = [failure(all[1].next()), collect(all[2])];
  aborter.abort("Enough.");
  expect(await aborted).toBe("Enough.");
  await expect.poll(() => server.stats()).toMatchObject({ topics: 1, subscribers: 1, openStreams: 1 });
  await hub.close();
  expect(await closed).toEqual([]);
  await expect.poll(() => server.stats()).toMatchObject({ topics: 0, subscribers: 0, openStreams: 0, backlogBytes: 0 });
});

test("one that is made in onConnected can be awaited there, and outlives that connection", async () => {
  const { port, topic, admit } = await serveNews();
  let values: TopicIterator<number> | undefined;
  const { client, away } = await behindProxy(port, {
    onConnected({ server }) {
      values ??= server.follow("a", { from: "now" });
      return values.ready;
    },
  });
  await client.start();
  await away(() => topic("a").publishMany([1, 2]));
  expect(await take(values!, 2)).toEqual([1, 2]);
  expect(admit).toHaveBeenCalledTimes(2);
});

test("a module's subscription resumes, and ends with its module alone", async () => {
  const feed = (name: string) => contract(name, { server: { follow: subscription({ yields: z.int() }) } });
  const feeds = [feed("A"), feed("B")];
  const server = createServer({ logger: recordingLogger(), drainTimeoutMs: 0 });
  const topic = server.topic<number>("a");
  server.map(
    "/app",
    feeds.map((each) => implement(each, { follow: () => topic })),
  );
  onTestFinished(() => server.close());
  const proxy = await startProxy((await server.listen()).port);
  const options = { retry: () => 5, statefulReconnect: false, logger: recordingLogger() };
  const app = connectModules(`http://127.0.0.1:${proxy.port}/app`, options);
  const [a, b] = feeds.map((each) => app.use(each));
  onTestFinished(() => b.close());
  const [first, second] = [a.server.follow(), b.server.follow()];
  await Promise.all([first.ready, second.ready]);
  proxy.cut();
  await topic.publish(1);
  expect(await take(first, 1)).toEqual([1]);
  await a.close();
  await topic.publish(2);
  expect(await collect(first)).toEqual([]);
  expect(await take(second, 2)).toEqual([1, 2]);
});

test("under testHub with fake timers, values flow and age by the fake clock", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const server = createServer();
  const topic = server.topic<any>("a", { retain: { ageMs: 60_000 } });
  await using hub = testHub(implement(news, { follow: () => topic, texts: () => topic, hold() {} }), server);
  const ann = await hub.connect();
  const onGap = vi.fn();
  const values = ann.server.follow("a", { onGap });
  await values.ready;
  await topic.publish(1);
  expect(await take(values, 1)).toEqual([1]);
  ann.drop({ resume: false });
  await topic.publish(2);
  await vi.advanceTimersByTimeAsync(40_000);
  await topic.publish(3);
  await vi.advanceTimersByTimeAsync(40_000);
  await ann.restore();
  expect(await take(values, 1)).toEqual([3]);
  expect(onGap.mock.calls).toEqual([[{ missed: 1 }]]);
});
