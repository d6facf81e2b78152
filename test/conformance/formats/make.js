// Writes a set of fixtures with the built package: node test/conformance/formats/make.js FOLDER [postgres]
// Use the oldest Redis that is supported, since none loads the dump of a newer one. Postgres has a set of its own.
import { execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { constants, copyFileSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer as createSocketServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { HubError } from "hubwire";
import { mountDashboard } from "hubwire/dashboard";
import { startGateway } from "hubwire/gateway";
import { postgresStore } from "hubwire/postgres";
import { redisStore } from "hubwire/redis";
import { createServer } from "hubwire/server";
import { sqliteStore } from "hubwire/sqlite";
import { Redis } from "ioredis";
import { SignJWT } from "jose";
import pg from "pg";
import { postgresProgram, startPostgres } from "../../support/postgres-server.js";
import * as contents from "./contents.js";

const { KEPT_MS, USER } = contents;
const isPostgres = process.argv[3] === "postgres";
const FILES = [...(isPostgres ? ["dump.sql"] : ["store.db", "dump.rdb"]), "recorded.json"];
const target =
  process.argv[2] ??
  fail("Name the folder to write to, as in: node test/conformance/formats/make.js test/fixtures/formats/2");
for (const name of FILES) {
  if (existsSync(join(target, name))) fail(`${join(target, name)} exists, and is never made again. Name a new folder.`);
}

const scratch = mkdtempSync(join(tmpdir(), "hubwire-formats-"));
const recorded = isPostgres
  ? { postgres: await makePostgres() }
  : { sqlite: await fill(() => sqliteStore(join(scratch, "store.db"))), redis: await withRedis(makeRedis) };
writeFileSync(join(scratch, "recorded.json"), `${JSON.stringify(recorded, null, 2)}\n`);
mkdirSync(target, { recursive: true });
for (const name of FILES) copyFileSync(join(scratch, name), join(target, name), constants.COPYFILE_EXCL);
rmSync(scratch, { recursive: true });
// The servers with open documents were abandoned, and would keep the process alive.
process.exit(0);

async function makeRedis(url, client) {
  await addMemberships({ redis: url });
  await postponeMemberships(client);
  const filled = await fill(() => redisStore(url));
  await client.save();
  return filled;
}

async function makePostgres() {
  const postgres = await startPostgres();
  const client = new pg.Client(postgres.url);
  try {
    await client.connect();
    await addMemberships({ postgres: postgres.url });
    // As `postponeMemberships` does in Redis.
    await client.query(`UPDATE hubwire_gateway.hubwire_memberships
      SET expires = expires + ${KEPT_MS}, expiries = ARRAY(SELECT unnest(expiries) + ${KEPT_MS})`);
    const filled = await fill(() => postgresStore(postgres.url));

    // It commits when no server is left to move its values into the log.
    const server = createServer({ store: postgresStore(postgres.url) });
    await client.query("BEGIN");
    for (const value of contents.VALUES) await server.topic("committed").publish(value, { transaction: client });
    await server.close();
    await client.query("COMMIT");

    const flags = ["--inserts", "--no-owner", "--no-privileges", postgres.url];
    const dump = execFileSync(postgresProgram("pg_dump"), flags, { encoding: "utf8", maxBuffer: Infinity });
    // Without the commands of psql, any client can load it.
    writeFileSync(join(scratch, "dump.sql"), dump.replace(/^\\(un)?restrict .*\n/gm, ""));
    return filled;
  } finally {
    await client.end();
    await postgres.close();
  }
}

/** Gives what chance and the clock decided, which a test cannot know otherwise. */
async function fill(openStore) {
  const overview = await fillDashboard(createServer({ store: openStore() }));
  const store = openStore();
  const server = createServer({ store, logger: { debug() {}, warn() {}, error() {} } });
  // Two years ago, so that a lease and a short age have run out even for a machine whose clock is behind.
  const { now } = Date;
  Date.now = () => now() - 730 * 86_400_000;
  const positions = await fillTopics(server);
  const notifications = await fillInbox(server);
  await fillDocuments(server);
  Date.now = now;
  // As in a crash: closing the server would end the open documents with a snapshot, and hide their edits.
  await store.close();
  return { positions, notifications, overview };
}

async function fillTopics(server) {
  const publish = (name, retain, values) => server.topic(name, { retain }).publishMany(values);
  return {
    values: await publish("values", { count: 100 }, contents.VALUES),
    odd: await publish(contents.ODD_TOPIC, { count: 100 }, ["odd"]),
    counted: await publish("counted", { count: 3 }, [1, 2, 3, 4, 5]),
    aged: await publish("aged", { ageMs: KEPT_MS }, ["kept"]),
    expired: await publish("expired", { ageMs: 1 }, ["gone"]),
  };
}

async function fillInbox(server) {
  const inbox = server.inbox(contents.alerts);
  const ids = [];
  for (const notice of contents.NOTICES) ids.push(await inbox.send(USER, notice));
  await inbox.markAllRead(USER, ids[1]);
  await inbox.markRead(USER, ids[3]);
  return (await inbox.list(USER)).notifications.map(({ id, sentAt }) => ({ id, sentAt }));
}

async function fillDocuments(server) {
  const document = (name, ageMs = KEPT_MS) => server.document(name, { retain: { ageMs } });

  const board = await document("open", Infinity).open({ title: "", columns: ["done"], draft: true });
  board.replace({ title: "Tâches", columns: ["to do", "stale"], draft: true });
  board.append(["title"], " 😀");
  await board.flush();
  board.set(["count"], 3);
  board.append(["columns"], "done");
  board.delete(["columns"], 1, 1);
  board.insert(["columns"], 1, "doing");
  board.delete(["draft"]);
  await board.flush();

  for (const [name, error] of [["ended"], ["failed", new HubError("NO_CREDIT", "Crédit épuisé.")]]) {
    const editor = await document(name).open({ text: "" });
    editor.append(["text"], name);
    await editor.end(error);
  }

  await new Promise((resolve, reject) => {
    const produce = async (editor) => {
      editor.append(["text"], "half");
      resolve(editor.flush());
      await new Promise(() => {});
    };
    document("interrupted").produce({ text: "" }, produce).catch(reject);
  });
}

async function fillDashboard(server) {
  const { FLOW, TEMPERATURE, BATCH, DEVICE } = contents;
  const dashboard = await mountDashboard(server, {
    machine: false,
    retain: { ageMs: contents.KEPT_DAYS * 86_400_000 },
  });
  await dashboard.register(DEVICE);
  for (const [at, time] of TEMPERATURE.t.entries()) {
    dashboard.write({ name: "temperature", device: DEVICE.id, time, value: TEMPERATURE.v[at] });
  }
  const source = dashboard.source("import", { title: "Relevés", description: "2024", kind: "file", version: "v7" });
  source.unit("débit", "m³/h");
  source.note("Dates were read day first.");
  source.skip("Line 7: no number.");
  for (const [at, time] of FLOW.t.entries()) {
    source.write({ name: "débit", labels: { site: "東" }, time, value: FLOW.v[at] });
    if ((at + 1) % BATCH === 0) await source.stored();
  }
  await source.finish();
  const { sources, series } = dashboard.overview();
  await server.close();
  return { sources, series };
}

async function addMemberships(database) {
  const accessKey = randomBytes(32).toString("hex");
  const gateway = await startGateway({ accessKey, ...database });
  for (const [user, groups] of Object.entries(contents.GROUPS)) {
    for (const group of groups) {
      const aud = `${gateway.url}/api/v1/hubs/chat/groups/${encodeURIComponent(group)}/users/${encodeURIComponent(user)}`;
      const claims = new SignJWT({ aud }).setProtectedHeader({ alg: "HS256" }).setExpirationTime("1m");
      const headers = { authorization: `Bearer ${await claims.sign(Buffer.from(accessKey))}` };
      const response = await fetch(aud, { method: "PUT", headers });
      if (!response.ok) throw new Error(`The gateway answered ${response.status}: ${await response.text()}`);
    }
  }
  await gateway.close();
}

/** A membership lasts a year at most, so its times are moved on. This is the one thing that Hubwire did not write. */
async function postponeMemberships(client) {
  const users = "hubwire-gateway:memberships:1:users";
  for (const user of await client.zrange(users, "0", "-1")) {
    const key = `hubwire-gateway:memberships:1:user:${user}`;
    for (const [index, entry] of (await client.lrange(key, 0, -1)).entries()) {
      const postponed = entry.replace(/^\d+/, (expiry) => Number(expiry) + KEPT_MS);
      await client.lset(key, index, postponed);
    }
    await client.pexpireat(key, await client.zincrby(users, KEPT_MS, user));
  }
}

async function withRedis(work) {
  const probe = createSocketServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  const settings = ["--port", `${port}`, "--bind", "127.0.0.1", "--dir", scratch, "--save", ""];
  const child = spawn("redis-server", settings, { stdio: "ignore" });
  const url = `redis://127.0.0.1:${port}`;
  // It tries again until Redis listens.
  const client = new Redis(url).on("error", () => {});
  try {
    await client.ping();
    return await work(url, client);
  } finally {
    client.disconnect();
    child.kill();
  }
}

function fail(message) {
  console.error(message);
  process.exit(1);
}
