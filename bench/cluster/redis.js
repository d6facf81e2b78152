import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { chooseCores, pinned } from "../harness/machine.js";

export const hasRedis = () => spawnSync("redis-server", ["--version"]).status === 0;

/** A Redis on the servers' core, which reports its own usage. */
export async function startRedis() {
  const { Redis } = await import("ioredis");
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");

  const command = ["redis-server", "--port", `${port}`, "--bind", "127.0.0.1", "--save", ""];
  const [program, ...args] = pinned(chooseCores()?.server, command);
  const child = spawn(program, args, { stdio: ["ignore", "pipe", "inherit"] });
  const ended = once(child, "close");
  let log = "";
  await new Promise((resolve, reject) => {
    child.stdout.on("data", (chunk) => {
      log += chunk;
      if (log.includes("Ready to accept connections")) resolve();
    });
    ended.then(() => reject(new Error(`Redis did not start:\n${log}`)), reject);
  });

  const client = new Redis(port, "127.0.0.1");
  let asked = 0;
  return {
    serverOptions: { redis: `127.0.0.1:${port}` },
    async usage() {
      const info = await client.info();
      const read = (name) => Number(new RegExp(`^${name}:(.*)`, "m").exec(info)[1]);
      return {
        cpuMicros: (read("used_cpu_sys") + read("used_cpu_user")) * 1e6,
        rssBytes: read("used_memory_rss"),
        commands: read("total_commands_processed") - asked++,
      };
    },
    stop() {
      client.disconnect();
      child.kill("SIGKILL");
      return ended;
    },
  };
}
