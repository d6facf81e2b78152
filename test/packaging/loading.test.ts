import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { run } from "./shell.js";

const { exports, version } = JSON.parse(readFileSync("package.json", "utf8"));
/** These need a browser or Angular's compiler, or are no modules. */
const NOT_FOR_NODE = /charts|angular|ngrx|\.json$/;

// Vitest compiles the sources for the other suites, so only here does Node itself read the build's syntax and imports.
test("Node loads each entry of the build", async () => {
  const entries = Object.keys(exports).flatMap((path) => (NOT_FOR_NODE.test(path) ? [] : `hubwire${path.slice(1)}`));
  const program = `for (const entry of process.argv.slice(1)) if (Object.keys(await import(entry))[0]) console.log(entry)`;
  const loaded = await run(".", process.execPath, "--input-type=module", "--eval", program, ...entries);
  expect(loaded.trim().split("\n")).toEqual(entries);
});

test("Node runs the command", async () => {
  expect((await run(".", process.execPath, "dist/cli/main.js", "--version")).trim()).toBe(version);
});
