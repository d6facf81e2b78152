import { randomUUID } from "node:crypto";
import { type RedisTarget, redisBackplane } from "hubwire/redis";
import { createServer } from "hubwire/server";
import { Redis } from "ioredis";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { redisBroker } from "../../../src/brokers/redis/broker.js";
import { AsyncQueue, failure, range, take } from "../../support/async.js";
import { redisServer, startRedis } from "../../support/redis.js";
import { startCluster, startSentinel } from "../../support/redis-topologies.js";
import { recordingLogger } from "../../support/serve.js";
import { application, rooms } from "./rooms.js";

const eventually = (check: () => unknown) => vi.waitFor(check, { timeout: 8000, interval: 20 });

function onRedis(target: RedisTarget, leaseMs?: number) {
  const prefix = randomUUID();
  return { prefix, ...application(redisBroker(target, prefix), leaseMs) };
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

  test("a turn's sends share a PUBLISH, and a server holds only the channels that it needs", async () => {
    const app = onRedis(redis.url);
    const [a, b, admin] = [await app.node(), await app.node(), inspect(redis.url)];
    const bob = await b.enter("bob");
    await a.groups.add(bob.id, "ops");
    const channels = () => admin.pubsub("CHANNELS", `${app.prefix}:hub:*`);
    expect(await channels()).toHaveLength(3);
    const [listener, published] = [inspect(redis.url), new AsyncQueue<string>()];
    await listener.on("pmessage", (_pattern, _channel, text) => published.put(text)).psubscribe(`${app.prefix}:hub:*`);
    for (const n of range(100)) a.clients.group("ops").said(n);
    expect(await take(bob.heard, 100)).toEqual(range(100));
    expect((await published.take()).match(/"type":"send"/g)).toHaveLength(100);
    await bob.client.close();
    await eventually(async () => expect(await channels()).toEqual([]));
    await Promise.all([a.server.close(), b.server.close()]);
    expect(await admin.keys(`${app.prefix}:*`)).toEqual([`${app.prefix}:log:senders`]);
    expect(await admin.ttl(`${app.prefix}:log:senders`)).toBeGreaterThan(0);
  });

  test("a reply that is lost fails the call, without waiting for its deadline", async () => {
    const app = onRedis(redis.url);
    const admin = inspect(redis.url);
    await admin.call("ACL", "SETUSER", "mute", "on", ">pass", "~*", "&*", "+@all");
    const a = await app.node();
    const b = await app.node({
      backplane: app.backplane(redisBroker(redis.url.replace("//", "//mute:pass@"), app.prefix)),
    });
    const bob = await b.enter("bob");
    const asked = new AsyncQueue<void>();
    bob.client.on.confirm(() => asked.put());
    await admin.call("ACL", "SETUSER", "mute", "-publish");
    const answer = failure(a.clients.client(bob.id).confirm("?"));
    await asked.take();
    // These follow the answer on its way to the server, and then the reply on its way to Redis.
    for (const _ of range(2)) await bob.client.server.whoAmI();
    await b.users.online();
    await admin.call("ACL", "SETUSER", "mute", "+publish");
    expect(await answer).toMatchObject({ code: "STORE_UNAVAILABLE" });
  });
});

test.skipIf(!redisServer).each(["empty", "behind"])("an outage, after which Redis is %s", async (state) => {
  const redis = await startRedis();
  onTestFinished(() => redis.close());
  const app = onRedis(redis.url);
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
  expect(await take(bob.heard, 4)).toEqual([0, 1, 2, "back"]);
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
  // The event, and the digest with which the worker ends.
  expect(await inspect(redis.url).info("commandstats")).toContain("cmdstat_publish:calls=2,");
});

async function converse(target: RedisTarget) {
  const app = onRedis(target, 2000);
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
