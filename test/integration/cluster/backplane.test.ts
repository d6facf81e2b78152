import { contract, event, method, typed } from "hubwire";
import { messagePack } from "hubwire/messagepack";
import { type RedisTarget, redisBackplane } from "hubwire/redis";
import { createServer, implement, type ServerOptions } from "hubwire/server";
import { Redis } from "ioredis";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { WebSocket } from "ws";
import { AsyncQueue, deferred, failure, range, take } from "../../support/async.js";
import { redisServer, startRedis } from "../../support/redis.js";
import { startCluster, startSentinel } from "../../support/redis-topologies.js";
import { open, recordingLogger, serve } from "../../support/serve.js";

const rooms = contract("Rooms", {
  server: { whoAmI: method({ returns: typed<string>() }) },
  client: {
    said: event({ args: [typed<unknown>()] }),
    confirm: method({ args: [typed<string>()], returns: typed<unknown>() }),
  },
});
const roomsHub = implement(rooms, { whoAmI: (call) => call.connection.id });
const eventually = (check: () => unknown) => vi.waitFor(check, { timeout: 8000, interval: 20 });
let applications = 0;

/** Servers that share a prefix of their own. */
function application(target: RedisTarget, leaseMs = 15_000) {
  const prefix = `app${++applications}`;
  const backplane = (via = target) => redisBackplane(via, { prefix, leaseMs });
  async function node(options: ServerOptions = {}) {
    const served = await serve(roomsHub, {
      authenticate: ({ query }) => ({ id: query.get("user") ?? "" }),
      backplane: options.backplane ?? backplane(),
      ...options,
    });
    async function enter(user: string, packed = false) {
      const client = open(rooms, `${served.url}?user=${user}`, packed ? { protocol: messagePack } : {});
      const heard = new AsyncQueue<unknown>();
      client.on.said((value) => heard.put(value));
      return { client, heard, id: await client.server.whoAmI() };
    }
    return { ...served, ...served.server.hub(rooms), enter };
  }
  function worker() {
    const server = createServer({ backplane: backplane(), logger: recordingLogger() });
    onTestFinished(() => server.close());
    return server;
  }
  return { prefix, backplane, node, worker };
}

function inspect(url: string) {
  const redis = new Redis(url).on("error", () => {});
  onTestFinished(() => redis.disconnect());
  return redis;
}

describe.skipIf(!redisServer)("on one Redis", () => {
  let redis: Awaited<ReturnType<typeof startRedis>>;
  beforeAll(async () => {
    redis = await startRedis();
  });
  afterAll(() => redis.close());

  test("every target is reached once and in order, in both encodings, and other applications are not", async () => {
    const app = application(redis.url);
    const [a, b, other] = [await app.node(), await app.node(), await application(redis.url).node()];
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

  test("a turn's sends share a PUBLISH, and a server holds only the channels that it needs", async () => {
    const app = application(redis.url);
    const [a, b, admin] = [await app.node(), await app.node(), inspect(redis.url)];
    const bob = await b.enter("bob");
    await a.groups.add(bob.id, "ops");
    const channels = () => admin.pubsub("CHANNELS", `${app.prefix}:hub:*`);
    expect(await channels()).toHaveLength(3);
    await admin.config("RESETSTAT");
    for (const n of range(100)) a.clients.group("ops").said(n);
    expect(await take(bob.heard, 100)).toEqual(range(100));
    expect(await admin.info("commandstats")).toContain("cmdstat_publish:calls=1,");
    await bob.client.close();
    await eventually(async () => expect(await channels()).toEqual([]));
    await Promise.all([a.server.close(), b.server.close()]);
    expect(await admin.keys(`${app.prefix}:*`)).toEqual([]);
  });

  test("results, failures and limits come back from another server", async () => {
    const app = application(redis.url);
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

  test("a reply that is lost fails the call, without waiting for its deadline", async () => {
    const app = application(redis.url);
    const admin = inspect(redis.url);
    await admin.call("ACL", "SETUSER", "mute", "on", ">pass", "~*", "&*", "+@all");
    const a = await app.node();
    const b = await app.node({ backplane: app.backplane(redis.url.replace("//", "//mute:pass@")) });
    const bob = await b.enter("bob");
    bob.client.on.confirm((text) => text);
    await admin.call("ACL", "SETUSER", "mute", "-publish");
    const answer = failure(a.clients.client(bob.id).confirm("?"));
    await eventually(async () => expect(await admin.call("ACL", "LOG")).not.toEqual([]));
    await admin.call("ACL", "SETUSER", "mute", "+publish");
    expect(await answer).toMatchObject({ code: "STORE_UNAVAILABLE" });
  });

  test("a user on two servers comes online once and goes offline once", async () => {
    const app = application(redis.url);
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
    const app = application(redis.url, 600);
    const admin = inspect(redis.url);
    await admin.call("ACL", "SETUSER", "cut", "on", ">pass", "~*", "&*", "+@all");
    const a = await app.node();
    const b = await app.node({ backplane: app.backplane(redis.url.replace("//", "//cut:pass@")) });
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

    await admin.call("ACL", "SETUSER", "cut", "off");
    await admin.call("CLIENT", "KILL", "USER", "cut");
    expect(await answer).toMatchObject({ code: "NO_SUCH_CONNECTION" });
    expect(await take(events, 2)).toEqual(["leave", "offline"]);
    expect(await moved.promise).toBe(true);
    await admin.call("ACL", "SETUSER", "cut", "on");
    expect(await take(events, 2)).toEqual(["online", "join"]);
  });

  test("a worker that sends and closes at once reaches a module", async () => {
    const app = application(redis.url);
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
    const worker = application(redis.url).worker();
    const ran = deferred();
    expect(() => worker.every(10, () => {}, { oneServer: true })).toThrow(/name/);
    worker.every(10, () => ran.resolve(), { name: "report", oneServer: true });
    worker.start();
    await ran.promise;
    for (const _ of range(20)) worker.hub(rooms).clients.all.said("x".repeat(2 ** 20));
    expect(worker.totals().messagesNotRelayed).toBe(4);
  });
});

test.skipIf(!redisServer).each(["empty", "behind"])("an outage, after which Redis is %s", async (state) => {
  const redis = await startRedis();
  onTestFinished(() => redis.close());
  const app = application(redis.url);
  const [a, b] = [await app.node(), await app.node()];
  const [ann, bob, cat] = [await a.enter("ann"), await b.enter("bob"), await b.enter("cat")];
  await b.groups.add(bob.id, "old");
  if (state === "behind") await inspect(redis.url).save();
  await redis.kill();

  for (const n of range(3)) a.clients.all.said(n);
  expect(await take(ann.heard, 3)).toEqual(range(3));
  await eventually(() => expect(a.server.totals().messagesNotRelayed).toBe(3));
  expect(a.log.entries.filter(({ message }) => message.includes("not reaching"))).toHaveLength(1);
  expect(await failure(a.users.online())).toMatchObject({ code: "STORE_UNAVAILABLE" });
  await b.groups.remove(bob.id, "old");
  await b.groups.add(bob.id, "new");
  await b.connections.close(cat.id);
  await b.enter("dan");

  await redis.start();
  await eventually(async () => expect((await a.users.online()).sort()).toEqual(["ann", "bob", "dan"]));
  expect(await a.groups.of(bob.id)).toEqual(["new"]);
  a.clients.group("new").said("back");
  expect(await bob.heard.take()).toBe("back");
});

test.skipIf(!redisServer)("a worker that starts before Redis does loses nothing", async () => {
  const redis = await startRedis();
  onTestFinished(() => redis.close());
  await redis.kill();
  const logger = recordingLogger();
  const worker = createServer({ backplane: redisBackplane(redis.url), logger });
  worker.hub(rooms).clients.all.said("early");
  await eventually(() => expect(logger.at("error")).toHaveLength(1));
  await redis.start();
  await worker.close();
  expect(await inspect(redis.url).info("commandstats")).toContain("cmdstat_publish:calls=1,");
});

async function converse(target: RedisTarget) {
  const app = application(target, 2000);
  const [a, b] = [await app.node(), await app.node()];
  const online = new AsyncQueue<string>();
  a.users.watch(({ userId }) => online.put(userId));
  await a.users.online();
  const bob = await b.enter("bob");
  expect(await online.take()).toBe("bob");
  bob.client.on.confirm((text) => text);
  expect(await a.clients.client(bob.id).confirm("sure?")).toBe("sure?");
  for (const group of ["a", "b", "c", "d"]) {
    await a.groups.add(bob.id, group);
    for (const n of range(3)) a.clients.group(group).said(n);
    expect(await take(bob.heard, 3)).toEqual(range(3));
  }
  expect(await failure(a.clients.client("nobody").confirm("?"))).toMatchObject({ code: "NO_SUCH_CONNECTION" });
  return { a, b, bob };
}

test.skipIf(!redisServer)("on Cluster, sends, results and presence span the shards", { timeout: 30_000 }, async () => {
  const cluster = await startCluster();
  onTestFinished(async () => void (await cluster.close()));
  const { a } = await converse(cluster.client);
  await a.users.close("bob");
  expect(await a.connections.count()).toBe(0);
});

test.skipIf(!redisServer)("with Sentinel, all goes on after a failover", { timeout: 30_000 }, async () => {
  const sentinel = await startSentinel();
  onTestFinished(async () => void (await sentinel.close()));
  const { a, b, bob } = await converse(sentinel.client);
  await sentinel.master.kill();
  await b.groups.add(bob.id, "late");
  await vi.waitFor(async () => expect(await a.groups.users("late")).toEqual(["bob"]), { timeout: 20_000 });
  await eventually(async () => expect(await a.clients.client(bob.id).confirm("back?")).toBe("back?"));
});
