import { createServer, memoryStore } from "hubwire/server";
import pg from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { deferred, failure, range } from "../../support/async.js";
import { connectClient, postgresServer, usePostgres } from "../../support/postgres.js";
import { seeded } from "../../support/random.js";
import { recordingLogger } from "../../support/serve.js";
import { follow, newSchema, serverOn, stored } from "./servers.js";

describe.skipIf(!postgresServer)("a publish in a transaction", () => {
  const postgres = usePostgres({ track_commit_timestamp: "on" });
  const retain = { count: Infinity };

  /** One server publishes, and another has a subscriber. */
  async function scene() {
    const schema = newSchema();
    const [{ server }, other] = range(2).map(() => serverOn(postgres.url, { schema }));
    const orders = server.topic<unknown>("orders", { retain });
    await orders.history();
    return { schema, server, other: other.server, orders, seen: await follow(other.server.topic("orders")) };
  }

  async function begin(isolation = "READ COMMITTED") {
    const transaction = await connectClient(postgres.url);
    await transaction.query(`BEGIN ISOLATION LEVEL ${isolation}`);
    return { transaction };
  }
  const end = ({ transaction }: { transaction: pg.Client }, sql = "COMMIT") => transaction.query(sql);
  const untilOneWaits = () =>
    expect.poll(() => postgres.sql("SELECT FROM pg_stat_activity WHERE wait_event_type = 'Lock'")).toHaveLength(1);

  test("is seen if it commits, and a rollback, a savepoint or a killed backend leaves no hole", async () => {
    const { orders, seen } = await scene();
    const [rolledBack, killed, kept] = [await begin(), await begin(), await begin()];
    await orders.publish("rolled back", rolledBack);
    await orders.publish("killed", killed);
    expect(await orders.publish("a", kept)).toBeUndefined();
    await end(kept, "SAVEPOINT one");
    await orders.publish("undone", kept);
    await end(kept, "ROLLBACK TO one; SAVEPOINT two");
    await orders.publishMany(["b", "c"], kept);
    await orders.publishMany([], kept);
    await end(kept, "RELEASE two");
    expect(await stored(orders)).toEqual([]);

    await end(rolledBack, "ROLLBACK");
    await postgres.terminate(`pid = ${(killed.transaction as any).processID}`);
    await end(kept);
    // Nothing reads the topic here, so the commit itself must reach the subscriber.
    await expect.poll(() => seen, { timeout: 3000 }).toEqual(["a", "b", "c"]);
    expect(await stored(orders)).toEqual(["1:a", "2:b", "3:c"]);
  });

  test("holds up no other publish, and takes its place at the commit", async () => {
    const { server } = await scene();
    // With no subscriber, the commits are still waiting to enter the log when it is next used.
    const topic = server.topic("quiet");
    const [long, short, last] = [await begin(), await begin(), await begin()];
    await topic.publish("last", last);
    await topic.publish("long", long);
    await topic.publish("plain");
    await topic.publish("short", short);
    await end(short);
    await end(long);
    expect((await topic.publish("after")).offset).toBe(4);
    await end(last);
    expect(await stored(topic)).toEqual(["1:plain", "2:short", "3:long", "4:after", "5:last"]);
  });

  test.each(["READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"])(
    "in %s, two that use two topics in opposite orders both commit",
    async (isolation) => {
      const { server } = await scene();
      const [a, b] = [server.topic("a"), server.topic("b")];
      const [one, two] = [await begin(isolation), await begin(isolation)];
      await Promise.all([a.publish("one", one), b.publish("two", two)]);
      await Promise.all([a.publish("plain"), b.publish("plain")]);
      await Promise.all([b.publish("one", one), a.publish("two", two)]);
      await end(two);
      await end(one);
      for (const topic of [a, b]) expect(await stored(topic)).toEqual(["1:plain", "2:two", "3:one"]);
    },
  );

  test("many at once reach subscribers in the order of their commit timestamps", async () => {
    const { schema, server, other, orders, seen } = await scene();
    await postgres.sql(`CREATE TABLE ${schema}.sold (name text)`);
    const random = seeded(1);
    const clients = await Promise.all(range(8).map(() => connectClient(postgres.url)));
    const work = clients.map(async (transaction, index) => {
      for (const round of range(25)) {
        const name = `${index}.${round}`;
        await transaction.query(`BEGIN ISOLATION LEVEL ${random.pick(["READ COMMITTED", "SERIALIZABLE"])}`);
        await transaction.query(`INSERT INTO ${schema}.sold VALUES ($1)`, [name]);
        await random.pick([server, other]).topic("orders", { retain }).publish(name, { transaction });
        await transaction.query(random.below(4) === 0 ? "ROLLBACK" : "COMMIT");
      }
    });
    await Promise.all(work);
    const rows = await postgres.sql(`SELECT name FROM ${schema}.sold ORDER BY pg_xact_commit_timestamp(xmin)`);
    const names = rows.map(({ name }) => name);
    expect(names.length).toBeGreaterThan(100);
    await expect.poll(() => seen).toEqual(names);
    expect(await stored(orders)).toEqual(names.map((name, index) => `${index + 1}:${name}`));
  });

  test("does not deadlock with a deferred check, and is undone if that fails", async () => {
    const { schema, orders, seen } = await scene();
    await postgres.sql(`CREATE TABLE ${schema}.seats (n int UNIQUE DEFERRABLE INITIALLY DEFERRED)`);
    const [winner, loser] = [await begin(), await begin()];
    await end(winner, `INSERT INTO ${schema}.seats VALUES (1)`);
    await orders.publish("loser", loser);
    await end(loser, `INSERT INTO ${schema}.seats VALUES (1)`);
    const lost = failure(end(loser));
    await untilOneWaits();
    await orders.publish("winner", winner);
    await end(winner);
    expect(await lost).toMatchObject({ code: "23505" });
    await orders.publish("end");
    await expect.poll(() => seen).toEqual(["winner", "end"]);
  });

  test("SET CONSTRAINTS ALL IMMEDIATE changes neither its place nor who waits", async () => {
    const { server } = await scene();
    const topic = server.topic("quiet");
    const [eager, other] = [await begin(), await begin()];
    await topic.publish("before", eager);
    await end(eager, "SET CONSTRAINTS ALL IMMEDIATE");
    await topic.publish("after", eager);
    await topic.publish("other", other);
    await end(other);
    await end(eager);
    expect(await stored(topic)).toEqual(["1:other", "2:before", "3:after"]);
  });

  test("outlasts its server, and the next one leaves no row of it waiting", async () => {
    const schema = newSchema();
    const { server } = serverOn(postgres.url, { schema });
    // This snapshot is older than the tables.
    const open = await begin("REPEATABLE READ");
    for (const n of range(3)) await server.topic("orders").publish(n, open);
    await server.close();
    await end(open);
    serverOn(postgres.url, { schema });
    const count = async (table: string) => (await postgres.sql(`SELECT FROM ${schema}.hubwire_${table}`)).length;
    await expect.poll(() => Promise.all(["pending", "commits", "entries"].map(count))).toEqual([0, 0, 3]);
    expect(await stored(serverOn(postgres.url, { schema }).server.topic("orders"))).toEqual(["1:0", "2:1", "3:2"]);
  });

  test("with more than one step's worth of values, all come before a later publish", async () => {
    const { server } = await scene();
    const topic = server.topic<string>("quiet");
    const open = await begin();
    const values = range(5).map((n) => `${n}\0\ud83d'\\ 😀`.padEnd(600_000, "x"));
    for (const value of values) await topic.publish(value, open);
    await end(open);
    expect((await topic.publish("end")).offset).toBe(6);
    expect((await topic.history()).entries.map(({ value }) => value)).toEqual([...values, "end"]);
  });

  test("that is not awaited still comes before the COMMIT or ROLLBACK that follows it", async () => {
    const { orders } = await scene();
    for (const sql of ["ROLLBACK", "COMMIT"]) {
      const open = await begin();
      await Promise.all([orders.publish(sql, open), end(open, sql)]);
    }
    expect(await stored(orders)).toEqual(["1:COMMIT"]);
  });

  test("whose check outlasts the transaction is refused, and does not join the next", async () => {
    const { server, orders } = await scene();
    const checked = deferred<boolean>();
    const slow = server.topic("orders", { schema: z.string().refine(() => checked.promise) });
    const open = await begin();
    const late = failure(slow.publish("late", open));
    await end(open, "ROLLBACK; BEGIN");
    checked.resolve(true);
    expect(await late).toMatchObject({ code: "INVALID_OPTION", message: expect.stringContaining("await publish") });
    await Promise.all([slow.publish("first", open), orders.publish("second", open)]);
    expect(await failure(slow.publish(5 as never, open))).toMatchObject({ code: "INVALID_VALUE" });
    await end(open);
    expect(await stored(orders)).toEqual(["1:first", "2:second"]);
  });

  test("is refused with the fix for a pool, a client with no BEGIN, and another database", async () => {
    const { schema, orders } = await scene();
    const refusal = async (options: unknown) => (await failure(orders.publish("x", options as never))).message;
    const pool = new pg.Pool({ connectionString: postgres.url });
    onTestFinished(() => pool.end());
    const client = await connectClient(postgres.url);
    expect(await refusal({ transaction: pool })).toContain("not the pool");
    expect(await refusal({ transaction: client })).toContain("between BEGIN and COMMIT");
    expect(await refusal(client)).toContain("like { transaction: client }");
    expect(await refusal({ transacton: client })).toContain("Did you mean 'transaction'?");
    expect(await refusal({ transaction: null })).toContain("a client of pg");

    await postgres.sql(`CREATE DATABASE ${schema}`);
    const url = postgres.url.replace(/postgres$/, schema);
    const transaction = await connectClient(url);
    await transaction.query("BEGIN");
    expect(await refusal({ transaction })).toContain("Use the store's database");
    expect(await failure(orders.publish("x", { transaction }))).toMatchObject({ code: "25P02" });
    await serverOn(url, { schema }).server.topic("orders").history();
    await transaction.query("ROLLBACK; BEGIN");
    expect(await refusal({ transaction })).toContain(`the store's database, "postgres"`);
    expect(await stored(orders)).toEqual([]);
  });
});

test("another store refuses a transaction, and publish still serves as a callback", async () => {
  const server = createServer({ store: memoryStore(), logger: recordingLogger() });
  onTestFinished(() => server.close());
  const topic = server.topic<string>("orders");
  const transaction = { query: async () => ({ rows: [] }) };
  const refusal = { code: "INVALID_OPTION", message: expect.stringContaining("Use postgresStore") };
  expect(await failure(topic.publish("x", { transaction }))).toMatchObject(refusal);
  await Promise.all(["a", "b"].map(topic.publish.bind(topic)));
  expect(await topic.publish("c", { transaction: undefined })).toMatchObject({ offset: 3 });
});
