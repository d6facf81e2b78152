// An application as a user would write it. It reports what happens as lines of JSON.
import { once } from "node:events";
import express from "express";
import { runCluster } from "hubwire/cluster";
import { createServer, implement } from "hubwire/server";
import { office } from "./contract.js";
import * as release from "./release.js";

const { sqlite, redis, attach, ...options } = JSON.parse(process.argv[2]);
const report = (event, details) => console.log(JSON.stringify({ event, pid: process.pid, ...details }));
const log = (level) => (details, message) => report(level, { message, about: details.pid, err: details.err?.message });
const logger = { debug() {}, warn: log("warn"), error: log("error") };
// As a pool of database connections would, this keeps every process alive.
setInterval(() => {}, 60_000);
if (sqlite) options.store = async () => (await import("hubwire/sqlite")).sqliteStore(sqlite);

const cluster = await runCluster({ workers: 2, logger, ...options }, async ({ backplane, store, index }) => {
  if (redis) {
    const { redisBackplane, redisStore } = await import("hubwire/redis");
    [backplane, store] = [redisBackplane(redis), redisStore(redis)];
  }
  const server = createServer({ backplane, store, logger });
  const log = server.topic("log", { retain: { count: 100_000 } });
  const where = () => ({ pid: process.pid, index, version: release.version });
  const handlers = {
    where: (call) => ({ ...where(), id: call.connection.id }),
    echo: (_call, value) => value,
    join: (call, id, group) => call.groups.add(id, group),
    say: (call, group, value) => call.clients.group(group).said(value),
    members: (call, group) => call.groups.count(group),
    ask: (call, id) => call.clients.client(id).answer(),
    write: (_call, value) => log.publish(value),
    stored: async () => (await log.history({ limit: Infinity })).entries.map(({ value }) => value),
    entries: () => log,
    hold: (call) => call.clients.caller.answer(),
    spin() {
      report("spinning");
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60_000);
    },
    async flood(call, megabytes) {
      for (let n = 0; n < megabytes; n++) {
        call.clients.group("flooded").said("x".repeat(2 ** 19));
        await call.groups.count("flooded");
      }
    },
    closeServer: () => void server.close(),
  };
  server.map("/hub", implement(office, handlers));
  server.every(20, () => server.hub(office).clients.group("task").said(process.pid), { name: "t", oneServer: true });
  await release.prepare?.(server);

  if (attach) {
    const app = express();
    app.get("/where", (_request, response) => response.json(where()));
    app.post("/slow", async (request, response) => {
      report("slow");
      await once(request.resume(), "end");
      response.json(where());
    });
    const http = app.listen(0, "127.0.0.1", () => report("listening", { port: http.address().port }));
    return server.attach(http);
  }
  report("listening", await server.listen());
  return server;
});

if (cluster) {
  report("started");
  const command = (line) => cluster[`${line}`.trim()]();
  const tell = (event) => (error) => report(event, { message: error?.message });
  process.stdin.on("data", (line) => command(line).then(tell("done"), tell("refused")));
}
