// JavaScript, since the benchmark and the script that makes fixtures start Postgres too.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, realpathSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { promisify } from "node:util";

const DEBIAN = "/usr/lib/postgresql";
/** Postgres and PgBouncer refuse to run as root, so for root they run as nobody. */
const USER = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : {};

/** Newest first. */
export function debianDirectories() {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN) : [];
  return versions.sort((one, other) => other - one).map((version) => join(DEBIAN, version, "bin"));
}

/** The path of one of Postgres's programs, or nothing if Postgres is not installed. */
export function postgresProgram(name) {
  const directories = [...(process.env.PATH ?? "").split(delimiter), ...debianDirectories()];
  const server = directories.map((directory) => join(directory, "postgres")).find(existsSync);
  return server && join(dirname(realpathSync(server)), name);
}

/** A new folder that such a program can write to. */
export function ownFolder() {
  const folder = mkdtempSync(join(tmpdir(), "hubwire-postgres-"));
  if (USER.uid) chownSync(folder, USER.uid, USER.gid);
  return folder;
}

/** Resolves once the program has logged `ready`. */
export async function startDaemon([program, ...args], cwd, ready) {
  const child = spawn(program, args, { ...USER, cwd, stdio: ["ignore", "ignore", "pipe"] });
  const exited = once(child, "exit");
  let log = "";
  await new Promise((resolve, reject) => {
    child.stderr.on("data", (chunk) => {
      log = log.slice(-10_000) + chunk;
      if (ready.test(log)) resolve();
    });
    exited.then(() => reject(new Error(`${program} did not start:\n${log}`)), reject);
  });
  return {
    pid: child.pid,
    async stop(signal) {
      child.kill(signal);
      await exited;
    },
  };
}

/**
 * A real Postgres on loopback, which trusts every user. The caller closes it.
 * @param {{ settings?: Record<string, unknown>, wrap?: (command: string[]) => string[] }} [options]
 */
export async function startPostgres({ settings = {}, wrap = (command) => command } = {}) {
  const folder = ownFolder();
  const data = join(folder, "data");
  const flags = ["--no-sync", "--auth=trust", "--username=postgres", "--encoding=UTF8", "--locale=C", data];
  await promisify(execFile)(postgresProgram("initdb"), flags, { ...USER, cwd: folder });
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");

  const all = { port, listen_addresses: "127.0.0.1", unix_socket_directories: folder, fsync: "off", ...settings };
  const command = [postgresProgram("postgres"), "-D", data, ...Object.entries(all).map(([k, v]) => `--${k}=${v}`)];
  let daemon;
  async function start() {
    daemon = await startDaemon(wrap(command), folder, /ready to accept (read.only )?connections/);
  }
  await start();
  return {
    port,
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    /** Has the Unix socket, and the files in `data`. */
    folder,
    pid: () => daemon.pid,
    /** Ends every process at once. The next start recovers, as after `kill -9`, which would leave shared memory behind. */
    kill: () => daemon.stop("SIGQUIT"),
    /** A clean shutdown. */
    stop: () => daemon.stop("SIGINT"),
    /** On the same port. */
    start,
    async close() {
      await daemon.stop("SIGQUIT");
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
