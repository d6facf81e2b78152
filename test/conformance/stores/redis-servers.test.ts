import { inboxContract } from "hubwire";
import { redisStore } from "hubwire/redis";
import { createServer, type Run } from "hubwire/server";
import { testHub } from "hubwire/testing";
import { describe, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { bucketOf } from "../../../src/topics/store/epochs.js";
import { type Answer, answer, reach, startDocumentServer } from "../../integration/documents/document-server.js";
import { AsyncQueue, failure, range, take } from "../../support/async.js";
import { owned, redisServer, startRedis } from "../../support/redis.js";
import { ask, restart, startCluster, startReplica, untilSaid } from "../../support/redis-topologies.js";
import { recordingLogger } from "../../support/serve.js";
import { follower, publish } from "./follower.js";

const ALL = { count: 1e6, length: Infinity };
const FOR_EVER = { count: Infinity, ageMs: Infinity };

describe.skipIf(!redisServer)("the Redis store", { timeout: 30_000 }, () => {
  test("a subscriber catches up after a cut, with no gap", async () => {
    const redis = await owned(startRedis());
    const { proxy, values, gaps } = await follower(redis.port);
    await publish(redis.url, "a");
    expect(await take(values, 1)).toEqual(["a"]);
    proxy.refuse(true);
    proxy.cut();
    await publish(redis.url, "b", "c");
    proxy.refuse(false);
    expect(await take(values, 2)).toEqual(["b", "c"]);
    expect(gaps).toEqual([]);
  });

  test.each(["empty", "from an older dump", "as a replica that was behind"])(
    "a Redis that comes back %s gives a gap, though new values have passed the subscriber",
    async (how) => {
      let redis = await owned(startRedis());
      const replica = how.includes("replica") ? await owned(startReplica(redis)) : undefined;
      const { proxy, values, gaps } = await follower(redis.port);
      await publish(redis.url, "kept");
      if (how.includes("dump")) await ask(redis, "save");
      if (replica) {
        await untilSaid(replica, /:log:/, "keys", "*");
        await ask(replica, "replicaof", "no", "one");
      }
      await publish(redis.url, "lost");
      expect(await take(values, 2)).toEqual(["kept", "lost"]);
      proxy.refuse(true);
      await redis.kill();
      if (replica) redis = replica;
      else await redis.start();
      await publish(redis.url, "x", "y", "z");
      proxy.redirect(redis.port);
      proxy.refuse(false);
      const retained = how === "empty" ? ["x", "y", "z"] : ["kept", "x", "y", "z"];
      expect(await take(values, retained.length)).toEqual(retained);
      expect(gaps).toEqual([null]);
    },
  );

  test("a topic that nobody uses again vanishes, and starts anew under another epoch", async () => {
    const redis = await owned(startRedis());
    const store = await owned(redisStore(redis.url));
    const first = await store.append("brief", ["1"], { count: 10, ageMs: 50 });
    await store.append("live", ["1"], { count: 0, ageMs: Infinity });
    await expect.poll(() => ask(redis, "keys", "*}:*")).toEqual([]);
    expect((await store.append("brief", ["2"], FOR_EVER)).epoch).not.toBe(first.epoch);
    await store.listen("held", () => {});
    expect(await ask(redis, "pttl", `hubwire:store:{${bucketOf("held")}}:head:held`)).toBeGreaterThan(0);
  });

  test("a newer layout is refused by name, and another prefix is not affected", async () => {
    const redis = await owned(startRedis());
    await ask(redis, "hset", `hubwire:store:{${bucketOf("a")}}`, "layout", 2);
    const error = await failure((await owned(redisStore(redis.url))).append("a", ["1"], FOR_EVER));
    expect(error).toMatchObject({ code: "STORE_FAILED", message: expect.stringMatching(/layout 2.*Upgrade/) });
    expect(await ask(redis, "dbsize")).toBe(1);
    const other = await owned(redisStore(redis.url, { prefix: "other" }));
    expect((await other.append("a", ["1"], FOR_EVER)).offset).toBe(1);
  });

  test("the appends of a turn are one publication, and any text survives", async () => {
    const store = await owned(redisStore((await owned(startRedis())).url));
    const heard = new AsyncQueue<Run | undefined>();
    await store.listen("\ud83d", (run) => heard.put(run));
    const values = ["\ud83d", "\x01", "", "\0é😀/", ...range(500).map(String)];
    const positions = await Promise.all(values.map((value) => store.append("\ud83d", [value], FOR_EVER)));
    expect(positions.map(({ offset }) => offset - 1)).toEqual(range(values.length));
    expect(await heard.take()).toEqual({ ...positions.at(-1), values });
    expect((await store.read("\ud83d", 0, ALL)).values).toEqual(values);
    expect((await store.read("\ud83e", 0, ALL)).last).toBe(0);
  });

  test("appends are refused while too many bytes wait, and a full Redis stores none of one", async () => {
    const redis = await owned(startRedis());
    const store = await owned(redisStore(redis.url));
    const value = "x".repeat(33 * 2 ** 20);
    const first = store.append("a", [value], FOR_EVER);
    expect((await failure(store.append("a", [value], FOR_EVER))).code).toBe("STORE_UNAVAILABLE");
    await first;
    await ask(redis, "config", "set", "maxmemory", "8mb");
    expect(await failure(store.append("a", ["1", "2"], FOR_EVER))).toMatchObject({
      code: "STORE_FAILED",
      message: expect.stringContaining("OOM"),
    });
    expect((await store.read("a", 1, ALL)).last).toBe(1);
  });

  test("an inbox is shared by two servers, and what was read stays so through a restart of Redis", async () => {
    const redis = await owned(startRedis());
    const [one, two] = range(2).map(() => {
      const server = createServer({ store: redisStore(redis.url), logger: recordingLogger() });
      const inbox = server.inbox(inboxContract("Alerts", z.string()));
      const hub = testHub(inbox.hub, server);
      onTestFinished(() => hub.close());
      return { inbox, device: hub.connect({ user: { id: "ann" } }) };
    });
    const [phone, laptop] = [await one.device, await two.device];
    const unread = laptop.server.unread();
    const id = await one.inbox.send("ann", "hello");
    expect(await take(laptop.server.notifications(), 1)).toMatchObject([{ id, value: "hello" }]);
    await expect.poll(() => unread.value).toBe(1);
    await phone.server.markRead(id);
    await expect.poll(() => unread.value).toBe(0);
    await restart(redis);
    await expect.poll(() => two.inbox.send("bob", "is it back?"), { timeout: 10_000 }).toBeDefined();
    await two.inbox.send("ann", "again");
    await expect.poll(() => unread.value, { timeout: 10_000 }).toBe(1);
  });

  test("a document is edited on one server and read on another, through a Redis that comes back empty", async () => {
    const redis = await owned(startRedis());
    const writer = await startDocumentServer({ store: redisStore(redis.url) });
    const reader = await startDocumentServer({ store: redisStore(redis.url) });
    const editor = await writer.document.open(answer());
    const states = reader.client.server.answer("a");
    editor.append(["text"], "Hello");
    await reach(states, "Hello");
    await redis.kill();
    editor.append(["text"], ", world");
    await redis.start();
    await editor.flush();
    await expect
      .poll(() => reader.server.document<Answer>("a").read(), { timeout: 10_000 })
      .toMatchObject({ value: answer("Hello, world") });
    await reach(states, "Hello, world");
  });

  test("topics spread over a Cluster", async () => {
    const { client, masters } = await owned(startCluster());
    const [writer, reader] = [await owned(redisStore(client)), await owned(redisStore(client))];
    for (const topic of range(20).map((n) => `{odd} }{ ${n}`)) {
      const heard = new AsyncQueue<Run | undefined>();
      await reader.listen(topic, (run) => heard.put(run));
      const position = await writer.append(topic, [topic], FOR_EVER);
      expect(await heard.take()).toEqual({ ...position, values: [topic] });
      expect((await reader.read(topic, 0, ALL)).values).toEqual([topic]);
    }
    for (const node of masters) expect(await ask(node, "dbsize")).toBeGreaterThan(0);
  });
});
