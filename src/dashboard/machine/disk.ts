import { existsSync } from "node:fs";
import { statfs } from "node:fs/promises";
import type { Traffic, TrafficByDevice } from "./network.js";
import { readProc } from "./proc.js";

/** The kernel counts in 512-byte sectors, whatever the disk's own sector size. */
const SECTOR_BYTES = 512;

/** Running totals of bytes read (`received`) and written (`sent`). Empty where the system does not report them. */
export function readDisks(): TrafficByDevice {
  // Partitions and volumes carry the same bytes as the device under them.
  return parseDiskStats(readProc("diskstats") ?? "", (name) => existsSync(`/sys/block/${name}/device`));
}

export function parseDiskStats(text: string, isDevice: (name: string) => boolean): TrafficByDevice {
  const disks = new Map<string, Traffic>();
  for (const [, name = "", read, written] of text.matchAll(/^ *\d+ +\d+ (\S+) \d+ \d+ (\d+) \d+ \d+ \d+ (\d+)/gm)) {
    if (isDevice(name))
      disks.set(name, { received: Number(read) * SECTOR_BYTES, sent: Number(written) * SECTOR_BYTES });
  }
  return disks;
}

/** The percentage in use of the working directory's file system, as `df` gives it. */
export async function readSpace(): Promise<number | undefined> {
  const { blocks = 0, bfree = 0, bavail = 0 } = (await statfs(".").catch(() => undefined)) ?? {};
  const used = blocks - bfree;
  return used + bavail > 0 ? (100 * used) / (used + bavail) : undefined;
}
