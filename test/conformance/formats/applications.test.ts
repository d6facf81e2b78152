import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { loadConfig, mountDashboard } from "hubwire/dashboard";
import { postgresBackplane, postgresStore } from "hubwire/postgres";
import { createServer } from "hubwire/server";
import { describe, expect, test } from "vitest";
import { rooms } from "../../integration/cluster/rooms.js";
import { gateway, message, V1 } from "../../integration/gateway/back-end.js";
import { runDashboard, runScript, scratch, storedAt } from "../../support/command.js";
import { connectClient, postgresServer, usePostgres } from "../../support/postgres.js";
import { owned, redisServer } from "../../support/redis.js";
import { ask } from "../../support/redis-topologies.js";
import { recordingLogger } from "../../support/serve.js";
import { FLOW, GROUPS, KEPT_DAYS, TEMPERATURE, USER } from "./contents.js";
import { copyOfFile, fixture, postgresWithDump, redisWithDump } from "./fixtures.js";

const NEWER = /(version|layout) 2.*Upgrade Hubwire/;

describe("the dashboard", () => {
  test("the command opens version 1 of its history and its config", async () => {
    const flags = ["--data", copyOfFile(), "--retain", `${KEPT_DAYS}d`, "--config", fixture("dashboard.json")];
    const { url } = await runDashboard([...flags, "--no-machine"]).listening();
    expect(await storedAt(url)).toEqual([
      ...TEMPERATURE.v.map((value) => `temperature=${value ?? ""}`),
      ...FLOW.v.map((value) => `débit=${value}`),
    ]);
  });

  test("history of a newer format is refused", async () => {
    const server = await owned(createServer());
    await server.topic("dashboard:version", { retain: { count: 1 } }).publish(2);
    const refusal = { code: "STORE_FAILED", message: expect.stringMatching(NEWER) };
    await expect(mountDashboard(server)).rejects.toMatchObject(refusal);
  });

  test("a config of version 1 is read whole", async () => {
    const file = fixture("dashboard.json");
    expect(await loadConfig(file)).toStrictEqual(JSON.parse(readFileSync(file, "utf8")));
  });

  test.each([
    [2, "The config has version 2, newer than this Hubwire's 1. Upgrade Hubwire."],
    ["1", 'version must be 1, but is "1".'],
  ])("a config of version %j is refused for that alone", async (version, reason) => {
    const file = scratch()("config.json");
    writeFileSync(file, JSON.stringify({ version, pages: [] }, null, 2));
    await expect(loadConfig(file)).rejects.toMatchObject({ message: `${file}:2: ${reason}` });
  });
});

async function expectMemberships(database: object) {
  const { rest, connect } = await gateway(database);
  async function groupsOf(user: string) {
    const client = await connect(user);
    for (const group of [...GROUPS[USER], "new"])
      await rest("POST", `${V1}/groups/${encodeURIComponent(group)}`, { body: message(group) });
    return client.heard();
  }
  for (const [user, groups] of Object.entries(GROUPS)) expect(await groupsOf(user)).toEqual(groups);

  await rest("PUT", `${V1}/groups/new/users/${encodeURIComponent(USER)}`);
  await rest("DELETE", `${V1}/groups/a%3Ab/users/${encodeURIComponent(USER)}`);
  expect(await groupsOf(USER)).toEqual(["équipe", "new"]);
}

describe.skipIf(!postgresServer)("in Postgres", () => {
  const postgres = usePostgres();

  test("users start in the groups that version 1 holds, and those can be changed", async () => {
    await expectMemberships({ postgres: await postgresWithDump(postgres) });
  });

  test("a newer version of each part is refused, and left as it is", async () => {
    const url = await postgresWithDump(postgres);
    const client = await connectClient(url);
    await client.query("UPDATE hubwire_gateway.hubwire_formats SET version = 2, revision = 0 WHERE part = 'gateway'");
    const refusal = { code: "STORE_FAILED", message: expect.stringMatching(NEWER) };
    await expect(gateway({ postgres: url, logger: recordingLogger() })).rejects.toMatchObject(refusal);

    for (const schema of ["hubwire", "hubwire_gateway"])
      await client.query(`UPDATE ${schema}.hubwire_formats SET version = 2, revision = 0`);
    const backplane = postgresBackplane(url, { schema: "hubwire_gateway" });
    const server = await owned(createServer({ backplane, store: postgresStore(url), logger: recordingLogger() }));
    await expect(server.topic("values").publish(1)).rejects.toMatchObject(refusal);
    await expect(server.hub(rooms).users.online()).rejects.toMatchObject(refusal);
    expect((await client.query("SELECT revision FROM hubwire.hubwire_formats")).rows).toEqual([{ revision: 0 }]);
  });
});

describe.skipIf(!redisServer)("the gateway", () => {
  test("users start in the groups that layout 1 holds, and those can be changed", async () => {
    await expectMemberships({ redis: (await redisWithDump()).url });
  });

  test("a newer layout is refused", async () => {
    const redis = await redisWithDump();
    await ask(redis, "set", "hubwire-gateway:memberships:layout", 2);
    const refusal = { code: "STORE_FAILED", message: expect.stringMatching(NEWER) };
    await expect(gateway({ redis: redis.url })).rejects.toMatchObject(refusal);
  });
});

test("fixtures are not made again over old ones", async () => {
  const file = scratch()("dump.rdb");
  writeFileSync(file, "old");
  const { code, stderr } = await runScript([fileURLToPath(new URL("make.js", import.meta.url)), `${file}/..`]).ended;
  expect({ code, stderr }).toEqual({
    code: 1,
    stderr: `${file} exists, and is never made again. Name a new folder.\n`,
  });
  expect(readFileSync(file, "utf8")).toBe("old");
});
