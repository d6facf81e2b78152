import { brokerBackplane, createServer, memoryBroker } from "hubwire/server";
import { expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { AsyncQueue, deferred, failure, range, take } from "../../support/async.js";
import { onEachBroker } from "../../support/brokers.js";
import { application, rooms, roomsHub } from "./rooms.js";

onEachBroker((newBroker) => {
  test("every target is reached once and in order, in both encodings, and other applications are not", async () => {
    const app = application(newBroker().broker);
    const [a, b, other] = [await app.node(), await app.node(), await application(newBroker().broker).node()];
    const [ann, bob, eve] = [await a.enter("ann"), await b.enter("bob", true), await other.enter("bob")];
    const cat = await b.enter("cat");
    for (const { id } of [ann, bob]) await a.groups.add(id, "ops");
    a.clients.all.said(1);
    a.clients.group("ops").said(2);
    a.clients.user("bob").said(3);
    a.clients.clients([ann.id, bob.id, cat.id]).said(4);
    a.clients.allExcept(bob.id).said(5);
    await a.groups.remove(bob.id, "ops");
    a.clients.group("ops").said(6);
    a.clients.all.said(7);
    expect(await take(ann.heard, 6)).toEqual([1, 2, 4, 5, 6, 7]);
    expect(await take(bob.heard, 5)).toEqual([1, 2, 3, 4, 7]);
    expect(await take(cat.heard, 4)).toEqual([1, 4, 5, 7]);
    other.clients.all.said("own");
    expect(await eve.heard.take()).toBe("own");
  });

  test("results, failures and limits come back from another server", async () => {
    const app = application(newBroker().broker);
    const [a, b] = [await app.node(), await app.node({ maxGroups: 1, maxPendingResults: 1 })];
    const bob = await b.enter("bob", true);
    const stuck = new AsyncQueue<void>();
    bob.client.on.confirm((text) => (text === "wait" ? new Promise(() => stuck.put()) : { text, at: new Date(5) }));
    const { confirm } = a.clients.client(bob.id);
    expect(await failure(confirm("wait", { timeoutMs: 50 }))).toMatchObject({ code: "TIMEOUT" });
    expect(await confirm("sure?")).toEqual({ text: "sure?", at: new Date(5) });
    await a.groups.add(bob.id, "one");
    expect(await failure(a.groups.add(bob.id, "two"))).toMatchObject({ code: "LIMIT_EXCEEDED" });
    const lost = failure(confirm("wait"));
    await take(stuck, 2);
    await a.connections.close(bob.id, "Bye.");
    expect(await lost).toMatchObject({ code: "CONNECTION_LOST" });
    for (const id of [bob.id, "nobody"]) {
      await a.groups.add(id, "ops");
      expect(await failure(a.clients.client(id).confirm("?"))).toMatchObject({ code: "NO_SUCH_CONNECTION" });
    }
  });

  test("a user on two servers comes online once and goes offline once", async () => {
    const app = application(newBroker().broker);
    const [a, b, watcher] = [await app.node(), await app.node(), app.worker().hub(rooms)];
    const events = new AsyncQueue<unknown>();
    watcher.users.watch((event) => events.put(event));
    watcher.groups.watch((event) => events.put(event));
    expect(await watcher.users.online()).toEqual([]);
    const [first] = [await a.enter("ann"), await b.enter("ann")];
    const group = 'a "b"\n{é}';
    await b.groups.add(first.id, group);
    const member = { connectionId: first.id, userId: "ann" };
    expect(await watcher.groups.members(group)).toEqual([member]);
    expect(await b.groups.of(first.id)).toEqual([group]);
    expect(await watcher.connections.count()).toBe(2);
    await watcher.users.close("ann");
    expect(await watcher.connections.list()).toEqual([]);
    expect(await take(events, 4)).toEqual([
      { type: "online", userId: "ann" },
      { type: "join", group, ...member },
      { type: "leave", group, ...member },
      { type: "offline", userId: "ann" },
    ]);
  });

  test("a server that is cut off loses its members and its task, and rebuilds on its return", async () => {
    const { broker, link: newLink } = newBroker();
    const [app, link] = [application(broker, 600), await newLink()];
    const a = await app.node();
    const b = await app.node({ backplane: app.backplane(link.broker) });
    const bob = await b.enter("bob");
    await b.groups.add(bob.id, "ops");
    const events = new AsyncQueue<string>();
    a.users.watch(({ type }) => events.put(type));
    a.groups.watch(({ type }) => events.put(type));
    const [held, asked, moved] = [deferred<AbortSignal>(), deferred(), deferred<boolean>()];
    const task = { name: "report", oneServer: true };
    const untilAborted = (signal: AbortSignal) => new Promise((end) => signal.addEventListener("abort", end));
    b.server.every(
      10,
      (signal) => {
        held.resolve(signal);
        return untilAborted(signal);
      },
      task,
    );
    const signal = await held.promise;
    a.server.every(10, () => moved.resolve(signal.aborted), task);
    bob.client.on.confirm(() => new Promise(() => asked.resolve()));
    const answer = failure(a.clients.client(bob.id).confirm("?"));
    await asked.promise;

    link.cut();
    expect(await answer).toMatchObject({ code: "NO_SUCH_CONNECTION" });
    expect(await take(events, 2)).toEqual(["leave", "offline"]);
    expect(await moved.promise).toBe(true);
    link.restore();
    expect(await take(events, 2)).toEqual(["online", "join"]);
  });

  test("a worker that sends and closes at once reaches a module", async () => {
    const app = application(newBroker().broker);
    const server = createServer({ backplane: app.backplane(), drainTimeoutMs: 100 }).map("/hub", [roomsHub]);
    onTestFinished(() => server.close());
    const socket = new WebSocket(`${(await server.listen()).url.replace("http", "ws")}/hub`);
    const frames = new AsyncQueue<string>();
    socket.onmessage = ({ data }) => frames.put(String(data));
    socket.onopen = () => socket.send('{"protocol":"json","version":1}\x1e');
    await frames.take();
    await server.hub(rooms).connections.count();
    const worker = app.worker();
    worker.hub(rooms, { module: true }).clients.all.said("hello");
    await worker.close();
    expect(await frames.take()).toMatch(/"Rooms_said".*"hello"/i);
  });

  test("a worker's task runs once it is started, and what exceeds the bound is counted", async () => {
    const worker = application(newBroker().broker).worker();
    const ran = deferred();
    expect(() => worker.every(10, () => {}, { oneServer: true })).toThrow(/name/);
    worker.every(10, () => ran.resolve(), { name: "report", oneServer: true });
    worker.start();
    await ran.promise;
    for (const _ of range(20)) worker.hub(rooms).clients.all.said("x".repeat(2 ** 20));
    expect(worker.totals().messagesNotRelayed).toBe(4);
  });

  test("a result keeps its dates, bytes and 64-bit integers on its way between servers", async () => {
    const app = application(newBroker().broker);
    const [a, b] = [await app.node(), await app.node()];
    const sent = { at: new Date(5), bytes: new Uint8Array([0, 255]), big: 2n ** 62n + 1n, text: "~d5" };
    for (const packed of [false, true]) {
      const bob = await b.enter("bob", packed);
      bob.client.on.measure(() => sent);
      expect(await a.clients.client(bob.id).measure()).toEqual(sent);
    }
  });

  test("a server that was cut off closes, on its return, the users that it missed", async () => {
    const { broker, link: newLink } = newBroker();
    const [app, link] = [application(broker, 600), await newLink()];
    const [a, b] = [await app.node(), await app.node({ backplane: app.backplane(link.broker) })];
    const [bob, cat] = [await b.enter("bob"), await b.enter("cat")];
    link.cut();
    await expect.poll(() => a.connections.count()).toBe(0);
    await a.users.close("bob", "Signed out.");
    link.restore();
    await expect.poll(() => bob.client.server.whoAmI()).not.toBe(bob.id);
    expect(await cat.client.server.whoAmI()).toBe(cat.id);
  });
});

test("brokerBackplane names a mistake in its arguments, and serves one server", () => {
  expect(() => brokerBackplane(memoryBroker as never)).toThrow(/must be a broker, such as memoryBroker\(\)/);
  expect(() => brokerBackplane(memoryBroker(), { leaseMs: 5 })).toThrow(/leaseMs must be/);
  expect(() => brokerBackplane(memoryBroker(), { prefix: "a" } as never)).toThrow(/has no 'prefix'/);
  const backplane = brokerBackplane(memoryBroker());
  const server = createServer({ backplane });
  onTestFinished(() => server.close());
  expect(() => createServer({ backplane })).toThrow(/one server only/);
});
