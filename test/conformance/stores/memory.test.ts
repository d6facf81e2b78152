import { memoryStore } from "hubwire/server";
import { expect, onTestFinished, test, vi } from "vitest";
import { range } from "../../support/async.js";
import { testStore } from "./suite.js";

testStore("memory", () => {
  let store = memoryStore();
  return { open: () => store, wipe: () => (store = memoryStore()) };
});

const FOR_EVER = { count: Infinity, ageMs: Infinity };
const ALL = { count: 1e6, length: Infinity };

test("past its limit, the busiest topic loses its oldest values and a quiet one keeps all", async () => {
  const store = memoryStore({ maxBytes: 100_000 });
  await store.append("quiet", ["1", "2"], FOR_EVER);
  for (const n of range(5000)) await store.append("busy", [`${n}`.padEnd(100)], FOR_EVER);
  const busy = await store.read("busy", 0, ALL);
  expect(store.usage.bytes).toBeLessThanOrEqual(100_000);
  expect(busy.values.at(-1)).toMatch(/^4999/);
  expect(store.usage.evicted).toBe(busy.first - 1);
  expect((await store.read("quiet", 0, ALL)).values).toEqual(["1", "2"]);
});

test("the limit also holds against many small topics", async () => {
  const store = memoryStore({ maxBytes: 100_000 });
  for (const n of range(5000)) await store.append(`topic ${n}`, ["1"], FOR_EVER);
  expect(store.usage.bytes).toBeLessThanOrEqual(100_000);
  expect(store.usage.topics).toBeGreaterThan(100);
});

test("a topic vanishes once it has no listener and nothing retained, without being read", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const store = memoryStore();
  const stop = await store.listen("live", () => {});
  await store.append("live", ["1"], { count: 0, ageMs: Infinity });
  await store.append("brief", ["1"], { count: 10, ageMs: 12_000 });
  await store.read("never written", 0, ALL);
  expect(store.usage.topics).toBe(2);
  stop();
  vi.advanceTimersByTime(20_000);
  expect(store.usage).toEqual({ topics: 0, bytes: 0, evicted: 0 });
  expect(vi.getTimerCount()).toBe(0);
});
