import { type Dashboard, loadConfig, mountDashboard } from "../../dashboard/index.js";
import { HubError } from "../../index.js";
import { createServer, type HubServer, type MemoryStore, memoryStore } from "../../server/index.js";
import { openPostgres } from "../postgres.js";
import { openRedis } from "../redis.js";
import { choosePort, stopRequested } from "../serving.js";
import { chooseAccess } from "./access.js";
import type { DashboardFlags } from "./flags.js";
import { openInputs } from "./inputs.js";
import { readIntoSource } from "./read-input.js";

const UNITS = { day: 86_400, hour: 3600, minute: 60, second: 1 };

export async function runDashboard(files: readonly string[], flags: DashboardFlags): Promise<void> {
  const { host, data, maxSeries, machine = files.length === 0 } = flags;
  const port = choosePort(flags.port, process.env.PORT);
  const { startupMessage, ...access } = chooseAccess(flags);
  const config = flags.config === undefined ? undefined : await loadConfig(flags.config);
  const stop = new AbortController();
  const inputs = await openInputs(files, flags, stop.signal);
  const shared = await openShared(flags);
  const store =
    shared?.store ?? (data === undefined ? memoryStore({ maxBytes: flags.memory * 2 ** 20 }) : await openHistory(data));
  const place = shared?.name ?? data;
  // A device's upload never ends by itself, so waiting longer for it would only delay Ctrl+C.
  const server = createServer({ backplane: shared?.backplane, store, drainTimeoutMs: 500 });
  try {
    const retain = { ageMs: flags.retain };
    const dashboard = await mountDashboard(server, { path: "/", config, machine, maxSeries, retain, ...access });
    if (place === undefined) warnWhenFull(server, dashboard, store as MemoryStore, flags.memory);
    const address = await server.listen({ port, host }).catch((error: unknown) => {
      if (!(error instanceof HubError && error.code === "PORT_IN_USE")) throw error;
      throw new Error(`Port ${port} is in use. Stop the other program, or choose another port with --port.`);
    });
    // A script may send a signal as soon as it reads the URL, so the handlers are added before it is printed.
    const stopped = stopRequested();
    const kept = `History is kept in ${place} for ${duration(flags.retain)}, thinned as it grows. --retain changes that.`;
    console.log([...startupMessage(address), ...(place === undefined ? [] : [kept])].join("\n"));
    for (const input of inputs) void readIntoSource(input, dashboard.source(input.id, input.source), stop.signal);
    await stopped;
  } finally {
    stop.abort();
    await server.close();
  }
}

async function openShared(flags: DashboardFlags) {
  const { redis, postgres } = flags;
  if (redis !== undefined) return { name: "Redis", ...(await openRedis(redis, flags.redisPrefix)) };
  return postgres === undefined ? undefined : { name: "Postgres", ...(await openPostgres(postgres, flags)) };
}

async function openHistory(path: string) {
  const { sqliteStore } = await import("../../stores/sqlite/index.js");
  try {
    return sqliteStore(path);
  } catch (error) {
    // The store's error names a function's argument, so reword it for the command line.
    if (error instanceof HubError) error.message = error.message.replace("Give sqliteStore ", "Give --data ");
    throw error;
  }
}

/**
 * Warns if the store is full and has under 1 MiB for each series. With more than that, it drops only points that a
 * downsampled tier also covers.
 */
function warnWhenFull(server: HubServer, dashboard: Dashboard, store: MemoryStore, mebibytes: number): void {
  const cancel = server.every(5000, () => {
    const count = store.usage.evicted > 0 ? dashboard.overview().series.length : 0;
    if (count <= mebibytes) return;
    const fix = `Give --memory ${count} or more, or --data.`;
    console.error(`note: ${count} series have filled ${mebibytes} MiB, so older history may have breaks. ${fix}`);
    cancel();
  });
}

function duration(ms: number): string {
  const seconds = Math.round(ms / 1000);
  const [unit = "second", size = 1] = Object.entries(UNITS).find(([, size]) => seconds % size === 0) ?? [];
  return `${seconds / size} ${unit}${seconds === size ? "" : "s"}`;
}
