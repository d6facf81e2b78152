import { contract, type InboxNotification, inboxContract, subscription, typed } from "hubwire";
import { messagePack } from "hubwire/messagepack";
import { createServer, type InboxOptions, implement, memoryStore } from "hubwire/server";
import { testHub } from "hubwire/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { failure, range, take } from "../../../test/support/async.js";
import { recordingLogger } from "../../../test/support/serve.js";

const alerts = inboxContract("Alerts", z.string());
const valuesOf = (notifications: InboxNotification[]) => notifications.map(({ value }) => value);

function start(options: InboxOptions<z.ZodString> = {}, store = memoryStore()) {
  const server = createServer({ store, logger: recordingLogger() });
  const inbox = server.inbox(alerts, options);
  const hub = testHub(inbox.hub, server);
  onTestFinished(() => hub.close());
  return {
    server,
    inbox,
    hub,
    device: (id: string) => hub.connect({ user: { id } }),
    send: (id: string, values: Iterable<unknown>) => Promise.all([...values].map((v) => inbox.send(id, `${v}`))),
  };
}

test("someone who was offline gets what came meanwhile, once", async () => {
  const { device, send } = start();
  const [id] = await send("ann", "a");
  const ann = await device("ann");
  const notifications = ann.server.notifications();
  expect(await take(notifications, 1)).toEqual([{ id, sentAt: expect.any(Date), read: false, value: "a" }]);
  ann.drop({ resume: false });
  await send("ann", "bc");
  await ann.restore();
  await send("ann", "d");
  expect(valuesOf(await take(notifications, 3))).toEqual(["b", "c", "d"]);
});

test("each device gets a notification, and its count follows what another marks", async () => {
  const { device, send, server, inbox } = start();
  const [phone, laptop] = [await device("ann"), await device("ann")];
  const feeds = [phone.server.notifications(), laptop.server.notifications()];
  const counts = [phone.server.unread(), laptop.server.unread()];
  const shown = (count: number) => expect.poll(() => counts.map(({ value }) => value)).toEqual([count, count]);
  await shown(0);
  const ids = await send("ann", "abcde");
  for (const feed of feeds) expect(valuesOf(await take(feed, 5))).toEqual([..."abcde"]);
  await shown(5);
  await Promise.all([phone.server.markRead(ids[3]), laptop.server.markRead(ids[3])]);
  await shown(4);
  laptop.drop({ resume: false });
  await inbox.markAllRead("ann", ids[1]);
  await laptop.restore();
  await shown(2);
  await laptop.server.markAllRead();
  await shown(0);
  await send("ann", "f");
  await shown(1);
  await Promise.all([phone.close(), laptop.close()]);
  await expect.poll(() => server.stats()).toMatchObject({ topics: 0, subscribers: 0, openStreams: 0 });
});

test("a new device starts from the oldest unread one, also on a restarted server", async () => {
  const store = memoryStore();
  const old = start({}, store);
  const ids = await old.send("ann", "abc");
  for (const index of [0, 2]) await old.inbox.markRead("ann", ids[index]);
  await old.hub.close();
  const { server } = await start({}, store).device("ann");
  expect(await take(server.notifications(), 2)).toMatchObject([
    { value: "b", read: false },
    { value: "c", read: true },
  ]);
  expect(await take(server.notifications({ from: { last: 9 } }), 1)).toMatchObject([{ value: "a", read: true }]);
});

test("pages go from the newest back, undisturbed by what comes between them", async () => {
  const { device, send } = start();
  const { server } = await device("ann");
  expect(await server.list()).toEqual({ notifications: [], next: null });
  await send("ann", range(24));
  const first = await server.list();
  expect(valuesOf(first.notifications)).toEqual(range(20).map((n) => `${23 - n}`));
  await send("ann", "x");
  const second = await server.list(4, first.next!);
  expect([valuesOf(second.notifications), second.next]).toEqual([[..."3210"], null]);
  for (const call of [server.list(0), server.list(201), server.list(1, "junk"), server.markRead("junk")].map(failure))
    expect(await call).toMatchObject({ code: "INVALID_ARGUMENT" });
});

test("the largest page of the largest notifications fits a connection", async () => {
  const { device, send, inbox } = start();
  expect(await failure(inbox.send("ann", "x".repeat(2 ** 16)))).toMatchObject({ code: "MESSAGE_TOO_LARGE" });
  await send("ann", Array(200).fill("x".repeat(2 ** 16 - 30)));
  expect((await (await device("ann")).server.list(200)).notifications).toHaveLength(200);
});

test("only retained notifications are listed and counted, and marks last as long as they do", async () => {
  const { inbox, send } = start({ retain: { count: 3 } });
  for (const n of range(200)) await inbox.markRead("ann", (await send("ann", [n]))[0]);
  await send("ann", "a");
  expect(await inbox.list("ann")).toMatchObject({
    notifications: [{ value: "a", read: false }, { read: true }, { read: true }],
    next: null,
  });
  await send("ann", "bcde");
  expect(await inbox.unread("ann")).toBe(3);
});

test("the count falls when notifications pass their age, and old marks do not read new ones", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const { device, send, inbox } = start({ retain: { ageMs: 100_000 } });
  await send("bob", "a");
  await send("ann", "ab");
  const count = (await device("ann")).server.unread();
  expect(await take(count, 1)).toEqual([2]);
  await vi.advanceTimersByTimeAsync(90_000);
  await inbox.markAllRead("bob");
  await vi.advanceTimersByTimeAsync(70_000);
  expect(await take(count, 1)).toEqual([0]);
  await send("bob", "b");
  expect(await inbox.unread("bob")).toBe(1);
});

test("another user's ids and positions act only on the caller's own inbox", async () => {
  const { device, send, inbox } = start();
  const [id] = await send("ann", ["secret"]);
  const epoch = id.slice(0, id.lastIndexOf(":"));
  const { server } = await device("bob");
  await Promise.all([server.markRead(id), server.markAllRead(id), server.markAllRead(`${epoch}:999`)]);
  expect((await server.list(20, `${epoch}:2`)).notifications).toEqual([]);
  const notifications = server.notifications({ from: { epoch, offset: 0 }, onGap() {} });
  await send("bob", ["own"]);
  expect(await take(notifications, 1)).toMatchObject([{ value: "own", read: false }]);
  expect([await inbox.unread("ann"), await inbox.unread("bob")]).toEqual([1, 1]);
});

test("no topic's name, user's id or other inbox reaches an inbox", async () => {
  const { server, send, inbox } = start();
  const open = contract("Open", { server: { follow: subscription({ args: [z.string()], yields: typed() }) } });
  const hub = testHub(implement(open, { follow: (_call, name) => server.topic(name) }), server);
  onTestFinished(() => hub.close());
  const client = await hub.connect();
  await send("ann", ["secret"]);
  for (const name of ['["inbox","Alerts","ann"]', '"],["inbox","Alerts","ann', "inbox:Alerts:ann", "Ann", 'ann"]']) {
    await server.topic(name).publish("own");
    expect(await take(client.server.follow(name), 1)).toEqual(["own"]);
    expect(await inbox.unread(name)).toBe(0);
  }
  expect([await inbox.unread("ann"), await server.inbox(inboxContract("B", z.any())).unread("ann")]).toEqual([1, 0]);
});

test("an anonymous caller is refused, even where the hub lets anyone connect", async () => {
  expect(await failure(start().hub.connect())).toMatchObject({ code: "UNAUTHORIZED" });
  const { server } = await start({ authorize: () => true }).hub.connect();
  const calls = [server.list(), server.markRead("a:1"), server.markAllRead()];
  for (const call of [...calls, server.notifications().next(), server.unread().next()].map(failure))
    expect(await call).toMatchObject({ code: "UNAUTHORIZED" });
});

test("a bad notification, user or option is refused", async () => {
  const { inbox, server } = start();
  expect(await failure(inbox.send("ann", 5 as never))).toMatchObject({ code: "INVALID_VALUE" });
  expect(await failure(inbox.send(undefined as never, "a"))).toMatchObject({ code: "INVALID_ARGUMENT" });
  expect(() => server.inbox(alerts, { retian: {} } as never)).toThrow("retian");
  expect(await inbox.unread("ann")).toBe(0);
});

test.each([{}, { protocol: messagePack }])("rich and absent values arrive whole (%#)", async (options) => {
  const Bill = z.object({ dueAt: z.date(), cents: z.bigint() }).optional();
  const server = createServer();
  const inbox = server.inbox(inboxContract("Bills", Bill), { messagePackCase: "pascal" });
  await using hub = testHub(inbox.hub, server);
  const bills = [{ dueAt: new Date(5), cents: 2n ** 62n + 1n }, undefined];
  for (const bill of bills) await inbox.send("ann", bill);
  const ann = await hub.connect({ user: { id: "ann" }, ...options });
  expect(valuesOf(await take(ann.server.notifications(), 2))).toEqual(bills);
  expect(valuesOf((await ann.server.list()).notifications).reverse()).toEqual(bills);
});
