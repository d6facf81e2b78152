import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { createServer } from "node:tls";
import { inspect } from "node:util";
import { Redis } from "ioredis";
import { describe, expect, onTestFinished, test } from "vitest";
import { AsyncQueue, failure, range } from "../../../test/support/async.js";
import { freePort } from "../../../test/support/ports.js";
import { startProxy } from "../../../test/support/proxy.js";
import { owned, redisServer, startRedis } from "../../../test/support/redis.js";
import { ask, startCluster, startReplica, startSentinel, untilSaid } from "../../../test/support/redis-topologies.js";
import { recordingLogger } from "../../../test/support/serve.js";
import { checkTarget, type RedisTarget } from "./clients.js";
import { type ConnectionOptions, RedisConnection } from "./connection.js";

function open(target: RedisTarget, options: Partial<ConnectionOptions> = {}) {
  const log = recordingLogger();
  const connection = new RedisConnection(target, { logger: log, ...options });
  onTestFinished(() => connection.close());
  const heard = new AsyncQueue<string>();
  const becomes = (up: boolean) => expect.poll(() => connection.connected, { timeout: 20_000 }).toBe(up);
  const listen = (channel: string) => connection.subscribe(channel, (data) => heard.put(`${channel} ${data}`));
  /** Each channel carries a message, once. */
  async function carries(...channels: string[]) {
    for (const word of ["one", "two"]) {
      for (const channel of channels) {
        await connection.publish(channel, word);
        expect(await heard.take()).toBe(`${channel} ${word}`);
      }
    }
  }
  return { connection, log, becomes, listen, carries };
}

const CHANNELS = range(12).map((n) => `channel ${n}`);

describe.skipIf(!redisServer)("a connection to Redis", { timeout: 40_000 }, () => {
  test("copies a client's settings without using it, and counts subscriptions", async () => {
    const redis = await owned(startRedis("--requirepass", "open-sesame"));
    const client = new Redis(redis.url, {
      password: "open-sesame",
      lazyConnect: true,
      stringNumbers: true,
      keyPrefix: "x",
    });
    const { connection, listen, carries } = open(client);
    const [first, second] = [connection.subscribe("a", () => {}), listen("a")];
    await second.ready;
    first.stop();
    await carries("a");
    second.stop();
    await expect.poll(() => connection.publish("a", "")).toBe(0);
    expect(client.status).toBe("wait");
  });

  test("subscribes again after a restart, also to what was asked for meanwhile", async () => {
    const redis = await owned(startRedis());
    const { connection, log, listen, becomes, carries } = open(redis.url);
    await listen("before").ready;
    await redis.kill();
    await becomes(false);
    expect((await failure(connection.publish("before", "lost"))).code).toBe("STORE_UNAVAILABLE");
    expect((await failure(listen("during").ready)).code).toBe("STORE_UNAVAILABLE");
    await redis.start();
    await becomes(true);
    await carries("before", "during");
    expect(log.entries.map(({ level }) => level)).toEqual(["error", "warn"]);
  });

  test("notices an idle connection that has gone silent without closing", async () => {
    const proxy = await startProxy((await owned(startRedis())).port);
    const changes = new AsyncQueue<boolean>();
    const onChange = (connected: boolean) => changes.put(connected);
    const { listen, carries } = open(`redis://127.0.0.1:${proxy.port}`, { timeoutMs: 500, onChange });
    await listen("a").ready;
    expect(await changes.take()).toBe(true);
    proxy.sever();
    expect([await changes.take(), await changes.take()]).toEqual([false, true]);
    await carries("a");
  });

  test("names a wrong password, and never shows it", async () => {
    const redis = await owned(startRedis("--requirepass", "open-sesame"));
    const { connection, log } = open(`redis://:open-barley@127.0.0.1:${redis.port}`);
    const error = await failure(connection.publish("a", ""));
    await failure(connection.subscribe("a", () => {}).ready);
    expect(log.at("error").map(({ message }) => message)).toEqual([expect.stringContaining("password")]);
    expect(error).toMatchObject({ code: "STORE_UNAVAILABLE", message: expect.stringContaining("password") });
    expect(inspect([error, log.entries], { depth: 9 })).not.toContain("barley");
    expect(() => checkTarget("redis://:open-barley@127.0.0.1:port", "redisStore")).toThrow(/^(?!.*barley).*a URL like/);
  });

  test("says how to write a password that breaks the URL", () => {
    expect(() => checkTarget("redis://:open#barley@127.0.0.1", "redisStore")).toThrow(
      /^(?!.*barley).*encodeURIComponent/,
    );
  });

  test("names a database that Redis lacks, and writes to no other", async () => {
    const redis = await owned(startRedis("--databases", "2"));
    const { connection, log } = open(`${redis.url}/2`);
    expect((await failure(connection.run((client) => client.set("a", "1")))).message).toContain("database number");
    expect(log.at("error").map(({ message }) => message)).toEqual([expect.stringContaining("database number")]);
    expect(await ask(redis, "dbsize")).toBe(0);
    expect(await open(`${redis.url}/1`).connection.run((client) => client.set("a", "1"))).toBe("OK");
  });

  test("stops blaming the password once Redis has accepted it", async () => {
    const redis = await owned(startRedis());
    const { connection, becomes } = open(`redis://ann:open-sesame@127.0.0.1:${redis.port}`);
    expect((await failure(connection.publish("a", ""))).message).toContain("password");
    await ask(redis, "acl", "setuser", "ann", "on", ">open-sesame", "+@all", "&*");
    await becomes(true);
    await redis.kill();
    await becomes(false);
    expect((await failure(connection.publish("a", ""))).message).toContain("cannot be reached");
  });

  test("points to the address and to TLS when Redis has never answered", async () => {
    const redis = await owned(startRedis());
    const { log } = open(`rediss://127.0.0.1:${redis.port}`, { timeoutMs: 300 });
    await expect.poll(() => log.at("error")[0]?.message, { timeout: 20_000 }).toMatch(/address.*TLS/);
  });

  test.each([
    ["a URL", (url: string) => url],
    ["a client", (url: string) => new Redis(url, { lazyConnect: true })],
  ])("sends the host's name with TLS, for %s", async (_, targetOf) => {
    const names = new AsyncQueue<string>();
    const server = createServer({
      SNICallback(name, done) {
        names.put(name);
        done(new Error("The name is all that is wanted."));
      },
    }).on("tlsClientError", () => names.put("no name"));
    await once(server.listen(0, "localhost"), "listening");
    onTestFinished(() => void server.close());
    open(targetOf(`rediss://localhost:${(server.address() as AddressInfo).port}`));
    expect(await names.take()).toBe("localhost");
  });

  test("names a replica, and goes on once that is promoted", async () => {
    const replica = await owned(startReplica(await owned(startRedis())));
    const { connection, log, becomes, listen, carries } = open(replica.url);
    const error = await failure(connection.publish("a", ""));
    expect(error).toMatchObject({ code: "STORE_UNAVAILABLE", message: expect.stringMatching(/replica.*master/) });
    expect(log.at("error").map(({ message }) => message)).toEqual([expect.stringContaining("replica")]);
    await ask(replica, "replicaof", "no", "one");
    await becomes(true);
    await listen("a").ready;
    await carries("a");
  });

  test("names a Sentinel", async () => {
    const { sentinel } = await owned(startSentinel());
    expect((await failure(open(sentinel.url).connection.publish("a", ""))).message).toContain("This is a Sentinel");
  });

  test("names a node of a Cluster", async () => {
    const { masters } = await owned(startCluster());
    const { connection, log } = open(masters[0].url);
    const error = await failure(connection.run((client) => Promise.all(CHANNELS.map((key) => client.get(key)))));
    expect(error).toMatchObject({ code: "STORE_FAILED", message: expect.stringContaining("ioredis Cluster") });
    expect(log.at("error").map(({ message }) => message)).toEqual([error.message]);
  });

  test("takes the URL of a Cluster that has one shard", async () => {
    const redis = await owned(startRedis("--cluster-enabled", "yes", "--cluster-port", `${await freePort()}`));
    await ask(redis, "cluster", "addslotsrange", 0, 16_383);
    await untilSaid(redis, /cluster_state:ok/, "cluster", "info");
    const { connection, log } = open(redis.url);
    expect(await connection.run((client) => client.set("a", "1"))).toBe("OK");
    expect(log.entries).toEqual([]);
  });

  test("a forbidden channel is refused, and the others go on", async () => {
    const redis = await owned(startRedis());
    await ask(redis, "acl", "setuser", "default", "resetchannels", "&a");
    const { connection, listen, carries } = open(redis.url);
    await listen("a").ready;
    expect((await failure(listen("b").ready)).code).toBe("STORE_FAILED");
    expect(connection.connected).toBe(true);
    await carries("a");
  });

  test("follows a Sentinel to the promoted replica", async () => {
    const { client, master, replica } = await owned(startSentinel());
    const { listen, becomes, carries } = open(client);
    await listen("a").ready;
    await carries("a");
    await master.kill();
    await becomes(false);
    await becomes(true);
    await carries("a");
    expect(await ask(replica, "pubsub", "channels", "a")).toEqual(["a"]);
  });

  test("shards channels on a Cluster, through a moved slot, a restart and a failover", async () => {
    const { client, masters, addReplica } = await owned(startCluster());
    const { listen, becomes, carries } = open(client);
    const plain = open(client, { sharded: false });
    await Promise.all([...CHANNELS.map(listen), plain.listen("plain")].map(({ ready }) => ready));
    await carries(...CHANNELS);
    await plain.carries("plain");
    const held = await Promise.all(masters.map((node) => ask(node, "pubsub", "shardchannels")));
    expect(held.flat().sort()).toEqual([...CHANNELS].sort());

    const [moved] = held[0];
    const [slot, id] = [await ask(masters[0], "cluster", "keyslot", moved), await ask(masters[1], "cluster", "myid")];
    await ask(masters[1], "cluster", "setslot", slot, "importing", await ask(masters[0], "cluster", "myid"));
    for (const index of [1, 0, 2]) await ask(masters[index], "cluster", "setslot", slot, "node", id);
    await expect.poll(() => ask(masters[1], "pubsub", "shardchannels"), { timeout: 10_000 }).toContain(moved);
    await becomes(true);
    await carries(...CHANNELS);

    await masters[2].kill();
    await becomes(false);
    await masters[2].start();
    await becomes(true);
    await carries(...CHANNELS);

    await addReplica(masters[0]);
    await masters[0].kill();
    await Promise.all([becomes(false), plain.becomes(false)]);
    await Promise.all([becomes(true), plain.becomes(true)]);
    await carries(...CHANNELS);
    await plain.carries("plain");
  });

  test.each(["up", "down"])("leaves no socket or timer when it is closed while Redis is %s", async (state) => {
    const redis = await owned(startRedis());
    const handles = () => process.getActiveResourcesInfo().filter((name) => /TCPSocket|Timeout/.test(name)).length;
    const before = handles();
    const { connection, listen, becomes } = open(redis.url);
    await listen("a").ready;
    if (state === "down") await redis.kill().then(() => becomes(false));
    await connection.close();
    // Polling has timers of its own.
    for (let turn = 0; turn < 50_000 && handles() > before; turn++) await new Promise(setImmediate);
    expect(handles()).toBeLessThanOrEqual(before);
  });
});
