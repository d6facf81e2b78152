import { freemem, loadavg, totalmem } from "node:os";
import { monitorEventLoopDelay } from "node:perf_hooks";
import type { HubServer, Totals } from "../../server/index.js";
import type { Source } from "../source.js";
import { type CpuTimes, cpuPercent, readCpu } from "./cpu.js";
import { readDisks, readSpace } from "./disk.js";
import { readNetwork, type TrafficByDevice, trafficBetween } from "./network.js";

const INTERVAL_MS = 200;
/** How often Node's monitor samples the event loop. The delays that it reports include this interval. */
const RESOLUTION_MS = 10;

/** Every counter at one moment. */
export interface Sample {
  /** Rates use the monotonic clock, since the system's time can be changed. */
  readonly monotonic: number;
  readonly cpu: CpuTimes;
  readonly memory: { readonly total: number; readonly available: number };
  readonly network: TrafficByDevice;
  readonly disks: TrafficByDevice;
  readonly load: readonly number[];
  readonly hub: Pick<Totals, "connections" | "messagesSent" | "messagesReceived">;
}

type Metric = readonly [name: string, unit: string, value: number | null | undefined];

/** Writes this machine's figures five times a second, from when the server starts until it closes. */
export function sampleMachine(server: HubServer, source: Source): void {
  const delay = monitorEventLoopDelay({ resolution: RESOLUTION_MS });
  const measured = new Set<string>();
  let before: Sample | undefined;
  let space: number | undefined;
  const sample = (): void => {
    const [time, after] = [Date.now(), read(server)];
    const worstDelay = delay.count > 0 ? Math.max(0, delay.max / 1e6 - RESOLUTION_MS) : undefined;
    const own: Metric[] = [
      ["disk.used", "%", space],
      ["server.delay", "ms", worstDelay],
    ];
    if (before) delay.reset();
    else delay.enable();
    for (const [name, unit, value] of before ? [...metricsBetween(before, after), ...own] : []) {
      // A metric that this system never reports gets no series. One that stops being reported gets nulls.
      if (typeof value === "number") measured.add(name);
      if (!measured.has(name)) continue;
      source.unit(name, unit);
      source.write({ name, labels: {}, time, value: typeof value === "number" ? Math.round(value * 100) / 100 : null });
    }
    before = after;
  };
  server.every(INTERVAL_MS, sample, { name: "dashboard machine" });
  // A separate task, since a network file system may take long to answer.
  server.every(1000, async () => (space = await readSpace()), { name: "dashboard disk space" });
  server.onClose(() => delay.disable());
}

export function metricsBetween(before: Sample, after: Sample): Metric[] {
  const seconds = (after.monotonic - before.monotonic) / 1000;
  const rate = (count: number | undefined) =>
    count === undefined || seconds <= 0 ? null : Math.round(count / seconds);
  const network = trafficBetween(before.network, after.network);
  const disks = trafficBetween(before.disks, after.disks);
  const { total, available } = after.memory;
  return [
    ["cpu.busy", "%", cpuPercent(before.cpu, after.cpu)],
    ["memory.used", "%", total > 0 ? (100 * (total - available)) / total : null],
    ["network.received", "B/s", rate(network?.received)],
    ["network.sent", "B/s", rate(network?.sent)],
    ["disk.read", "B/s", rate(disks?.received)],
    ["disk.written", "B/s", rate(disks?.sent)],
    ["load.1m", "", after.load[0]],
    ["load.5m", "", after.load[1]],
    ["load.15m", "", after.load[2]],
    ["server.connections", "", after.hub.connections],
    ["messages.received", "/s", rate(after.hub.messagesReceived - before.hub.messagesReceived)],
    ["messages.sent", "/s", rate(after.hub.messagesSent - before.hub.messagesSent)],
  ];
}

function read(server: HubServer): Sample {
  return {
    monotonic: performance.now(),
    cpu: readCpu(),
    memory: { total: totalmem(), available: freemem() },
    network: readNetwork(),
    disks: readDisks(),
    // Windows has no load average, and gives zeros.
    load: process.platform === "win32" ? [] : loadavg(),
    hub: server.totals(),
  };
}
