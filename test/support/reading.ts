import type { Point } from "../../src/dashboard/point.js";
import { createReader, type PointSink, type ReadOptions } from "../../src/dashboard/read/index.js";

export const NOW = Date.parse("2024-06-15T12:00:00Z");

/** `name{key=value} time value`, with the time in UTC and as short as it can be. */
function spell({ name, labels, time, value }: Point): string {
  const pairs = Object.entries(labels).map(([key, text]) => `${key}=${text}`);
  const when = new Date(time).toISOString().replace(/(?:(?:T00:00)?:00)?\.000Z$|Z$/, "");
  return `${name}${pairs.length > 0 ? `{${pairs}}` : ""} ${when} ${value}`;
}

export function recorder() {
  const seen = { points: [] as string[], skipped: [] as [number, string][], notes: [] as string[] };
  const sink: PointSink = {
    point: (point) => seen.points.push(spell(point)),
    skipped: (line, reason) => seen.skipped.push([line, reason]),
    note: (note) => seen.notes.push(note),
  };
  return { seen, sink };
}

/** Reads in UTC at a fixed time, unless the options say otherwise. */
export function read(input: string | Uint8Array | Uint8Array[], options: ReadOptions = {}) {
  const { seen, sink } = recorder();
  const reader = createReader({ zone: "UTC", now: () => NOW, ...options }, sink);
  for (const chunk of Array.isArray(input) ? input : [Buffer.from(input)]) reader.write(chunk);
  const summary = reader.end();
  return {
    ...seen,
    summary,
    flags: seen.notes.map((note) => /--[\w-]+/.exec(note)?.[0]),
    lines: seen.skipped.map(([line]) => line),
  };
}
