import type { PanelConfig } from "../config/types.js";

const share = { unit: "%", min: 0, max: 100 };
const cpu = { title: "CPU", series: ["cpu.busy"], ...share, thresholds: { warnAbove: 70, alarmAbove: 90 } };
const memory = { title: "Memory", series: ["memory.used"], ...share, thresholds: { warnAbove: 75, alarmAbove: 90 } };
const space = { title: "Disk space", series: ["disk.used"], ...share, thresholds: { warnAbove: 80, alarmAbove: 95 } };

/** A panel whose series this system does not report is left out. */
export const MACHINE_PANELS: readonly PanelConfig[] = [
  { ...cpu, type: "gauge" },
  { ...cpu, type: "area", thresholds: {} },
  { ...memory, type: "gauge" },
  { ...memory, type: "area", thresholds: {} },
  { title: "Network", series: ["network.received", "network.sent"], min: 0 },
  { title: "Disk traffic", series: ["disk.read", "disk.written"], min: 0 },
  { title: "Load", series: ["load.1m", "load.5m", "load.15m"], min: 0 },
  { title: "Hub messages", series: ["messages.received", "messages.sent"], min: 0 },
  { title: "Event-loop delay", type: "area", series: ["server.delay"], min: 0 },
  { ...space, type: "figure" },
  { title: "Connections", type: "figure", series: ["server.connections"], min: 0 },
];
