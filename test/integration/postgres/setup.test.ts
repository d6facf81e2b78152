import { execFileSync } from "node:child_process";
import { postgresBackplane, postgresStore } from "hubwire/postgres";
import pg from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import { failure, range } from "../../support/async.js";
import { cli, runScript } from "../../support/command.js";
import { connectClient, postgresServer, startPgBouncer, usePostgres } from "../../support/postgres.js";
import { postgresProgram } from "../../support/postgres-server.js";
import { findProgram } from "../../support/programs.js";
import { rooms } from "../cluster/rooms.js";
import { follow, newSchema, serverOn, stored } from "./servers.js";

type Started = ReturnType<typeof serverOn>;

/** Uses the store, its listener and the backplane. */
async function expectToWork(...servers: Started[]) {
  const seen = await follow(servers.at(-1)!.server.topic("news"));
  await Promise.all(servers.map(({ server }) => server.topic("news").publish("é")));
  await expect.poll(() => seen).toEqual(servers.map(() => "é"));
  for (const { server } of servers) expect(await server.hub(rooms).users.online()).toEqual([]);
  expect(servers.flatMap(({ log }) => [...log.at("error"), ...log.at("warn")])).toEqual([]);
}

describe.skipIf(!postgresServer)("starting on Postgres", () => {
  const postgres = usePostgres();

  test.each(["a schema", 'o\'d "$$" é; --', "public"])("six servers at once make the tables in %s", async (schema) => {
    await postgres.sql("CREATE TABLE IF NOT EXISTS public.topics (own int)");
    await expectToWork(...range(6).map(() => serverOn(postgres.url, { schema }, true)));
    const sql = "SELECT tablename FROM pg_tables WHERE schemaname = $1";
    expect(await postgres.sql(sql, schema)).toContainEqual({ tablename: "hubwire_entries" });
  });

  test("a pool gives its settings, and stays the application's own", async () => {
    const { name } = await postgres.role();
    const types = { getTypeParser: () => () => "parsed by the application" };
    const onConnect = (client: pg.ClientBase) => client.query("SET application_name = 'shop'");
    const pool = new pg.Pool({
      host: postgres.folder,
      port: postgres.port,
      user: name,
      database: "postgres",
      max: 1,
      types,
      onConnect,
    });
    onTestFinished(() => pool.end());
    const transaction = await pool.connect();
    const started = serverOn(pool, { schema: newSchema(), maxConnections: 2 }, true);
    await expectToWork(started);
    await Promise.all(range(50).map(() => started.server.topic("news").history()));
    const names = () => postgres.sql("SELECT application_name FROM pg_stat_activity WHERE usename = $1", name);
    expect(await names()).toEqual(range(5).map(() => ({ application_name: "shop" })));

    await transaction.query("BEGIN");
    await started.server.topic("news").publish("own", { transaction });
    await transaction.query("COMMIT");
    expect(await stored(started.server.topic("news"))).toEqual(["1:é", "2:own"]);
    transaction.release();
    await started.server.close();
    await expect.poll(names).toHaveLength(1);
    expect((await pool.query("SELECT")).rowCount).toBe(1);
  });

  test("a Unix socket serves, and so does a role whose transactions are serializable", async () => {
    const { name } = await postgres.role();
    await postgres.sql(`ALTER ROLE ${name} SET default_transaction_isolation = serializable`);
    const url = `postgres://${name}@/postgres?host=${postgres.folder}&port=${postgres.port}`;
    const schema = newSchema();
    const servers = range(3).map(() => serverOn(url, { schema }, true));
    await expectToWork(...servers);
    const publishing = servers.map(async ({ server }) => {
      for (const n of range(20)) await server.topic("busy").publish(n);
    });
    await Promise.all(publishing);
    expect(await stored(servers[0].server.topic("busy"))).toHaveLength(60);
  });

  test("a role that may create nothing is told of the command, whose SQL is all that it needs", async () => {
    const [{ name, url }, schema] = [await postgres.role(""), newSchema()];
    const refused = serverOn(url, { schema }, true);
    const refusal = { code: "STORE_FAILED", message: expect.stringContaining("hubwire generate sql") };
    expect(await failure(refused.server.topic("news").history())).toMatchObject(refusal);
    await expect.poll(refused.errors).toEqual([refusal.message, refusal.message]);
    await refused.server.close();

    const { stdout: input } = await runScript([cli, "generate", "sql", "--schema", schema, "--grant", name]).ended;
    await postgres.sql("ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC");
    onTestFinished(() => postgres.sql("ALTER DEFAULT PRIVILEGES GRANT EXECUTE ON FUNCTIONS TO PUBLIC").then(() => {}));
    const psql = () =>
      execFileSync(postgresProgram("psql"), ["-X", "-v", "ON_ERROR_STOP=1", postgres.url], { input, stdio: "pipe" });
    psql();
    const started = serverOn(url, { schema }, true);
    await expectToWork(started);
    psql();
    const transaction = await connectClient(url);
    await transaction.query("BEGIN");
    await started.server.topic("news").publish("own", { transaction });
    await transaction.query("COMMIT");
    expect(await stored(started.server.topic("news"))).toEqual(["1:é", "2:own"]);
  });

  test("a role that owns only its schema makes the tables itself", async () => {
    const [{ name, url }, schema] = [await postgres.role(""), newSchema()];
    await postgres.sql(`CREATE SCHEMA ${schema} AUTHORIZATION ${name}`);
    await expectToWork(serverOn(url, { schema }, true));
  });

  test("functions of an earlier revision are replaced, and those of a later one are left", async () => {
    const schema = newSchema();
    const revisions = () => postgres.sql(`SELECT revision FROM ${schema}.hubwire_formats`);
    const start = () => stored(serverOn(postgres.url, { schema }).server.topic("news"));
    await serverOn(postgres.url, { schema }).server.topic("news").publish("kept");
    const [{ revision }] = await revisions();
    await postgres.sql(`DROP FUNCTION ${schema}.hubwire_read; UPDATE ${schema}.hubwire_formats SET revision = 0`);
    expect([await start(), await revisions()]).toEqual([["1:kept"], [{ revision }]]);
    await postgres.sql(`UPDATE ${schema}.hubwire_formats SET revision = 99`);
    expect([await start(), await revisions()]).toEqual([["1:kept"], [{ revision: 99 }]]);
  });

  test("each mistake in the address is logged once with its fix, and without the password", async () => {
    await postgres.sql("CREATE DATABASE latin ENCODING LATIN1 TEMPLATE template0");
    const readOnly = await postgres.role();
    await postgres.sql(`ALTER ROLE ${readOnly.name} SET default_transaction_read_only = on`);
    const at = (user: string, database: string) =>
      `postgres://${user}:swordfish@127.0.0.1:${postgres.port}/${database}`;
    const cases = [
      [at("nobody", "postgres"), {}, "refused the user"],
      [at("postgres", "absent"), {}, "no such database"],
      [at("postgres", "latin"), {}, "encoding LATIN1"],
      [readOnly.url, {}, "address of its primary"],
      [`${postgres.url}?sslmode=verify-full`, {}, "sslmode"],
      [postgres.url, { listenUrl: at("postgres", "latin") }, "of the same database"],
    ] as const;
    for (const [url, options, fix] of cases) {
      const { errors, log } = serverOn(url, { schema: newSchema(), ...options });
      await expect.poll(errors).toEqual([expect.stringContaining(fix)]);
      expect(log.entries.map(({ message, details }) => message + details.err?.stack).join()).not.toContain("swordfish");
    }
  });

  describe.skipIf(!findProgram("pgbouncer"))("behind PgBouncer", () => {
    test("in transaction mode, it says at the start that LISTEN is broken, and a direct URL mends that", async () => {
      const [url, schema] = [await startPgBouncer(postgres, "transaction"), newSchema()];
      const deaf = serverOn(url, { schema }, true);
      const advice = expect.stringMatching(/transaction mode.*PgBouncer.*listenUrl/);
      await expect.poll(deaf.errors).toEqual([advice, advice]);
      expect(await deaf.server.topic("other").publish("x")).toMatchObject({ offset: 1 });
      await deaf.server.close();

      const servers = range(2).map(() => serverOn(url, { schema, listenUrl: postgres.url }, true));
      await expectToWork(...servers);
      const seen = await follow(servers[1].server.topic("orders"));
      const transaction = await connectClient(url);
      await transaction.query("BEGIN");
      await servers[0].server.topic("orders").publish("own", { transaction });
      await transaction.query("COMMIT");
      await expect.poll(() => seen).toEqual(["own"]);
    });

    test("in session mode, it needs nothing more", async () => {
      await expectToWork(serverOn(await startPgBouncer(postgres, "session"), { schema: newSchema() }, true));
    });
  });
});

test.each([
  ["redis://localhost", {}, "a URL like postgres://"],
  ["postgres://me:pa#s/s@localhost", {}, "encodeURIComponent"],
  [new pg.Client(), {}, "or a Pool of pg"],
  ["postgres://localhost", { prefix: "shop" }, "has no 'prefix'"],
  ["postgres://localhost", { schema: "é".repeat(32) }, "1 to 63 bytes"],
  ["postgres://localhost", { schema: "pg_own" }, "does not begin with pg_"],
  ["postgres://localhost", { listenUrl: "localhost:5432" }, "listenUrl must be a URL"],
  ["postgres://localhost", { maxConnections: 1 }, "2 or more"],
])("a mistake in the arguments is named: %#", (target, options, text) => {
  for (const make of [postgresStore, postgresBackplane]) expect(() => make(target as never, options)).toThrow(text);
});
