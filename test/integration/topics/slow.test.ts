import { expect, test } from "vitest";
import { range, take } from "../../support/async.js";
import { rawClient } from "../../support/raw.js";
import { serveNews, subscribing } from "./news.js";

const block = (n: number) => `${n}`.padEnd(50_000);

test("a subscriber that stops reading holds a small backlog, delays nobody and loses nothing", async () => {
  const { url, topic, server, client } = await serveNews({ server: { sendTimeoutMs: Infinity } });
  const stuck = await rawClient(url);
  stuck.send(subscribing("1", "texts", null));
  await stuck.next();
  stuck.ws.pause();
  const quick = client({ statefulReconnect: false }).server.texts();
  let largest = 0;
  for (const n of range(400)) {
    await topic("texts").publish(block(n));
    expect(Number(await take(quick, 1))).toBe(n);
    largest = Math.max(largest, server.stats().largestBacklogBytes);
  }
  expect(largest).toBeGreaterThan(0);
  expect(largest).toBeLessThan(300_000);
  stuck.ws.resume();
  const numbers: number[] = [];
  while (numbers.length < 400) numbers.push(...(await stuck.next()).item.values.map(Number));
  expect(numbers).toEqual(range(400));
});

test("subscriptions that catch up together do not push their connection over its hard limit", async () => {
  const { topic, server, client } = await serveNews({ server: { hardLimitBytes: 1_000_000 } });
  await topic("texts").publishMany(range(3).map(block));
  const hub = client({ retry: [] });
  for (const values of range(100).map(() => hub.server.texts()))
    expect((await take(values, 3)).map(Number)).toEqual([0, 1, 2]);
  expect(server.stats().slowClientsClosed).toBe(0);
});
