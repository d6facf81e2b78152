import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";

// The files in `types/` import the built package. Each mistake there is marked, and tsc fails if it finds none at a mark.
test("right uses of a contract compile, and wrong ones do not, on both sides", () => {
  const tsc = spawnSync(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "test/types"], {
    encoding: "utf8",
  });
  expect({ status: tsc.status, output: tsc.stdout + tsc.stderr }).toEqual({ status: 0, output: "" });
});
