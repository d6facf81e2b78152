import { expect, test } from "vitest";
import { report } from "../../../bench/charts/report.js";

const result = (id: string, busyMs: number, frames: number) => ({
  id,
  name: id,
  samples: [{ busyMs, frames, frameMs: busyMs / frames, points: 60, paints: 8 }],
});

test.each([
  [100, 60, true],
  [200, 60, false],
  [100, 20, false],
])("%i ms a second at %i frames, against 200 ms at 60: the target holds is %s", (busyMs, frames, holds) => {
  const results = [result("hubwire", busyMs, frames), result("chartjs", 900, 10), result("smoothie", 200, 60)];
  expect(report(results).holds).toBe(holds);
});
