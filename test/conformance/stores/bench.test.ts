import { expect, test } from "vitest";
import { report } from "../../../bench/stores/report.js";

test.each([
  [{}, true],
  [{ fillMs: 11 }, false],
  [{ catchUpMs: 11 }, false],
  [{ bytes: 11 }, false],
])("ten times the history at ten times the cost, but for %j, holds: %s", (change, holds) => {
  const costs = (cost: number) => ({ fillMs: cost, catchUpMs: cost, bytes: cost, oneByOneMs: 1 });
  const short = { history: 1, samples: [costs(1)] };
  const long = { history: 10, samples: [{ ...costs(10), ...change }] };
  const text = expect.stringContaining(holds ? "holds" : "MISSED");
  expect(report([{ name: "Memory", short, long }], 1)).toEqual({ holds, text });
});
