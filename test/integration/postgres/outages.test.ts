import { execFileSync } from "node:child_process";
import { renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { failure, range, take } from "../../support/async.js";
import { onPostgres } from "../../support/brokers.js";
import { connectClient, postgresServer, startPostgresLink, usePostgres } from "../../support/postgres.js";
import { postgresProgram } from "../../support/postgres-server.js";
import { startProxy } from "../../support/proxy.js";
import { application } from "../cluster/rooms.js";
import { follow, newSchema, serverOn, stored } from "./servers.js";

const UNAVAILABLE = { code: "STORE_UNAVAILABLE" };
const eventually = <T>(attempt: () => T) => vi.waitFor(attempt, { timeout: 20_000, interval: 20 });

describe.skipIf(!postgresServer)("an outage of Postgres", () => {
  const postgres = usePostgres();

  /** A publisher and a subscriber, each on a server of its own, after one value. */
  async function pair(subscriberUrl = postgres.url) {
    const schema = newSchema();
    const [writer, reader] = [serverOn(postgres.url, { schema }), serverOn(subscriberUrl, { schema })];
    const topic = writer.server.topic<string>("news");
    const seen = await follow(reader.server.topic("news"));
    const first = await topic.publish("a");
    await expect.poll(() => seen).toEqual(["a"]);
    // A publish that fails may have been stored, so a read shows first that the server is back.
    const publish = (value: string) => eventually(() => topic.history()).then(() => topic.publish(value));
    return { schema, writer, reader, topic, seen, first, publish };
  }

  test.each(["stop", "kill"] as const)("after a %s, servers go on by themselves, and rebuild presence", async (how) => {
    const app = application(onPostgres(postgres.url, newSchema()));
    const [a, b] = [await app.node(), await app.node()];
    const [ann, bob, cat] = [await a.enter("ann"), await b.enter("bob"), await b.enter("cat")];
    await b.groups.add(bob.id, "old");
    const { topic, seen, first, publish, writer } = await pair();
    await postgres[how]();

    for (const n of range(3)) a.clients.all.said(n);
    expect(await take(ann.heard, 3)).toEqual(range(3));
    expect(await failure(a.users.online())).toMatchObject(UNAVAILABLE);
    expect(await failure(a.groups.add(bob.id, "far"))).toMatchObject(UNAVAILABLE);
    expect(await failure(topic.publish("refused"))).toMatchObject(UNAVAILABLE);
    expect(await failure(topic.history())).toMatchObject(UNAVAILABLE);
    await b.groups.remove(bob.id, "old");
    await b.groups.add(bob.id, "new");
    await b.connections.close(cat.id);
    await b.enter("dan");

    await postgres.start();
    await eventually(async () => expect((await a.users.online()).sort()).toEqual(["ann", "bob", "dan"]));
    expect(await a.groups.of(bob.id)).toEqual(["new"]);
    bob.client.on.confirm((text) => text);
    expect(await eventually(() => a.clients.client(bob.id).confirm("back?"))).toBe("back?");
    expect((await publish("b")).offset).toBe(2);
    await expect.poll(() => seen).toEqual(["a", "b"]);
    expect(await topic.history({ after: first })).toEqual({ entries: [expect.anything()], head: expect.anything() });
    await expect.poll(() => writer.log.at("warn").at(-1)?.message).toBe("Postgres is back.");
    expect(writer.errors()).toEqual(["Postgres cannot be reached. Hubwire keeps trying."]);
  });

  test("a subscriber whose listener was killed gets what it missed, also from a transaction", async () => {
    const link = await startPostgresLink(postgres);
    const { topic, seen } = await pair(link.url);
    await link.dropSubscriber();
    await link.untilRefused(1);
    await topic.publish("b");
    const transaction = await connectClient(postgres.url);
    await transaction.query("BEGIN");
    await topic.publish("c", { transaction });
    await transaction.query("COMMIT");
    link.restore();
    await expect.poll(() => seen).toEqual(["a", "b", "c"]);
  });

  test("a killed backend fails the call that it had, and no other", async () => {
    const { schema, topic, seen } = await pair();
    const holder = await connectClient(postgres.url);
    await holder.query(`BEGIN; SELECT FROM ${schema}.hubwire_topics FOR UPDATE`);
    const killed = failure(topic.publish("killed"));
    await expect.poll(() => postgres.terminate("wait_event_type = 'Lock'")).toHaveLength(1);
    expect(await killed).toMatchObject(UNAVAILABLE);
    await holder.query("COMMIT");
    await topic.publish("b");
    await expect.poll(() => seen).toEqual(["a", "b"]);
  });

  test("at the limit of connections, a running server makes do, and a new one waits and says why", async () => {
    const [{ name, url }, schema] = [await postgres.role("CONNECTION LIMIT 2"), newSchema()];
    await postgres.sql(`CREATE SCHEMA ${schema} AUTHORIZATION ${name}`);
    const running = serverOn(url, { schema });
    const topic = running.server.topic("news");
    await topic.publish("a");
    expect(await Promise.all(range(100).map(() => stored(topic)))).toEqual(range(100).map(() => ["1:a"]));
    expect(running.errors()).toEqual([]);

    const late = serverOn(url, { schema });
    const full = expect.stringContaining("no connection to spare");
    expect(await failure(late.server.topic("news").publish("x"))).toMatchObject({ ...UNAVAILABLE, message: full });
    expect(late.errors()).toEqual([full]);
    const seen = follow(late.server.topic("news"));
    await running.server.close();
    await expect.poll(() => seen).toEqual(["a"]);
  });

  test("a listener that was killed gets its connection back, though statements have taken it meanwhile", async () => {
    const [{ name, url }, schema] = [await postgres.role("CONNECTION LIMIT 2"), newSchema()];
    await postgres.sql(`CREATE SCHEMA ${schema} AUTHORIZATION ${name}`);
    const listenLink = await startProxy(postgres.port);
    const listenUrl = url.replace(`${postgres.port}`, `${listenLink.port}`);
    const topic = serverOn(url, { schema, listenUrl }).server.topic("news");
    const seen = await follow(topic);
    listenLink.refuse(true);
    listenLink.cut();
    const tries = listenLink.accepted + 3;
    while (listenLink.accepted < tries) await Promise.all(range(20).map(() => topic.history()));
    listenLink.refuse(false);
    await topic.publish("a");
    await expect.poll(() => seen).toEqual(["a"]);
  });

  test("a Postgres that stops answering is noticed, by a server that waits and by one that only listens", async () => {
    const link = await startPostgresLink(postgres);
    const { schema, topic, seen, reader } = await pair(link.url);
    const busy = serverOn(link.url, { schema }).server.topic("news");
    await busy.history();
    link.proxy.sever("server");
    await topic.publish("b");
    expect(await failure(busy.publish("lost"))).toMatchObject(UNAVAILABLE);
    await expect.poll(() => seen).toEqual(["a", "b"]);
    expect(reader.errors()).toEqual(["Postgres cannot be reached. Hubwire keeps trying."]);
  });

  test("a schema that is dropped is made again, and subscribers are told of the gap", async () => {
    const { schema, seen, publish } = await pair();
    await postgres.sql(`DROP SCHEMA ${schema} CASCADE`);
    await publish("b");
    await expect.poll(() => seen).toEqual(["a", { missed: null }, "b"]);
  });

  test.each(["a copy of the files", "a dump"])("after %s is restored, no position is given twice", async (backup) => {
    const { schema, writer, reader, first, publish } = await pair();
    const [data, copy] = ["data", "copy"].map((name) => join(postgres.folder, name));
    const run = (program: string, args: string[], input?: Buffer) =>
      execFileSync(postgresProgram(program), [...args, postgres.url], { input, stdio: "pipe" });
    const whileStopped = (work: () => unknown) => postgres.stop().then(work).then(postgres.start);
    const dump = run("pg_dump", ["--clean", "--schema", schema]);
    if (backup !== "a dump") await whileStopped(() => execFileSync("cp", ["-a", data, copy]));
    const lost = await publish("lost");
    await Promise.all([writer.server.close(), reader.server.close()]);
    if (backup === "a dump") run("psql", ["-X", "-v", "ON_ERROR_STOP=1"], dump);
    else await whileStopped(() => [rmSync(data, { recursive: true }), renameSync(copy, data)]);

    const topic = serverOn(postgres.url, { schema }).server.topic("news");
    const next = await topic.publish("b");
    expect([next.offset, next.epoch === lost.epoch]).toEqual([lost.offset, false]);
    const [whole, ahead] = [await follow(topic, first), await follow(topic, lost)];
    await expect.poll(() => [whole, ahead]).toEqual([["b"], [{ missed: null }, "a", "b"]]);
  });
});
