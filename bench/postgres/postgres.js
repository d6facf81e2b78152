import { existsSync, readdirSync, readFileSync } from "node:fs";
import { postgresProgram, startPostgres as startServer } from "../../test/support/postgres-server.js";
import { chooseCores, pinned } from "../harness/machine.js";

const MICROS_PER_TICK = 10_000;

/** The usage of Postgres's many processes is read from /proc. */
export const hasPostgres = () => postgresProgram("postgres") !== undefined && existsSync("/proc/self/schedstat");

/** A Postgres with its default settings, on the servers' core. */
export async function startPostgres() {
  const wrap = (command) => pinned(chooseCores()?.server, command);
  const server = await startServer({ settings: { fsync: "on" }, wrap });
  return {
    serverOptions: { postgres: server.url },
    async usage() {
      const pid = `${server.pid()}`;
      const all = readdirSync("/proc").filter((it) => it === pid || (/^\d+$/.test(it) && statOf(it)[1] === pid));
      const total = (valueOfOne) => all.reduce((sum, it) => sum + valueOfOne(it), 0);
      const [user, system] = statOf(pid).slice(13, 15);
      const ofEnded = (Number(user) + Number(system)) * MICROS_PER_TICK;
      return {
        cpuMicros: ofEnded + total((it) => Number(read(it, "schedstat").split(" ")[0]) / 1000),
        // Each process's share, since they all map the same buffers.
        rssBytes: total((it) => Number(/^Pss: +(\d+)/m.exec(read(it, "smaps_rollup"))?.[1] ?? 0) * 1024),
      };
    },
    stop: () => server.close(),
  };
}

/** The fields after the process's name. */
const statOf = (pid) => read(pid, "stat").split(") ").at(-1).split(" ");

function read(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "utf8");
  } catch {
    // The process has just ended.
    return "";
  }
}
