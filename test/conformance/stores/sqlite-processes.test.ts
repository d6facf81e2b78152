import { type SpawnOptions, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { build } from "esbuild";
import type { Position } from "hubwire";
import { createServer } from "hubwire/server";
import { sqliteStore } from "hubwire/sqlite";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { appendTo, FOR_EVER, filesBeside, newPath, openStore } from "./files.js";

type Line = { id: string; position: Position; code?: string; message?: string };

const isWindows = process.platform === "win32";
let program: string;

beforeAll(async () => {
  const folder = mkdtempSync(join(tmpdir(), "hubwire-publisher-"));
  chmodSync(folder, 0o755);
  program = join(folder, "publisher.mjs");
  const js = `const require = process.getBuiltinModule("module").createRequire(import.meta.url);`;
  const entryPoints = ["test/conformance/stores/publisher.js"];
  await build({ entryPoints, outfile: program, bundle: true, platform: "node", format: "esm", banner: { js } });
  return () => rmSync(folder, { recursive: true });
});

/** Runs the publisher to its end, or kills it once it has printed `killAt` lines. */
async function publish(
  path: string,
  { killAt = Infinity, prefix = [] as string[], options = {} as SpawnOptions } = {},
) {
  const [command, ...args] = [...prefix, process.execPath, "--no-warnings", program, path, `${killAt}`];
  const env = { NODE_PATH: resolve("node_modules") };
  const child = spawn(command!, args, { env, stdio: ["ignore", "pipe", "inherit"], ...options });
  onTestFinished(() => void child.kill("SIGKILL"));
  const closed = once(child, "close");
  const lines: Line[] = [];
  for await (const line of createInterface({ input: child.stdout! })) {
    if (lines.push(JSON.parse(line)) === killAt) child.kill("SIGKILL");
  }
  await closed;
  return lines;
}

async function expectStored(path: string, lines: Line[]) {
  const server = createServer({ store: sqliteStore(path) });
  const { entries } = await server.topic<{ id: string }>("a").history({ limit: Infinity });
  await server.close();
  const stored = entries.map(({ position, value }) => ({ id: value.id, position }));
  expect(lines.map(({ position }) => stored[position.offset - 1])).toEqual(lines);
}

test("kill -9 during publishing loses no value whose publish had resolved, nor the epoch", async () => {
  const path = newPath();
  const resolved: Line[] = [];
  for (const killAt of [1, 23, 700, 150, 1500, 2]) {
    const lines = await publish(path, { killAt });
    expect(lines.length).toBeGreaterThanOrEqual(killAt);
    resolved.push(...lines);
  }
  await expectStored(path, resolved);
});

test.skipIf(isWindows)("at a file size limit publish rejects, and nothing that resolved is lost", async () => {
  const path = newPath();
  const lines = await publish(path, { prefix: ["/bin/sh", "-c", 'ulimit -f 1000; exec "$@"', "sh"] });
  expect(lines.pop()).toEqual({ code: "STORE_FAILED", message: expect.stringContaining("file size limit") });
  expect(lines.length).toBeGreaterThan(0);
  await expectStored(path, [...lines, ...(await publish(path, { killAt: 5 }))]);
});

test("a second store is refused, here or in another process, until the first is closed", async () => {
  const path = newPath();
  const first = openStore(path);
  const message = `The store '${path}' is in use by another process or store. Stop that one first`;
  expect(() => sqliteStore(path)).toThrow(message);
  // After the attempt above, which must not have cost the first its lock.
  expect(await publish(path, { killAt: 1 })).toEqual([
    { code: "STORE_FAILED", message: expect.stringContaining(message) },
  ]);
  await first.append("a", ["1"], FOR_EVER);
  await first.close();
  expect((await publish(path, { killAt: 1 }))[0]).toHaveProperty("position");
});

test.skipIf(isWindows).each([
  ["file", 0o444, 0o777],
  ["folder", 0o666, 0o555],
])("a read-only %s is explained", async (_, fileMode, folderMode) => {
  const path = newPath();
  await appendTo(path, ["1"]);
  const before = filesBeside(path);
  chmodSync(path, fileMode);
  chmodSync(dirname(path), folderMode);
  // Root may write anything.
  const lines = await publish(path, { killAt: 1, options: process.getuid?.() === 0 ? { uid: 65_534 } : {} });
  chmodSync(dirname(path), 0o700);
  expect(lines).toEqual([{ code: "STORE_FAILED", message: expect.stringContaining(`'${path}' cannot be written`) }]);
  expect(filesBeside(path)).toEqual(before);
});

test.skipIf(process.getBuiltinModule("node:sqlite"))("with no driver, the error says what to install", async () => {
  const path = newPath();
  const [line] = await publish(path, { killAt: 1, options: { env: {} } });
  expect(line?.message).toContain("npm install libsql");
  expect(filesBeside(path)).toEqual({});
});
