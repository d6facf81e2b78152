import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { run } from "../../packaging/shell.js";
import { checkout } from "../../packaging/sources.js";
import { scratch } from "../../support/command.js";

test("the manual's broker passes the suite, under node --test", async () => {
  const at = scratch();
  mkdirSync(at("node_modules"));
  symlinkSync(checkout, at("node_modules/hubwire"));
  writeFileSync(at("package.json"), '{ "type": "module" }');
  const page = readFileSync(new URL("../../../docs/brokers.md", import.meta.url), "utf8");
  for (const [, name, code] of page.matchAll(/^```js\n\/\/ (\S+)\n(.*?)^```/gms)) writeFileSync(at(name), code);
  const report = await run(at(""), process.execPath, "--test", "--test-reporter=tap", "channel-broker.test.js");
  expect(report).toMatch(/# pass \d\d\n# fail 0\n/);
});
