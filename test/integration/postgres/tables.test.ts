import { postgresStore } from "hubwire/postgres";
import type { PresenceChange, PresenceEvent } from "hubwire/server";
import { describe, expect, test } from "vitest";
import { failure, range, take } from "../../support/async.js";
import { onPostgres } from "../../support/brokers.js";
import { postgresServer, usePostgres } from "../../support/postgres.js";
import { seeded } from "../../support/random.js";
import { owned } from "../../support/redis.js";
import { recordingLogger } from "../../support/serve.js";
import { application } from "../cluster/rooms.js";
import { follow, newSchema, serverOn } from "./servers.js";

describe.skipIf(!postgresServer)("on Postgres", () => {
  const postgres = usePostgres();
  const count = async (schema: string, table: string) =>
    (await postgres.sql(`SELECT count(*)::int FROM ${schema}.hubwire_${table}`))[0].count;
  const connect = (schema: string, serverId: string) =>
    owned(onPostgres(postgres.url, schema).connect({ serverId, logger: recordingLogger(), setConnected() {} }));

  describe("large messages", () => {
    /** Of exactly this many bytes. Its parts repeat each other, and characters lie across their ends. */
    const textOf = (bytes: number) => "é東😀x".repeat(Math.floor(bytes / 10)) + "x".repeat(bytes % 10);
    const TEXTS = [7999, 8000, 8000, 1, 1_000_000, 1_000_000, 2].map(textOf);

    test("reach a client on another server whole and in order", async () => {
      const app = application(onPostgres(postgres.url, newSchema()));
      const [a, b] = [await app.node(), await app.node()];
      const bob = await b.enter("bob");
      for (const text of TEXTS) {
        a.clients.all.said(text);
        expect(await bob.heard.take()).toBe(text);
      }
      for (const text of TEXTS) a.clients.user("bob").said(text);
      expect(await take(bob.heard, TEXTS.length)).toEqual(TEXTS);
    });

    test("reach a topic's subscriber, even if nothing is retained", async () => {
      const schema = newSchema();
      const [a, b] = range(2).map(() =>
        serverOn(postgres.url, { schema }).server.topic("news", { retain: { count: 0 } }),
      );
      const seen = await follow(b);
      for (const text of TEXTS) await a.publish(text);
      await expect.poll(() => seen.length).toBe(TEXTS.length);
      expect(seen).toEqual(TEXTS);
    });

    test("of each size around the end of a part arrive", async () => {
      const schema = newSchema();
      const [a, b] = [await connect(schema, "a"), await connect(schema, "b")];
      const heard: number[] = [];
      await b.subscribe("c", (data) => heard.push(data.length)).ready;
      const sizes = [5700, 11_400].flatMap((end) => range(20).map((n) => end - n));
      for (const size of sizes) await a.publish("c", new Uint8Array(size));
      await expect.poll(() => heard).toEqual(sizes);
    });
  });

  describe("retention", () => {
    test("deletes rows by count at once, and by age with no further use of the topic", async () => {
      const schema = newSchema();
      const { server } = serverOn(postgres.url, { schema });
      for (const n of range(3)) await server.topic("counted", { retain: { count: 5 } }).publishMany(range(2000 + n));
      expect(await count(schema, "entries")).toBe(5);
      const aged = server.topic("aged", { retain: { ageMs: 60_000 } });
      const last = await aged.publishMany(range(25_000));
      await Promise.all(range(250).map((n) => server.topic(`empty ${n}`, { retain: { count: 0 } }).publish(n)));
      await server.close();

      const rows = "time = time - 60000";
      await postgres.sql(
        `UPDATE ${schema}.hubwire_entries SET ${rows}; UPDATE ${schema}.hubwire_topics SET due = due - 60000`,
      );
      const next = serverOn(postgres.url, { schema }).server;
      await expect.poll(() => Promise.all([count(schema, "entries"), count(schema, "topics")])).toEqual([5, 1]);
      expect((await next.topic("aged").publish("new")).epoch).not.toBe(last.epoch);
    });

    test("keeps an empty topic that another server listens to", async () => {
      const schema = newSchema();
      const [writer, reader] = range(2).map(() => serverOn(postgres.url, { schema }).server);
      const [heard, unheard] = ["heard", "unheard"].map((name) => writer.topic(name, { retain: { count: 0 } }));
      const seen = await follow(reader.topic("heard"));
      const [{ epoch }] = await Promise.all([heard.publish("a"), unheard.publish("a")]);
      serverOn(postgres.url, { schema });
      await expect.poll(() => count(schema, "topics")).toBe(1);
      expect(await heard.publish("b")).toEqual({ epoch, offset: 2 });
      await expect.poll(() => seen).toEqual(["a", "b"]);
    });

    test("a row that was deleted by hand fails the read, and shifts no value to another offset", async () => {
      const schema = newSchema();
      const topic = serverOn(postgres.url, { schema }).server.topic("news");
      await topic.publishMany(["a", "b", "c"]);
      await postgres.sql(`DELETE FROM ${schema}.hubwire_entries WHERE number = 2`);
      expect(await failure(topic.history())).toMatchObject({
        code: "STORE_FAILED",
        message: expect.stringContaining("missing"),
      });
    });
  });

  test("servers that append to the same topics in any order neither deadlock nor leave a hole", async () => {
    const [schema, random] = [newSchema(), seeded(1)];
    const stores = await Promise.all(range(3).map(() => owned(postgresStore(postgres.url, { schema }))));
    const offsets = range(6).map((): number[] => []);
    const appending = stores.map(async (store) => {
      for (const _ of range(20)) {
        const topics = range(6).map(() => random.below(6));
        const append = (n: number) => store.append(`${n}`, ["x"], { count: 3, ageMs: Infinity });
        await Promise.all(topics.map(async (n) => offsets[n].push((await append(n)).offset)));
      }
    });
    await Promise.all(appending);
    for (const given of offsets) expect(given.sort((a, b) => a - b)).toEqual(range(given.length).map((n) => n + 1));
  });

  describe("presence", () => {
    const enter = (connectionId: string, userId: string, ...groups: string[]): PresenceChange => ({
      type: "enter",
      connectionId,
      userId,
      groups,
    });

    test("a user who comes and goes on three servers at once is online and offline in turn", async () => {
      const schema = newSchema();
      const tables = await Promise.all(["a", "b", "c"].map(async (id) => (await connect(schema, id)).presence("Chat")));
      const events: PresenceEvent[] = [];
      await tables[0].watch((event) => events.push(event)).ready;
      const racing = tables.map(async (table, index) => {
        for (const _ of range(40)) {
          await table.update([enter(`c${index}`, "ann")], 60_000);
          await table.update([{ type: "exit", connectionId: `c${index}` }], 60_000);
        }
      });
      await Promise.all(racing);
      await tables[0].update([enter("last", "bob")], 60_000);
      await expect.poll(() => events.at(-1)?.userId).toBe("bob");
      expect(events.map(({ type }) => type).join(" ")).toMatch(/^(online offline )+online$/);
    });

    test("a large server is listed whole, and when it is dead it is removed in steps, down to the last row", async () => {
      const schema = newSchema();
      const [dead, live] = [
        (await connect(schema, "a")).presence("Chat"),
        (await connect(schema, "b")).presence("Chat"),
      ];
      const changes = range(2500).map((n) => enter(`c${n}`, `u${n}`, "all", `g${n}`));
      await dead.update(changes, 60_000);
      expect(new Set((await live.list()).map(({ connectionId }) => connectionId)).size).toBe(2500);
      let events = 0;
      await live.watch(() => events++).ready;
      await dead.update([], 0);
      expect(await live.removeExpired()).toBe(true);
      expect(await live.count({})).toBeGreaterThan(2000);
      while (await live.removeExpired());
      await expect.poll(() => events).toBe(3 * 2500);
      expect(await Promise.all(["servers", "connections", "members"].map((it) => count(schema, it)))).toEqual([
        0, 0, 0,
      ]);
    });
  });

  test("order holds across channels, of which a server can have many, and a lease that is given up leaves no row", async () => {
    const schema = newSchema();
    const [a, b] = [await connect(schema, "a"), await connect(schema, "b")];
    const heard: number[] = [];
    const subscriptions = range(50_000).map((n) => b.subscribe(`to:${n}`, () => heard.push(n)));
    await Promise.all(subscriptions.map(({ ready }) => ready));
    for (const subscription of subscriptions.slice(3)) subscription.stop();
    await Promise.all([2, 7, 0, 1, 2].map((n) => a.publish(`to:${n}`, new Uint8Array())));
    await expect.poll(() => heard).toEqual([2, 0, 1, 2]);
    for (const ttlMs of [60_000, 0]) await a.lease("task", ttlMs);
    expect(await count(schema, "leases")).toBe(0);
  });
});
