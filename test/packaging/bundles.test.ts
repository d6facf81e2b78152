import { execFile } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import { describe, expect, onTestFinished, test } from "vitest";
import { owned, redisServer, startRedis } from "../support/redis.js";

const BANNER = /--banner:js='(.*)'/.exec(readFileSync("docs/hosting.md", "utf8"))![1]!;

const SERVER = `
  import { redisBackplane, redisStore } from "./src/redis.ts";
  import { createServer } from "./src/server/index.ts";
  import { sqliteStore } from "./src/stores/sqlite/index.ts";

  async function main(url) {
    const options = url ? { backplane: redisBackplane(url), store: redisStore(url) } : { store: sqliteStore("a.db") };
    const server = createServer(options);
    await server.listen();
    await server.topic("a").publish("stored");
    console.log((await server.topic("a").history()).entries[0].value);
    await server.close();
  }
  main(process.argv[2]);
`;

const DASHBOARD = `
  import { mountDashboard } from "./src/dashboard/index.ts";
  import { createServer } from "./src/server/index.ts";

  async function main() {
    const error = ({ err }) => console.log(err.message);
    const server = createServer({ logger: { debug() {}, info() {}, warn() {}, error } });
    await mountDashboard(server, { machine: false });
    await (await fetch((await server.listen()).url + "/dashboard/")).text();
    await server.close();
  }
  main();
`;

describe.each(["cjs", "esm"] as const)("a server that is bundled as %s", (format) => {
  async function run({
    installed,
    args,
    contents = SERVER,
  }: {
    installed: boolean;
    args: string[];
    contents?: string;
  }) {
    const cwd = mkdtempSync(join(tmpdir(), "hubwire-bundle-"));
    onTestFinished(() => rmSync(cwd, { recursive: true, force: true }));
    if (installed) symlinkSync(resolve("node_modules"), join(cwd, "node_modules"), "junction");
    const outfile = join(cwd, format === "esm" ? "server.mjs" : "server.cjs");
    await build({
      stdin: { contents, resolveDir: resolve() },
      bundle: true,
      platform: "node",
      format,
      banner: { js: format === "esm" ? BANNER : "" },
      outfile,
      logLevel: "silent",
    });
    return (await promisify(execFile)(process.execPath, [outfile, ...args], { cwd, env: {} })).stdout.trim();
  }

  test("keeps a topic in SQLite", async () => {
    expect(await run({ installed: true, args: [] })).toBe("stored");
  });

  test.skipIf(!redisServer)("keeps a topic in Redis", async () => {
    const { url } = await owned(startRedis());
    expect(await run({ installed: true, args: [url] })).toBe("stored");
  });

  test("says how its dashboard can find its page", async () => {
    expect(await run({ installed: false, args: [], contents: DASHBOARD })).toContain("--packages=external");
  });

  test("says where a missing peer goes", async () => {
    await expect(run({ installed: false, args: ["redis://127.0.0.1:0"] })).rejects.toThrow(
      /HubError.*npm install ioredis.* beside your bundle/,
    );
  });
});
