import { existsSync } from "node:fs";
import { readProc } from "./proc.js";

export interface Traffic {
  readonly received: number;
  readonly sent: number;
}

/** Running totals of bytes, by the interface's name. */
export type TrafficByDevice = ReadonlyMap<string, Traffic>;

/** Empty where the system does not report traffic. */
export function readNetwork(): TrafficByDevice {
  return externalInterfaces(parseNetDev(readProc("net/dev") ?? ""), (name) =>
    existsSync(`/sys/class/net/${name}/device`),
  );
}

export function parseNetDev(text: string): TrafficByDevice {
  const interfaces = new Map<string, Traffic>();
  for (const [, name, received, sent] of text.matchAll(/^ *(\S+): *(\d+)(?: +\d+){7} +(\d+)/gm)) {
    if (name) interfaces.set(name, { received: Number(received), sent: Number(sent) });
  }
  return interfaces;
}

/**
 * Bridges, tunnels and containers' interfaces carry the same bytes as the device under them, so only devices count.
 * Inside a container there is no device, and everything but loopback counts.
 */
export function externalInterfaces(interfaces: TrafficByDevice, isDevice: (name: string) => boolean): TrafficByDevice {
  const outward = [...interfaces].filter(([name]) => name !== "lo");
  const devices = outward.filter(([name]) => isDevice(name));
  return new Map(devices.length > 0 ? devices : outward);
}

/** Compares each interface with itself, so that one appearing or being reset is not taken for a burst of traffic. */
export function trafficBetween(before: TrafficByDevice, after: TrafficByDevice): Traffic | undefined {
  let total: Traffic | undefined;
  for (const [name, now] of after) {
    const then = before.get(name);
    if (!then || now.received < then.received || now.sent < then.sent) continue;
    total = {
      received: (total?.received ?? 0) + now.received - then.received,
      sent: (total?.sent ?? 0) + now.sent - then.sent,
    };
  }
  return total;
}
