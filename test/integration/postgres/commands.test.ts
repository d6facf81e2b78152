import { writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { cli, runDashboard, runGateway, runScript, scratch, storedAt } from "../../support/command.js";
import { view } from "../../support/dashboard.js";
import { freePort } from "../../support/ports.js";
import { postgresServer, startPgBouncer, startPostgresLink, usePostgres } from "../../support/postgres.js";
import { findProgram } from "../../support/programs.js";
import { backEnd, gateway, KEY, message, V1 } from "../gateway/back-end.js";

const WITH_KEY = { HUBWIRE_GATEWAY_KEY: KEY };

describe.skipIf(!postgresServer)("--postgres", () => {
  const postgres = usePostgres();

  test("two dashboards show what either is given, and another schema keeps a third apart", async () => {
    const start = (...args: string[]) =>
      runDashboard([...args, "--no-machine"], { HUBWIRE_POSTGRES_URL: postgres.url }).listening();
    const [one, two, other] = await Promise.all([start(), start(), start("--postgres-schema", "office")]);
    const page = view(two.url);
    await page.hub.start();
    await fetch(`${one.url}api/points`, { method: "POST", body: "load=1" });
    await expect.poll(() => page.overview?.series.map(({ name }) => name)).toEqual(["load"]);
    expect(await one.stop()).toMatchObject({
      code: 0,
      stderr: "",
      stdout: expect.stringContaining("kept in Postgres"),
    });
    expect([await storedAt(two.url), await storedAt(other.url)]).toEqual([["load=1"], []]);
  });

  test("two gateways act as one, for a role that has only what generate sql grants", async () => {
    const { name, url } = await postgres.role("");
    await postgres.sql((await runScript([cli, "generate", "sql", "--gateway", "--grant", name]).ended).stdout);
    const endpoint = "https://push.example.test";
    const both = await Promise.all(
      [0, 1].map(() => runGateway(["--postgres", url, "--endpoint", endpoint], WITH_KEY).listening()),
    );
    const [first, second] = both.map(({ link }) => backEnd(link, endpoint));
    await second.rest("PUT", `${V1}/groups/room/users/ann`);
    const client = await first.connect("ann");
    await second.rest("POST", `${V1}/groups/room`, { body: message("hi") });
    expect((await client.next()).arguments).toEqual(["hi"]);
    for (const { stop } of both) expect(await stop()).toMatchObject({ code: 0, stderr: "" });
  });

  test("a gateway answers 503 while Postgres is away, and works again when it is back", async () => {
    const link = await startPostgresLink(postgres);
    const { rest, connect } = await gateway({ postgres: link.url, postgresSchema: "away" });
    link.cut();
    await expect.poll(async () => (await rest("HEAD", "/api/health")).status).toBe(503);
    expect((await rest("POST", V1, { body: message() })).text).toContain("Postgres cannot be reached");
    expect(await (await connect("ann")).next()).toMatchObject({ type: 7, allowReconnect: true });
    link.restore();
    await expect.poll(async () => (await rest("PUT", `${V1}/groups/room/users/ann`)).status).toBe(202);
  });

  test.skipIf(!findProgram("pgbouncer"))(
    "behind PgBouncer in transaction mode, it needs --postgres-listen",
    async () => {
      const url = await startPgBouncer(postgres, "transaction");
      const refusal = { code: 1, stderr: expect.stringMatching(/^.*PgBouncer.*--postgres-listen.*\n$/) };
      await Promise.all([
        expect(runDashboard(["--postgres", url]).ended).resolves.toMatchObject(refusal),
        expect(gateway({ postgres: url })).rejects.toThrow("PgBouncer"),
      ]);
      const { stop } = await runGateway(["--postgres", url, "--postgres-listen", postgres.url], WITH_KEY).listening();
      expect(await stop()).toMatchObject({ code: 0, stderr: "" });
    },
  );
});

test("each mistake in the flags gives one line, without the password", async () => {
  const url = `postgres://me:swordfish@127.0.0.1:${await freePort()}/shop`;
  const at = scratch();
  const hide = `
    import Module from "node:module";
    const resolve = Module._resolveFilename;
    Module._resolveFilename = (name, ...rest) => resolve(name === "pg" ? "./absent.js" : name, ...rest);`;
  writeFileSync(at("hide.mjs"), hide);
  const cases = [
    [runDashboard(["--postgres", url]), "Cannot use Postgres .*ECONNREFUSED"],
    [
      runDashboard(["--postgres", url], { NODE_OPTIONS: `--import ${pathToFileURL(at("hide.mjs"))}` }),
      "npm install pg",
    ],
    [runDashboard(["--postgres", "swordfish"]), "--postgres needs a URL"],
    [runDashboard(["--postgres-schema", "a"]), "needs --postgres"],
    [runDashboard(["--postgres", url, "--data", "a.db"]), "cannot be used with"],
    [runGateway(["--postgres", url, "--redis", "redis://127.0.0.1:0"]), "cannot be used with"],
    [runGateway(["--postgres", url], { HUBWIRE_GATEWAY_KEY: "" }), "must share one key"],
  ] as const;
  for (const [{ ended }, cause] of cases) {
    const { code, stderr } = await ended;
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(new RegExp(`^.*${cause}.*\n$`)) });
    expect(stderr).not.toContain("swordfish");
  }
});
