import { expect, onTestFinished, test, vi } from "vitest";
import { relay, startRelay } from "../../../test/faults/relay.js";
import { AsyncQueue } from "../../../test/support/async.js";
import { negotiate, rawClient } from "../../../test/support/raw.js";
import { open } from "../../../test/support/serve.js";
import { RateLimiter } from "./rate-limiter.js";

/** Stops the meter's clock, and no timer. */
function stopTheClock(): (seconds: number) => void {
  let now = 0;
  const spy = vi.spyOn(performance, "now").mockImplementation(() => now);
  onTestFinished(() => spy.mockRestore());
  return (seconds) => {
    now += seconds * 1000;
  };
}

function expectRoomFor(meter: RateLimiter, messages: number): void {
  for (let n = 0; n < messages; n++) meter.count();
  expect(() => meter.count()).toThrow("raise rateLimit");
}

test("a client that only listens may acknowledge as often as it is sent something", async () => {
  const { client, everyone, connections } = await startRelay({ rateLimit: { messagesPerSecond: 0.001, burst: 5 } });
  const heard = new AsyncQueue<number>();
  const listener = client({ handlers: { down: (n) => heard.put(n) }, retry: [] });
  listener.watch(({ status }) => status === "closed" && heard.end());
  await listener.server.double(1);
  for (let n = 0; n < 20; n++) {
    everyone.down(n, "x".repeat(50_000));
    expect(await heard.take()).toBe(n);
  }
  expect(await listener.server.double(2)).toBe(4);
  expect(connections).toHaveLength(1);
});

test("acknowledgements that free nothing count", async () => {
  const { url } = await startRelay({ rateLimit: { messagesPerSecond: 0.001, burst: 5 } });
  const { connectionToken } = await negotiate(url, "negotiateVersion=1&useStatefulReconnect=true");
  const raw = await rawClient(`${url}?id=${connectionToken}`, { version: 2 });
  raw.send({ type: 6 });
  expect(await raw.next()).toMatchObject({ target: "hello" });
  raw.send(...Array.from({ length: 6 }, (_, n) => ({ type: 8, sequenceId: n + 1 })));
  expect(await raw.next()).toMatchObject({ type: 7, error: expect.stringContaining("raise rateLimit") });
});

test("a client within the rate may replay what a dead socket swallowed", async () => {
  const principal = stopTheClock();
  const { proxy, proxied, ups } = await startRelay({ rateLimit: { messagesPerSecond: 10 } });
  const { server } = open(relay, proxied, { retry: [] });
  await server.double(1);
  proxy.stall();
  for (let n = 0; n < 30; n++) await server.up(n, "");
  principal(3);
  proxy.cut();
  expect(await server.double(2)).toBe(4);
  expect(ups).toHaveLength(30);
});

test.each([
  ["an idle spell earns only a burst", 3, 0, 5],
  ["an excused silence earns all of its time", 3, 1, 35],
  ["excusing it again earns nothing", 3, 10, 35],
  ["no silence earns more than the longest", 3600, 10, 455],
])("%s", (_name, seconds, excuses, room) => {
  const principal = stopTheClock();
  const meter = new RateLimiter({ messagesPerSecond: 10, burst: 5 }, 45_000);
  principal(seconds);
  for (let n = 0; n < excuses; n++) meter.allowForDelay();
  expectRoomFor(meter, room);
});
