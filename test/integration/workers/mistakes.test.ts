import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { runCluster } from "hubwire/cluster";
import { memoryStore } from "hubwire/server";
import { expect, test } from "vitest";
import { failure } from "../../support/async.js";
import { listenForTest } from "../../support/ports.js";
import { project, runInGroup } from "./processes.js";

const IMPORTS = `import cluster from "node:cluster";
import http from "node:http";
import { runCluster } from "hubwire/cluster";
import { createServer } from "hubwire/server";
import { sqliteStore } from "hubwire/sqlite";
`;

function run(code: string) {
  const at = project();
  writeFileSync(at("server.js"), IMPORTS + code);
  return runInGroup(at(""), ["server.js"]).ended;
}

const failed = (text: string) => ({ code: 1, stdout: "", stderr: expect.stringContaining(text) });

test.each<[object, string]>([
  [{ workers: 0 }, "a whole number from 1 to 1024"],
  [{ workers: "4" }, "Convert it with Number()"],
  [{ worker: 4 }, "Did you mean 'workers'?"],
  [{ store: memoryStore() }, 'a function, such as () => sqliteStore("topics.db")'],
  [{ store: () => "topics.db" }, "must be a store"],
  [{ hangTimeoutMs: 30 }, "100 or more"],
])("the options %j are refused", async (options, text) => {
  const error = await failure(runCluster(options, () => expect.unreachable()));
  expect(error).toMatchObject({ code: "INVALID_OPTION", message: expect.stringContaining(text) });
});

test.each([
  ["opens SQLite", `({ backplane }) => createServer({ backplane, store: sqliteStore("a.db") })`, "Give runCluster the"],
  ["returns nothing", "({ backplane }) => void createServer({ backplane })", "so that it can be drained"],
  ["returns the HTTP server", "() => http.createServer()", "the server from createServer"],
  ["uses no backplane", "({ store }) => createServer({ store })", "Pass createServer the backplane"],
  ["never returns", "() => new Promise(() => {})", "raise startTimeoutMs"],
])("a function that %s ends the start with the fix", async (name, start, text) => {
  const startTimeoutMs = name === "never returns" ? 300 : 20_000;
  expect(await run(`await runCluster({ workers: 1, startTimeoutMs: ${startTimeoutMs} }, ${start});`)).toEqual(
    failed(text),
  );
});

test("a SQLite store at the top of the script ends the start with the fix", async () => {
  const code = `const store = sqliteStore("a.db");
    await runCluster({ workers: 1 }, ({ backplane }) => createServer({ backplane, store }));`;
  const outcome = await run(code);
  expect(outcome).toEqual(failed("store: () => sqliteStore(path)"));
  expect(outcome).toEqual(failed("A worker could not start. It exited with code 1."));
});

test("a port that is in use is reported once, with its code", async () => {
  const { port } = new URL(await listenForTest(createServer()));
  const { code, stdout } = await run(`await runCluster({ workers: 2 }, async ({ backplane }) => {
    const server = createServer({ backplane });
    await server.listen({ port: ${port} });
    return server;
  }).catch((error) => console.log(error.code, error.message));`);
  expect(stdout).toMatch(
    new RegExp(`^PORT_IN_USE A worker could not start. Port ${port} on 127.0.0.1 is in use[^\n]*\n$`),
  );
  expect(code).toBe(0);
});

test("a worker whose own listen is not awaited counts as started only once it has its port", async () => {
  const { port } = new URL(await listenForTest(createServer()));
  const start = `({ backplane }) =>
    createServer({ backplane }).attach(http.createServer().on("error", () => {}).listen(${port}, "127.0.0.1"))`;
  expect(await run(`await runCluster({ workers: 1 }, ${start});`)).toEqual(failed("EADDRINUSE"));
});

test("it is refused under another process manager's cluster, and without a script", async () => {
  const code = "if (cluster.isPrimary) cluster.fork().on('exit', process.exit); else await runCluster({}, () => {});";
  expect(await run(code)).toEqual(failed("PM2's fork mode"));
  const args = ["--input-type=module", "-e", `${IMPORTS} await runCluster({}, () => {});`];
  expect(await runInGroup(project()(""), args).ended).toEqual(failed("Put the code in a file"));
});

test("a worker of another version than its supervisor says so", async () => {
  const code = `if (cluster.isWorker) process.env.HUBWIRE_WORKER += "0";
    await runCluster({ workers: 1 }, ({ backplane }) => createServer({ backplane }));`;
  expect(await run(code)).toEqual(failed("Stop the supervisor and start it again"));
});
