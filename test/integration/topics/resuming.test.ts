import { HubError } from "hubwire";
import { memoryStore } from "hubwire/server";
import { expect, test, vi } from "vitest";
import { deferred, failure, range, take } from "../../support/async.js";
import { behindProxy, serveNews } from "./news.js";

test("the handler runs again on each resume, and can refuse then", async () => {
  const { port, topic, admit } = await serveNews();
  const { client, away } = await behindProxy(port);
  const values = client.server.follow("a");
  await values.ready;
  await away(() => topic("a").publish(1));
  expect(await take(values, 1)).toEqual([1]);
  admit.mockRejectedValue(new HubError("BANNED", "Not any more."));
  await away(() => topic("a").publish(2));
  expect(await failure(values.next())).toMatchObject({ code: "BANNED" });
  expect(admit).toHaveBeenCalledTimes(3);
});

test("a connection that resumes keeps its stream, so the handler runs once", async () => {
  const { port, topic, admit } = await serveNews();
  const { client, proxy } = await behindProxy(port, { statefulReconnect: true });
  const values = client.server.follow("a");
  await values.ready;
  proxy.cut();
  await topic("a").publishMany([1, 2]);
  expect(await take(values, 2)).toEqual([1, 2]);
  expect(admit).toHaveBeenCalledTimes(1);
});

test("a gap is counted and reported in its place, and throws without onGap", async () => {
  const { port, topic, server } = await serveNews({ topic: { retain: { count: 2 } } });
  const { client, away } = await behindProxy(port);
  await topic("a").publish(1);
  const seen: unknown[] = [];
  const [lenient, strict] = [client.server.follow("a", { onGap: (gap) => seen.push(gap) }), client.server.follow("a")];
  await Promise.all([lenient.ready, strict.ready]);
  await away(() => topic("a").publishMany([2, 3, 4, 5, 6]));
  for await (const value of lenient) if (seen.push(value) === 4) break;
  expect(seen).toEqual([1, { missed: 3 }, 5, 6]);
  expect(await take(strict, 1)).toEqual([1]);
  expect(await failure(strict.next())).toMatchObject({ code: "GAP", data: { missed: 3 } });
  await expect.poll(() => server.stats().subscribers).toBe(0);
});

test.each([
  ["the same store goes on with no gap", true, []],
  ["a new store reports a gap of unknown size", false, [[{ missed: null }]]],
])("a restarted server with %s", async (_name, kept, gaps) => {
  const store = memoryStore();
  const old = await serveNews({ server: { store } });
  const { client, proxy } = await behindProxy(old.port);
  const onGap = vi.fn();
  const values = client.server.follow("a", { onGap });
  await old.topic("a").publishMany([1, 2]);
  expect(await take(values, 2)).toEqual([1, 2]);
  await old.server.close();
  const next = await serveNews({ server: kept ? { store } : {} });
  await next.topic("a").publishMany([3, 4, 5]);
  proxy.redirect(next.port);
  expect(await take(values, 3)).toEqual([3, 4, 5]);
  expect(onGap.mock.calls).toEqual(gaps);
});

test("a subscription that is made while the server drains goes on at the next one", async () => {
  const store = memoryStore();
  const [old, next] = [
    await serveNews({ server: { store, drainTimeoutMs: 20_000 } }),
    await serveNews({ server: { store } }),
  ];
  const { client, proxy } = await behindProxy(old.port);
  const held = deferred();
  old.hold.mockReturnValue(held.promise);
  const holding = client.server.hold();
  await expect.poll(() => old.hold).toHaveBeenCalled();
  const closing = old.server.close();
  const values = client.server.follow("a");
  await values.ready;
  proxy.redirect(next.port);
  held.resolve();
  await Promise.all([holding, closing]);
  await next.topic("a").publish(1);
  expect(await take(values, 1)).toEqual([1]);
});

test("an outage that fails waiting calls does not end a subscription", async () => {
  const { port, topic } = await serveNews();
  const { client, away } = await behindProxy(port, { waitTimeoutMs: 30, maxWaitingCalls: 1 });
  const all = [client.server.follow("a"), client.server.follow("a")];
  await Promise.all(all.map(({ ready }) => ready));
  await away(async () => {
    await expect.poll(() => client.state.status).toBe("reconnecting");
    expect(await failure(client.server.hold())).toMatchObject({ code: "TIMEOUT" });
    await topic("a").publish(1);
  });
  for (const values of all) expect(await take(values, 1)).toEqual([1]);
});

test("a stopped client's subscription waits for start, and one that gives up throws why", async () => {
  const { port, topic } = await serveNews();
  const { client, proxy } = await behindProxy(port, { retry: [] });
  const values = client.server.follow("a");
  await values.ready;
  await client.stop();
  await topic("a").publish(1);
  await client.start();
  expect(await take(values, 1)).toEqual([1]);
  proxy.cut();
  expect(await failure(values.next())).toBe((client.state as { error: Error }).error);
});

test("a full buffer leaves the topic, and comes back from its position once it is read", async () => {
  const { client, topic, server, admit } = await serveNews({ topic: { retain: { count: 10_000 } } });
  const values = client({ maxBufferedItems: 10 }).server.follow("a");
  await values.ready;
  await topic("a").publishMany(range(10));
  await expect.poll(() => server.stats().subscribers).toBe(0);
  await topic("a").publishMany(range(5000).slice(10));
  expect(await take(values, 5000)).toEqual(range(5000));
  expect(admit.mock.calls.length).toBeGreaterThan(1);
});

test("reads that wait together are all answered, however small the buffer", async () => {
  const { client, topic, server } = await serveNews();
  const values = client({ maxBufferedItems: 1 }).server.follow("a");
  await values.ready;
  const reads = [values.next(), values.next()];
  await topic("a").publish(1);
  await reads[0];
  await topic("a").publish(2);
  expect((await Promise.all(reads)).map(({ value }) => value)).toEqual([1, 2]);
  await values.return?.();
  await expect.poll(() => server.stats().subscribers).toBe(0);
}, 5000);
