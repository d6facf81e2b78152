import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import type { ClientOptions } from "hubwire/client";
import { onTestFinished, vi } from "vitest";
import { scratch } from "../../support/command.js";
import { open } from "../../support/serve.js";
// @ts-expect-error The application's processes run it too, so it is JavaScript.
import { office } from "./contract.js";

const root = fileURLToPath(new URL("../../..", import.meta.url));

/** A folder in which a script can import the built package. */
export function project() {
  const at = scratch();
  mkdirSync(at("node_modules"));
  symlinkSync(root, at("node_modules/hubwire"));
  symlinkSync(`${root}/node_modules/express`, at("node_modules/express"));
  writeFileSync(at("package.json"), '{ "type": "module" }');
  return at;
}

/** Runs Node in a process group of its own, as a shell does, until the test ends. */
export function runInGroup(cwd: string, args: string[], env: NodeJS.ProcessEnv = {}) {
  const child = spawn(process.execPath, args, { cwd, detached: true, env: { ...process.env, ...env } });
  const output = { stdout: "", stderr: "" };
  let over = false;
  child.stdout.on("data", (chunk) => (output.stdout += chunk));
  child.stderr.on("data", (chunk) => (output.stderr += chunk));
  /** The workers share the output, so it closes only when every process has ended. */
  const ended = once(child, "close").then(([code, signal]) => {
    over = true;
    return { code: signal ?? code, ...output };
  });
  const signalGroup = (signal: NodeJS.Signals) => process.kill(-child.pid!, signal);
  onTestFinished(async () => {
    try {
      if (!over) signalGroup("SIGKILL");
    } catch {}
    await ended;
  });
  return { child, output, ended, signalGroup };
}

/** Starts app.js with these options, and waits until its workers serve. */
export async function startApp(options: object = {}, code = "") {
  const at = project();
  for (const name of ["app.js", "contract.js", "release.js"]) copyFileSync(new URL(name, import.meta.url), at(name));
  const deploy = (version: number, more = "") =>
    writeFileSync(at("release.js"), `export const version = ${version};\n${more}`);
  if (code) deploy(1, code);
  const running = runInGroup(at(""), ["app.js", JSON.stringify(options)]);
  const events: any[] = [];
  createInterface(running.child.stdout).on("line", (line) => events.push(JSON.parse(line)));
  const all = (event: string, text = "") =>
    events.filter((it) => it.event === event && (it.message ?? "").includes(text));
  /** Waits until there are this many events of a kind, and gives the last of them. */
  const nth = (count: number, event: string, text = "") =>
    vi.waitUntil(() => all(event, text)[count - 1], { timeout: 20_000, interval: 10 });
  await Promise.race([nth(1, "started"), running.ended.then(({ stderr }) => Promise.reject(new Error(stderr)))]);

  const { port } = await nth(1, "listening");
  const origin = `http://127.0.0.1:${port}`;
  const connect = (more: ClientOptions<any> = {}): any => open(office, `${origin}/hub`, { retry: () => 20, ...more });
  const direct = (more: ClientOptions<any> = {}) =>
    connect({ transports: ["WebSockets"], skipNegotiation: true, ...more });
  return {
    ...running,
    port,
    origin,
    deploy,
    all,
    nth,
    connect,
    /** A client on each of two workers, which take new sockets in turn. */
    async pair(more: ClientOptions<any> = {}) {
      const placed = [];
      while (placed.length < 2) {
        const client = direct(more);
        const where = await client.server.where();
        if (placed.some(({ pid }) => pid === where.pid)) await client.close();
        else placed.push({ client, ...where });
      }
      return placed.sort((a, b) => a.index - b.index);
    },
    /** Has the supervisor call a method of its cluster, and gives the message of a failure. */
    async command(name: "restart" | "close"): Promise<string | undefined> {
      const outcomes = () => events.filter(({ event }) => event === "done" || event === "refused");
      const before = outcomes().length;
      running.child.stdin.write(name);
      return (await vi.waitUntil(() => outcomes()[before], { timeout: 25_000, interval: 10 })).message;
    },
    /** What was logged as a warning or an error. */
    problems: () => [...all("warn"), ...all("error")].map(({ message }) => message),
  };
}

export function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** Subscribes to the application's topic, and keeps its values and gaps in the order that they came. */
export async function follow(client: any) {
  const seen: unknown[] = [];
  const entries = client.server.entries({ onGap: (gap: object) => void seen.push({ gap }) });
  void (async () => {
    for await (const value of entries) seen.push(value);
  })().catch((error) => seen.push({ error }));
  await entries.ready;
  return seen;
}
