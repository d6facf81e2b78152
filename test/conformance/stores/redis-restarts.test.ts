import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { inboxContract } from "hubwire";
import { redisStore } from "hubwire/redis";
import { createServer } from "hubwire/server";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { AsyncQueue, failure, range, take } from "../../support/async.js";
import { owned, redisServer, startRedis } from "../../support/redis.js";
import {
  ask,
  type RedisProcess,
  restart,
  startCluster,
  startReplica,
  untilSaid,
} from "../../support/redis-topologies.js";
import { recordingLogger } from "../../support/serve.js";
import { follower, publish } from "./follower.js";

const ALL = { count: 1e6, length: Infinity };
const FOR_EVER = { count: Infinity, ageMs: Infinity };
const rules = (...denied: string[]) => ["--user", "default", "on", "nopass", "~*", "&*", "+@all", ...denied];

/** The test's own commands are dangerous ones too, so it is INFO alone that is taken away. */
describe.skipIf(!redisServer).each([
  { allowed: "everything", settings: [] },
  { allowed: "no INFO", settings: rules("-info") },
  { allowed: "no OBJECT", settings: rules("-object") },
])("with $allowed allowed", ({ settings }) => {
  /** A subscriber has had "kept", and its server is cut off until `resume`. */
  async function start(...more: string[]) {
    const redis = await owned(startRedis(...settings, ...more));
    const { proxy, values, gaps, topic } = await follower(redis.port);
    const kept = await publish(redis.url, "kept");
    expect(await take(values, 1)).toEqual(["kept"]);
    /** Publishes past the subscriber's position before its server is back. */
    async function resume(on: RedisProcess) {
      await publish(on.url, "x", "y");
      proxy.redirect(on.port);
      proxy.refuse(false);
      proxy.cut();
    }
    async function lose() {
      await publish(redis.url, "lost");
      expect(await take(values, 1)).toEqual(["lost"]);
      proxy.refuse(true);
      proxy.cut();
    }
    return { redis, proxy, values, gaps, topic, kept, resume, lose };
  }

  async function replicate(redis: RedisProcess) {
    const replica = await owned(startRedis(...settings, "--replicaof", "127.0.0.1", `${redis.port}`));
    await untilSaid(replica, /:log:/, "keys", "*");
    return replica;
  }
  const QUICK_SYNC = ["--repl-diskless-sync-delay", "0"];

  test.each([
    ["a snapshot", []],
    ["an append-only file", ["--appendonly", "yes"]],
  ])("a log that is whole in %s goes on with no gap", async (_, more) => {
    const { redis, proxy, values, gaps, kept, resume } = await start(...more);
    proxy.refuse(true);
    await restart(redis);
    await resume(redis);
    const late = await follower(redis.port, kept);
    for (const one of [values, late.values]) expect(await take(one, 2)).toEqual(["x", "y"]);
    expect([gaps, late.gaps]).toEqual([[], []]);
  });

  test("so does one on a replica that had it all, and attaching that replica changes nothing", async () => {
    const { redis, values, gaps, resume } = await start(...QUICK_SYNC);
    const replica = await replicate(redis);
    await publish(redis.url, "later");
    await untilSaid(replica, /^2$/, "xlen", (await ask(replica, "keys", "*:log:*"))[0]);
    expect(await take(values, 1)).toEqual(["later"]);
    await redis.kill();
    await ask(replica, "replicaof", "no", "one");
    await resume(replica);
    expect(await take(values, 2)).toEqual(["x", "y"]);
    expect(gaps).toEqual([]);
  });

  test("an idle subscriber has no gap when Redis starts twice from the same snapshot", async () => {
    const { redis, values, gaps, topic } = await start();
    await ask(redis, "save");
    for (const _ of range(2)) {
      await redis.kill();
      await redis.start();
      await untilSaid(redis, /:live:/, "pubsub", "channels");
      await expect.poll(() => topic.history()).toBeDefined();
    }
    await publish(redis.url, "x");
    expect(await take(values, 1)).toEqual(["x"]);
    expect(gaps).toEqual([]);
  });

  test("a backup that is restored gives a gap, also after restarts that lost nothing", async () => {
    const { redis, values, gaps, resume, lose } = await start();
    const [dump, backup] = [join(redis.folder, "dump.rdb"), join(redis.folder, "backup")];
    await ask(redis, "save");
    copyFileSync(dump, backup);
    await lose();
    await redis.kill();
    copyFileSync(backup, dump);
    await redis.start();
    await publish(redis.url, "w");
    await restart(redis);
    await resume(redis);
    expect(await take(values, 4)).toEqual(["kept", "w", "x", "y"]);
    expect(gaps).toEqual([null]);
  });

  test("a master that has been a replica of one that was behind gives a gap", async () => {
    const { redis, values, gaps, resume, lose } = await start(...QUICK_SYNC);
    const replica = await replicate(redis);
    await ask(replica, "replicaof", "no", "one");
    await ask(replica, "config", "set", "repl-diskless-sync-delay", 0);
    await ask(replica, "set", "synced", "yes");
    await lose();
    await ask(redis, "replicaof", "127.0.0.1", replica.port);
    await untilSaid(redis, /yes/, "get", "synced");
    await ask(redis, "replicaof", "no", "one");
    await resume(redis);
    expect(await take(values, 3)).toEqual(["kept", "x", "y"]);
    expect(gaps).toEqual([null]);
  });
});

describe.skipIf(!redisServer)("the Redis store", () => {
  test("works under the ACL +@all -@dangerous", async () => {
    const redis = await owned(startRedis(...rules("-@dangerous")));
    const { values, gaps } = await follower(redis.port);
    for (const value of ["a", "b"]) await publish(redis.url, value);
    expect(await take(values, 2)).toEqual(["a", "b"]);
    expect(gaps).toEqual([]);
  });

  test("says what to allow when it has no way to tell a restart", async () => {
    const redis = await owned(startRedis(...rules("-info", "-object")));
    const error = await failure(publish(redis.url, "a"));
    expect(error).toMatchObject({ code: "STORE_FAILED", message: expect.stringMatching(/OBJECT ENCODING.*INFO/) });
  });

  test.each(["resetchannels", "-publish", "-xtrim", "-persist"])(
    "stores and sends nothing of an append that the ACL %s refuses",
    async (rule) => {
      const redis = await owned(startRedis());
      await ask(redis, "acl", "setuser", "ann", "on", ">pass", "~*", "&*", "+@all", rule);
      const [free, limited] = [redis.url, redis.url.replace("//", "//ann:pass@")].map((url) => redisStore(url));
      await Promise.all([owned(free), owned(limited)]);
      const heard = new AsyncQueue<unknown>();
      await free.listen("a", (run) => heard.put(run?.values));
      const error = await failure(limited.append("a", ["refused"], { count: 10, ageMs: Infinity }));
      expect(error).toMatchObject({ code: "STORE_FAILED", message: expect.stringContaining("ACL") });
      await free.append("a", ["taken"], FOR_EVER);
      expect(await heard.take()).toEqual(["taken"]);
      expect(await free.read("a", 0, ALL)).toMatchObject({ last: 1, values: ["taken"] });
    },
  );

  test("keeps its epoch through a backup, which changes the replication id", async () => {
    const redis = await owned(startRedis());
    const { epoch } = await publish(redis.url, "a");
    // This is what `redis-cli --rdb` is to Redis.
    await owned(startReplica(redis));
    expect(await publish(redis.url, "b")).toEqual({ epoch, offset: 2 });
  });

  test("remembers 32 earlier epochs", async () => {
    const redis = await owned(startRedis("--enable-debug-command", "yes"));
    const store = await owned(redisStore(redis.url));
    const positions = [];
    for (const n of range(34)) {
      positions.push(await store.append("a", [`${n}`], FOR_EVER));
      await ask(redis, "debug", "reload");
    }
    expect((await store.read("a", 0, ALL)).earlier).toEqual(positions.slice(2));
  });

  test("an inbox's ids outlast a restart", async () => {
    const redis = await owned(startRedis());
    const server = await owned(createServer({ store: redisStore(redis.url), logger: recordingLogger() }));
    const inbox = server.inbox(inboxContract("Alerts", z.string()));
    const [first, second] = [await inbox.send("ann", "first"), await inbox.send("ann", "second")];
    await restart(redis);
    await expect.poll(() => inbox.unread("ann")).toBe(2);
    const third = await inbox.send("ann", "third");
    await inbox.markRead("ann", second);
    expect((await inbox.list("ann")).notifications).toMatchObject([
      { id: third, read: false },
      { id: second, read: true },
      { id: first, read: false },
    ]);
    expect((await inbox.list("ann", 20, second)).notifications).toMatchObject([{ id: first }]);
  });

  test("a topic goes on when a Cluster's master restarts", async () => {
    const { client, masters } = await owned(startCluster());
    const before = await publish(client, "a");
    await Promise.all(masters.map(restart));
    const server = await owned(createServer({ store: redisStore(client), logger: recordingLogger() }));
    await expect.poll(() => server.topic("news").history()).toBeDefined();
    await server.topic("news").publish("b");
    const { entries, gap } = await server.topic("news").history({ after: before });
    expect([entries.map(({ value }) => value), gap]).toEqual([["b"], undefined]);
  });
});
