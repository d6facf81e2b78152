// Hubwire's server in one process, or in workers. It reports the usage of all its processes together.
import cluster from "node:cluster";
import { once } from "node:events";
import { runCluster } from "hubwire/cluster";
import { createServer } from "hubwire/server";
import { answerRequests, cpuMicros, tell } from "../harness/child.js";
import peer from "../peers/hubwire.js";

const workers = Number(process.argv[2]);
let port;

async function start({ backplane, store } = {}) {
  const server = createServer({ backplane, store });
  port = await peer.serve({ server });
  return server;
}

const ownUsage = () => ({ cpuMicros: cpuMicros(), rssBytes: process.memoryUsage.rss(), port });

async function usageOfAll() {
  const answers = Object.values(cluster.workers).map((worker) => worker.send("usage") && once(worker, "message"));
  return [ownUsage(), ...(await Promise.all(answers)).map(([usage]) => usage)];
}

// The benchmark kills its servers, which the workers would log.
const logger = { debug() {}, warn() {}, error() {} };
await (workers ? runCluster({ workers, logger }, start) : start());
if (cluster.isWorker) process.on("message", () => process.send(ownUsage()));
else {
  tell({ port: (await usageOfAll()).at(-1).port });
  await answerRequests(async () => {
    const all = await usageOfAll();
    const total = (name) => all.reduce((sum, usage) => sum + usage[name], 0);
    return { cpuMicros: total("cpuMicros"), rssBytes: total("rssBytes") };
  });
}
