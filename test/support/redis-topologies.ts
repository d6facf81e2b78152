import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Cluster, Redis } from "ioredis";
import { vi } from "vitest";
import { range } from "./async.js";
import { freePort } from "./ports.js";
import { startRedis } from "./redis.js";

export type RedisProcess = Awaited<ReturnType<typeof startRedis>>;

const HOST = "127.0.0.1";
const QUICK_SYNC = ["--repl-diskless-sync-delay", "0"];

/** Runs one command on a connection of its own. */
export async function ask(node: { port: number }, command: string, ...args: (string | number)[]): Promise<any> {
  const redis = new Redis(node.port, HOST, { protocol: 2, retryStrategy: null, enableReadyCheck: false });
  redis.on("error", () => {});
  return redis.call(command, ...args).finally(() => redis.disconnect());
}

/** Redis tells nobody when its nodes have agreed, so they are asked until the answer matches. */
export function untilSaid(node: { port: number }, pattern: RegExp, command: string, ...args: string[]) {
  const look = async () => {
    const answer = String(await ask(node, command, ...args));
    if (!pattern.test(answer)) throw new Error(`Redis did not say ${pattern}:\n${answer}`);
  };
  return vi.waitFor(look, { timeout: 20_000, interval: 50 });
}

/** Stops it with its data saved, and starts it again. */
export async function restart(redis: RedisProcess) {
  await ask(redis, "save");
  await redis.kill();
  await redis.start();
}

export async function startReplica(master: RedisProcess) {
  await ask(master, "config", "set", "repl-diskless-sync-delay", 0);
  const replica = await startRedis("--replicaof", HOST, `${master.port}`, ...QUICK_SYNC);
  await untilSaid(replica, /master_link_status:up/, "info", "replication");
  return replica;
}

/** A master, its replica and one Sentinel, which promotes the replica when the master is killed. The caller closes it. */
export async function startSentinel() {
  const master = await startRedis();
  const replica = await startReplica(master);
  const file = join(master.folder, "sentinel.conf");
  const settings = [
    `monitor main ${HOST} ${master.port} 1`,
    "down-after-milliseconds main 1000",
    "failover-timeout main 2000",
  ];
  writeFileSync(file, settings.map((line) => `sentinel ${line}\n`).join(""));
  const sentinel = await startRedis(file, "--sentinel");
  await untilSaid(sentinel, /master-link-status,ok/, "sentinel", "replicas", "main");
  return {
    master,
    replica,
    sentinel,
    /** To pass as a target. It never connects. */
    client: new Redis({ sentinels: [{ host: HOST, port: sentinel.port }], name: "main", lazyConnect: true }),
    close: () => Promise.all([sentinel, replica, master].map((node) => node.close())),
  };
}

/** Three masters with a third of the slots each. The caller closes it. */
export async function startCluster() {
  const nodes: RedisProcess[] = [];
  async function addNode() {
    const link = await freePort();
    const node = await startRedis(
      ...["--cluster-enabled", "yes", "--cluster-port", `${link}`, "--cluster-node-timeout", "1000", ...QUICK_SYNC],
    );
    for (const other of nodes) await ask(other, "cluster", "meet", HOST, node.port, link);
    nodes.push(node);
    return node;
  }
  const edge = (index: number) => Math.floor((16_384 * index) / 3);
  for (const index of range(3))
    await ask(await addNode(), "cluster", "addslotsrange", edge(index), edge(index + 1) - 1);
  for (const node of nodes) await untilSaid(node, /cluster_state:ok/, "cluster", "info");
  const masters = [...nodes];
  return {
    masters,
    /** To pass as a target. It never connects. */
    client: new Cluster(
      masters.map(({ port }) => ({ host: HOST, port })),
      { lazyConnect: true },
    ),
    /** Resolves once the others would elect it. */
    async addReplica(master: RedisProcess) {
      const id = await ask(master, "cluster", "myid");
      const replica = await addNode();
      await untilSaid(replica, /OK/, "cluster", "replicate", id);
      await untilSaid(replica, /master_link_status:up/, "info", "replication");
      // A replica that has been sent nothing does not stand for election.
      await ask(master, "function", "flush");
      await untilSaid(replica, /slave_repl_offset:[1-9]/, "info", "replication");
      for (const node of masters) await untilSaid(node, new RegExp(`slave ${id}`), "cluster", "nodes");
      return replica;
    },
    close: () => Promise.all(nodes.map((node) => node.close())),
  };
}
