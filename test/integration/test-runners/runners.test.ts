import { expect, test } from "vitest";
import { run } from "../../packaging/shell.js";
import { checkout } from "../../packaging/sources.js";

test("hubwire/testing works under node --test, with its mock timers", async () => {
  const report = await run(
    checkout,
    process.execPath,
    "--test",
    "--test-reporter=tap",
    "test/integration/test-runners/node-test.js",
  );
  expect(report).toContain("# pass 7\n# fail 0\n");
});

test("the suite for stores works under node --test", async () => {
  const file = "test/integration/test-runners/node-store-suite.js";
  expect(await run(checkout, process.execPath, "--test", "--test-reporter=tap", file)).toMatch(
    /# pass \d\d\n# fail 0\n/,
  );
});
