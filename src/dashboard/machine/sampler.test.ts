import { expect, test } from "vitest";
import { parseDiskStats } from "./disk.js";
import { metricsBetween, type Sample } from "./sampler.js";

const disks = (read: number) =>
  parseDiskStats(
    `   8  0 sda 1 2 ${read} 4 5 6 7 8 0 0 0\n   8  1 sda1 1 2 ${read} 4 5 6 7 8 0 0 0\n`,
    (name) => name === "sda",
  );
const before: Sample = {
  monotonic: 0,
  cpu: { busy: 0, idle: 0 },
  memory: { total: 800, available: 800 },
  network: new Map([["eth0", { received: 0, sent: 0 }]]),
  disks: disks(0),
  load: [],
  hub: { connections: 0, messagesSent: 0, messagesReceived: 0 },
};
const figures = (after: Partial<Sample>) =>
  Object.fromEntries(metricsBetween(before, { ...before, ...after }).map(([name, , value]) => [name, value]));

test("rates use the time that really passed, and a partition is not counted again", () => {
  const network = new Map([["eth0", { received: 1000, sent: 50 }]]);
  expect(figures({ monotonic: 500, network, disks: disks(10), memory: { total: 800, available: 600 } })).toMatchObject({
    "network.received": 2000,
    "disk.read": 10_240,
    "disk.written": 0,
    "memory.used": 25,
  });
});

test("what cannot be measured is not zero", () => {
  expect(figures({ monotonic: 200, network: new Map(), disks: new Map() })).toMatchObject({
    "cpu.busy": null,
    "network.sent": null,
    "disk.read": null,
    "load.1m": undefined,
  });
});
