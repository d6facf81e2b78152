import { setImmediate as turn } from "node:timers/promises";
import { contract, event, method } from "hubwire";
import { type Disconnect, implement, type ServerOptions } from "hubwire/server";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { AsyncQueue, range, take } from "../support/async.js";
import { drivers, PAIRS } from "../support/drivers.js";
import { negotiate, rawClient, record } from "../support/raw.js";
import { serve } from "../support/serve.js";

const feed = contract("Feed", {
  server: { ping: method() },
  client: {
    bulk: event({ args: [z.int(), z.string()] }),
    price: event({ args: [z.int()], whenSlow: "latest" }),
    cursor: event({ args: [z.int()], whenSlow: "skip" }),
  },
});
const BLOCK = "x".repeat(100_000);

async function start(options?: ServerOptions) {
  const ends = new AsyncQueue<Disconnect>();
  const hub = implement(feed, { ping() {} }, { onDisconnected: (_call, disconnect) => ends.put(disconnect) });
  const served = await serve(hub, { closeTimeoutMs: 20_000, ...options });
  const { all } = served.server.hub(feed).clients;
  /** Sends until the kernel's buffers are full and the server holds a backlog. Gives the number of messages. */
  async function clog() {
    let sent = 0;
    for (; served.server.stats().largestBacklogBytes < 500_000; await turn()) all.bulk(sent++, BLOCK);
    return sent;
  }
  return { ...served, all, ends, clog };
}

async function untilClose(raw: Awaited<ReturnType<typeof rawClient>>) {
  const numbers: number[] = [];
  for (let message = await raw.next(); ; message = await raw.next()) {
    if (message.type === 7) return { numbers, close: message };
    numbers.push(message.arguments[0]);
  }
}

test("a client that stops reading delays nobody, and is closed with the reason at the hard limit", async () => {
  const { url, all, ends, server, client } = await start({ hardLimitBytes: 2_000_000 });
  const stuck = await rawClient(url);
  stuck.ws.pause();
  const heard = new AsyncQueue<number>();
  await client({ handlers: { bulk: (n) => heard.put(n) } }).start();
  for (let n = 0; server.stats().slowClientsClosed === 0; n++) {
    all.bulk(n, BLOCK);
    expect(await heard.take()).toBe(n);
  }
  expect(await ends.take()).toMatchObject({ reason: "slow" });
  stuck.ws.resume();
  const { numbers, close } = await untilClose(stuck);
  expect(numbers).toEqual(range(numbers.length));
  expect(close).toEqual({ type: 7, error: expect.stringContaining("raise hardLimitBytes"), allowReconnect: true });
});

test("a client that takes nothing of its backlog is closed after the send timeout", async () => {
  const { url, clog, ends } = await start({ sendTimeoutMs: 1500 });
  const stuck = await rawClient(url);
  stuck.ws.pause();
  await clog();
  expect(await ends.take()).toMatchObject({ reason: "slow" });
  stuck.ws.resume();
  expect((await untilClose(stuck)).close.error).toContain("took nothing for 1500 ms");
});

test.each(["ServerSentEvents", "LongPolling"])("a client on %s that stops reading is closed too", async (transport) => {
  const { url, all, ends, server } = await start({ hardLimitBytes: 2_000_000, closeTimeoutMs: 200 });
  const link = `${url}?id=${(await negotiate(url)).connectionToken}`;
  const unread = await fetch(link, { headers: transport === "LongPolling" ? {} : { accept: "text/event-stream" } });
  await fetch(link, { method: "POST", body: record({ protocol: "json", version: 1 }) });
  for (let n = 0; server.stats().slowClientsClosed === 0; await turn()) all.bulk(n++, BLOCK);
  expect(await ends.take()).toMatchObject({ reason: "slow" });
  await expect.poll(() => server.stats().connections).toBe(0);
  expect(unread.status).toBe(200);
});

test("a client that reads but never acknowledges is closed at the hard limit", async () => {
  const { url, all, ends } = await start({ hardLimitBytes: 1_000_000 });
  const { connectionToken } = await negotiate(url, "negotiateVersion=1&useStatefulReconnect=true");
  const raw = await rawClient(`${url}?id=${connectionToken}`, { version: 2 });
  raw.send({ type: 6 });
  for (const n of range(10)) {
    all.bulk(n, BLOCK);
    expect((await raw.next()).type).toBe(1);
  }
  expect(await ends.take()).toMatchObject({ reason: "slow" });
});

test.each(PAIRS.flatMap((pair) => [drivers.ours, drivers.stock11].map((driver) => ({ ...pair, driver }))))(
  "$driver.name on $transport in $protocol survives a burst of 100 messages of 100 KB",
  async ({ driver, ...pair }) => {
    const { url, all } = await start({ closeTimeoutMs: 1000 });
    const heard = new AsyncQueue<number>();
    const handlers = { bulk: (n, text) => heard.put(text === BLOCK ? n : -1) };
    const client = await driver.open(url, { ...pair, contract: feed, handlers, statefulReconnect: true });
    onTestFinished(() => client.close());
    for (const n of range(100)) all.bulk(n, BLOCK);
    expect(await take(heard, 100)).toEqual(range(100));
    await client.invoke("ping");
  },
);

test("a laggard gets only the latest of one event and none of another, a healthy client all, and drops are counted", async () => {
  const { url, all, clog, server } = await start();
  const laggard = await rawClient(url);
  laggard.ws.pause();
  const bulk = await clog();
  const healthy = await rawClient(url);
  for (const n of range(5000)) {
    all.price(n);
    all.cursor(n);
  }
  expect(await take(healthy.messages, 10_000)).toHaveLength(10_000);
  expect(server.stats().messagesDropped).toBe(9999);

  laggard.ws.resume();
  await take(laggard.messages, bulk);
  expect(await laggard.next()).toMatchObject({ target: "price", arguments: [4999] });
  all.cursor(-1);
  expect(await laggard.next()).toMatchObject({ target: "cursor", arguments: [-1] });
});
