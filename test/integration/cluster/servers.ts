import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import type { ClientOptions } from "hubwire/client";
import { onTestFinished } from "vitest";
import { AsyncQueue, range } from "../../support/async.js";
import type { BalancerName } from "../../support/balancer.js";
import { scratch } from "../../support/command.js";
import { startRedis } from "../../support/redis.js";
import { open } from "../../support/serve.js";
import { startBalancer } from "./balancers.js";
// @ts-expect-error The servers' processes run it too, so it is JavaScript.
import { ledger } from "./hubs.js";
import { sample } from "./page.js";

export async function redisForTest(...settings: string[]) {
  const redis = await startRedis(...settings);
  onTestFinished(() => redis.close());
  return redis;
}

/** Runs the guide's server on the built package, until the test ends. */
export function runSample(env: NodeJS.ProcessEnv) {
  const at = scratch();
  mkdirSync(at("node_modules"));
  symlinkSync(fileURLToPath(new URL("../../..", import.meta.url)), at("node_modules/hubwire"));
  copyFileSync(new URL("hubs.js", import.meta.url), at("hubs.js"));
  writeFileSync(at("package.json"), '{ "type": "module" }');
  writeFileSync(at("server.js"), sample("js", "// server.js"));

  const child = spawn(process.execPath, ["server.js"], {
    cwd: at(""),
    env: { ...process.env, HOST: "127.0.0.1", ...env },
  });
  const lines = new AsyncQueue<string>();
  let log = "";
  createInterface(child.stdout).on("line", (line) => line.startsWith("Process") && lines.put(line));
  child.stderr.on("data", (chunk) => (log += chunk));
  const exited = once(child, "close").then(([code, signal]) => {
    lines.end(new Error(`server.js ended:\n${log}`));
    return signal ?? code;
  });
  /** Resolves with the exit code, or the signal that ended it. */
  const stop = (signal: NodeJS.Signals) => {
    child.kill(signal);
    return exited;
  };
  onTestFinished(async () => void (await stop("SIGKILL")));
  async function listening() {
    const [, pid, url] = /(\d+) listens on (\S+)/.exec(await lines.take())!;
    return { pid: Number(pid), url, port: Number(new URL(url).port) };
  }
  return { child, stop, listening };
}

/** Three processes of the guide's server behind one of its balancers. */
export async function startBalancedServers(name: BalancerName, redisUrl: string) {
  async function start(port: number) {
    const { stop, listening } = runSample({ REDIS_URL: redisUrl, PORT: `${port}` });
    return { stop, ...(await listening()) };
  }
  const servers = await Promise.all(range(3).map(() => start(0)));
  const balancer = await startBalancer(
    name,
    servers.map(({ port }) => port),
  );
  onTestFinished(balancer.close);
  async function revive(index: number) {
    servers[index] = await start(servers[index].port);
  }
  return { url: balancer.url, servers, revive };
}

export const TRANSPORTS = ["WebSockets", "ServerSentEvents", "LongPolling"] as const;

export const connectTo = (url: string, options: ClientOptions<any> = {}): any =>
  open(ledger, `${url}/hub`, { retry: () => 50, ...options });

/** Subscribes to a topic, and keeps its values and gaps in the order that they came. */
export function follow(client: any, topic: string) {
  const seen: unknown[] = [];
  const entries = client.server.entries(topic, { onGap: (gap: object) => void seen.push({ gap }) });
  void (async () => {
    for await (const value of entries) seen.push(value);
  })().catch((error) => seen.push({ error }));
  return { client, seen, ready: entries.ready as Promise<void> };
}
