import { existsSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import type { Point } from "../point.js";
import { createReader } from "./index.js";

const data = new URL("../../../../shared/data/", import.meta.url);

// The figures are those of SOURCES.md, beside the files.
test.skipIf(!existsSync(data)).each([
  ["ec2-cpu-utilization.csv", "value", 4032, 34.766, 68.092, 173821.0183, "2014-02-14T14:27:00Z"],
  ["noaa-daily-weather.csv", "temp_max", 2922, -7.7, 37.8, 48999.4, "2012-01-01"],
  ["telegraf-host-metrics.lp", "mem.used", 31, 25914429440, 26008395776, 804002140160, "2020-06-11T16:52:00Z"],
  ["sage-temperature.ndjson", "env.temperature", 1064, 5.7, 58.79, 34624.65, "2023-09-28T15:56:39.404Z"],
  ["bls-unemployment.json", "rate", 1708, 0.3, 27.1, 9690.8, "2000-01-01T08:00:00Z"],
  ["fluvius-electricity-meter.csv", "Volume", 841, 0, 0.253, 13.517, "2021-10-12T00:00:00Z"],
  ["dstat-server.csv", "total cpu usage / usr", 383, 0, 35.106, 3854.393, "2016-10-05T23:04:53.291Z"],
])("%s gives its published figures", (file, name, count, min, max, sum, first) => {
  const points: Point[] = [];
  const notes: string[] = [];
  const reader = createReader(
    { zone: "UTC" },
    { point: (point) => points.push(point), note: (text) => notes.push(text) },
  );
  reader.write(readFileSync(new URL(file, data)));
  expect(reader.end().skipped).toBe(0);
  expect(notes.join()).not.toContain("--missing");
  const values = points.flatMap((point) => (point.name === name ? (point.value ?? []) : []));
  expect([values.length, Math.min(...values), Math.max(...values)]).toEqual([count, min, max]);
  expect(values.reduce((total, value) => total + value)).toBeCloseTo(sum, 4);
  expect(Math.floor(points[0]!.time)).toBe(Date.parse(first));
});
