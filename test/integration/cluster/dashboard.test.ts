import { writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { runDashboard, scratch, storedAt } from "../../support/command.js";
import { view } from "../../support/dashboard.js";
import { redisServer } from "../../support/redis.js";
import { redisForTest } from "./servers.js";

describe.skipIf(!redisServer)("hubwire dashboard --redis", () => {
  test("two processes show what either is given, and one outlives the other", async () => {
    const { url } = await redisForTest();
    const start = () => runDashboard(["--redis", url, "--no-machine"]).listening();
    const [one, two] = await Promise.all([start(), start()]);
    const post = async (to: string, body: string) => (await fetch(`${to}api/points`, { method: "POST", body })).status;
    const page = view(two.url);
    await page.hub.start();

    expect(await post(one.url, "load=1")).toBe(200);
    await expect.poll(() => page.overview?.series.map(({ name }) => name)).toEqual(["load"]);
    expect(await post(two.url, "load=2")).toBe(200);
    await expect.poll(() => storedAt(one.url)).toEqual(["load=1", "load=2"]);
    expect(await one.stop()).toMatchObject({ code: 0, stderr: "", stdout: expect.stringContaining("kept in Redis") });
    expect(await storedAt(two.url)).toEqual(["load=1", "load=2"]);
  });

  test("the URL can come from the environment, and --redis-prefix keeps dashboards apart", async () => {
    const { url } = await redisForTest();
    const start = (prefix: string) =>
      runDashboard(["--redis-prefix", prefix, "--no-machine"], { HUBWIRE_REDIS_URL: url }).listening();
    const [one, twin, other] = await Promise.all([start("plant"), start("plant"), start("office")]);
    await fetch(`${one.url}api/points`, { method: "POST", body: "load=1" });
    await expect.poll(() => storedAt(twin.url)).toEqual(["load=1"]);
    expect(await storedAt(other.url)).toEqual([]);
  });

  test("a wrong password and a Redis that is down each give one line, without the password", async () => {
    const redis = await redisForTest("--requirepass", "right");
    const run = () => runDashboard(["--redis", `redis://:swordfish@127.0.0.1:${redis.port}`]).ended;
    const refused = await run();
    await redis.kill();
    for (const [{ code, stderr }, cause] of [
      [refused, "WRONGPASS"],
      [await run(), "ECONNREFUSED"],
    ] as const) {
      expect(code).toBe(1);
      expect(stderr).toMatch(new RegExp(`^.*Cannot use Redis.*${cause}.*\n$`));
      expect(stderr).not.toContain("swordfish");
    }
  });
});

test("--redis takes a URL, and no other place for history", async () => {
  expect((await runDashboard(["--redis-prefix", "a"]).ended).stderr).toContain("needs --redis");
  expect((await runDashboard(["--redis", "nonsense"]).ended).stderr).toContain("--redis needs a URL");
  expect((await runDashboard(["--redis", "nonsense", "--memory", "5"]).ended).stderr).toContain("cannot be used with");
});

test("only --redis needs ioredis, and says how to get it", async () => {
  const at = scratch();
  const hide = `
    import Module from "node:module";
    const resolve = Module._resolveFilename;
    Module._resolveFilename = (name, ...rest) => resolve(name.startsWith("ioredis") ? "./absent.js" : name, ...rest);`;
  writeFileSync(at("hide.mjs"), hide);
  const env = { NODE_OPTIONS: `--import ${pathToFileURL(at("hide.mjs"))}` };
  const { code, stderr } = await runDashboard(["--redis", "redis://127.0.0.1:0"], env).ended;
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining("npm install ioredis") });
  expect((await (await runDashboard(["--no-machine"], env).listening()).stop()).code).toBe(0);
});
