import { HubError } from "hubwire";
import { createServer, memoryStore, type ServerOptions, type TopicOptions } from "hubwire/server";
import { expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { AsyncQueue, collect, deferred, failure, range, take } from "../../../test/support/async.js";
import { recordingLogger } from "../../../test/support/serve.js";

function start(options: ServerOptions = {}) {
  const log = recordingLogger();
  const server = createServer({ logger: log, ...options });
  onTestFinished(() => server.close());
  return { server, log };
}

test("history pages backwards and forwards, and says what is gone", async () => {
  const topic = start().server.topic<number>("a", { retain: { count: 5 } });
  const head = await topic.publishMany([1, 2, 3, 4, 5, 6, 7]);
  const at = (offset: number) => ({ ...head, offset });
  const read = async (options: Parameters<typeof topic.history>[0]) => {
    const { entries, gap } = await topic.history(options);
    return [entries.map(({ value }) => value), gap?.missed];
  };
  expect(await topic.history({ limit: 1 })).toEqual({ entries: [{ position: head, value: 7 }], head });
  expect(await read({ before: at(6), limit: 2 })).toEqual([[4, 5], undefined]);
  expect(await read({ before: at(4), limit: 2 })).toEqual([[3], undefined]);
  expect(await read({ before: at(2) })).toEqual([[], undefined]);
  expect(await read({ after: at(0), limit: 2 })).toEqual([[3, 4], 2]);
  expect(await read({ after: at(4), before: at(7) })).toEqual([[5, 6], undefined]);
  expect(await read({ after: head })).toEqual([[], undefined]);
  expect(await read({ after: { epoch: "lost", offset: 6 }, limit: 1 })).toEqual([[3], null]);
  expect(await read({ before: { epoch: "lost", offset: 6 } })).toEqual([[], null]);
  expect(await topic.publishMany([])).toEqual(head);
});

test("a refused value stores none of its batch, and those around it keep their order", async () => {
  const held = deferred<boolean>();
  const schema = z.int().refine(async (n) => (n === 1 ? held.promise : n > 0));
  const topic = start().server.topic("a", { schema });
  const all = [topic.publish(1), failure(topic.publishMany([2, -3])), topic.publish(4)];
  held.resolve(true);
  expect(await Promise.all(all)).toMatchObject([{ offset: 1 }, { code: "INVALID_VALUE" }, { offset: 2 }]);
  expect((await topic.history()).entries.map(({ value }) => value)).toEqual([1, 4]);
});

test("a schema's transform is applied once, on reading", async () => {
  const topic = start().server.topic("a", { schema: z.int().transform((n) => n * 2) });
  await topic.publish(1);
  expect([(await topic.history()).entries[0].value, await take(topic.subscribe(), 1)]).toEqual([2, [2]]);
});

test("a publish that fails and is not awaited is logged, and leaves no rejection unhandled", async () => {
  const { server, log } = start();
  const topic = server.topic("a", { schema: z.any().refine((value) => value !== 0), maxValueBytes: 10 });
  void topic.publish("ééééé");
  void topic.publish(new Map());
  await server.close();
  void topic.publish(0);
  await expect
    .poll(() => log.at("warn").map(({ details }) => details.err.code))
    .toEqual(["MESSAGE_TOO_LARGE", "INVALID_VALUE", "CLOSED"]);
});

test("bad names and options are refused by name", async () => {
  const { server } = start();
  for (const name of ["", "x".repeat(1025), 5]) expect(() => server.topic(name as string)).toThrow("A topic's name");
  const bad = {
    retain: [5, { count: -1 }, { ageMs: 0 }, { cuont: 1 }],
    schema: [{}],
    producer: [1],
    maxValueBytes: [0],
  };
  for (const [key, values] of Object.entries({ ...bad, keep: [1] }))
    for (const value of values) expect(() => server.topic("a", { [key]: value } as TopicOptions)).toThrow(key);
  const topic = server.topic("a");
  for (const key of ["from", "onGap", "form"]) expect(() => topic.subscribe({ [key]: 1 })).toThrow(key);
  for (const key of ["after", "before", "limit", "max"])
    await expect(topic.history({ [key]: -1 })).rejects.toThrow(key);
  await expect(topic.publishMany("ab" as never)).rejects.toThrow("an array");
});

test("the server's own subscribers each get a copy, and end when it closes", async () => {
  const { server } = start();
  const topic = server.topic<{ n: number }>("a");
  await topic.publish({ n: 1 });
  const [all, later] = [topic.subscribe(), topic.subscribe({ from: "now" })];
  await later.ready;
  await topic.publish({ n: 2 });
  (await take(later, 1))[0].n = 99;
  await server.close();
  expect([await collect(all), await collect(topic.subscribe())]).toEqual([[{ n: 1 }, { n: 2 }], []]);
  expect(server.stats()).toMatchObject({ topics: 0, subscribers: 0 });
});

test.each(["CONNECTION_LOST", "CLOSED"])("a signal whose reason is %s, as a call's can be, throws it", async (code) => {
  const { server } = start();
  const [aborter, reason] = [new AbortController(), new HubError(code, "Gone.")];
  const values = server.topic("a").subscribe({ signal: aborter.signal });
  await values.ready;
  const waiting = failure(values.next());
  aborter.abort(reason);
  expect(await waiting).toBe(reason);
  await expect.poll(() => server.stats().subscribers).toBe(0);
});

test("a topic that retains nothing still reaches its subscribers, and vanishes after them", async () => {
  const store = memoryStore();
  const topic = start({ store }).server.topic("a", { retain: { count: 0 } });
  const values = topic.subscribe();
  await values.ready;
  await topic.publishMany(range(5000));
  expect(await take(values, 5000)).toEqual(range(5000));
  await values.return?.();
  await expect.poll(() => store.usage).toMatchObject({ topics: 0, bytes: 0 });
});

test("one producer serves all subscribers, and the next waits until it has stopped", async () => {
  const { server } = start();
  const runs = new AsyncQueue<{ signal: AbortSignal; end(): void }>();
  let count = 0;
  const topic = server.topic<number>("a", {
    async producer(own, signal) {
      await own.publish(++count);
      await new Promise<void>((end) => runs.put({ signal, end }));
    },
  });
  await topic.publish(0);
  expect(count).toBe(0);
  const [ann, bob] = [topic.subscribe({ from: "now" }), topic.subscribe()];
  const first = await runs.take();
  expect([await take(ann, 1), await take(bob, 2)]).toEqual([[1], [0, 1]]);
  await ann.return?.();
  await expect.poll(() => server.stats().subscribers).toBe(1);
  expect(first.signal.aborted).toBe(false);
  await bob.return?.();
  await expect.poll(() => first.signal.aborted).toBe(true);

  const cy = topic.subscribe({ from: "now" });
  await topic.publish(await cy.ready.then(() => -1));
  expect([await take(cy, 1), count]).toEqual([[-1], 1]);
  first.end();
  expect(await take(cy, 1)).toEqual([2]);
  const second = await runs.take();
  second.signal.addEventListener("abort", second.end);
  await server.close();
  expect(second.signal.aborted).toBe(true);
});

test("a producer that throws is logged under its topic's name, and started again", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const { server, log } = start();
  const producer = vi.fn((topic) => topic.publish("up")).mockRejectedValueOnce(new Error("Down."));
  const values = server.topic("a", { producer }).subscribe();
  await vi.advanceTimersByTimeAsync(60_000);
  expect(await take(values, 1)).toEqual(["up"]);
  expect(producer).toHaveBeenCalledTimes(2);
  expect(log.at("error")).toMatchObject([{ details: { topic: "a", err: { message: "Down." } } }]);
});
