import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { cli, runScript, scratch } from "../../../support/command.js";

const TABLE = "time,host,cpu\n2024-01-31 10:00,a,1.5\nbroken\n2024-01-31 11:00,a,\n";
const POINT = '{"name":"cpu","labels":{"host":"a"},"time":"2024-01-31T09:00:00.000Z","value":1.5}\n';

function inspect(args: string[], input?: string) {
  const run = runScript([cli, "inspect", ...args], { TZ: "Europe/Brussels" });
  if (input !== undefined) run.child.stdin.end(input);
  return run;
}

function saved(content: string | Buffer): string {
  const file = scratch()("data");
  writeFileSync(file, content);
  return file;
}

test("--json prints only points that have a value, and the rest goes to stderr", async () => {
  const { code, stdout, stderr } = await inspect([saved(gzipSync(TABLE)), "--json"]).ended;
  expect([code, stdout]).toEqual([0, POINT]);
  expect(stderr).toContain("skipped line 3:");
  expect(stderr).toContain("local (Europe/Brussels)");
});

test("the report counts what was read, and --strict fails on a skipped line", async () => {
  const { code, stdout } = await inspect(["-", "--strict"], TABLE).ended;
  expect(code).toBe(2);
  expect(stdout).toMatch(/Points +1, and 1 missing[\s\S]*Skipped +1[\s\S]*cpu \{host=a\}/);
});

test("--live prints a row while the pipe is still open", async () => {
  const { child } = inspect(["-", "--live", "--json"]);
  child.stdin.write(TABLE);
  expect(String(await once(child.stdout, "data"))).toBe(POINT);
});

test("a closed pipe is not an error", async () => {
  const { child, ended } = inspect([saved("m v=1 1706695200\n".repeat(100_000)), "--json"]);
  await once(child.stdout, "data");
  child.stdout.destroy();
  expect(await ended).toMatchObject({ code: 0, stderr: "" });
});

test.each([[[]], [["--json"]]])("control characters never reach the terminal (%j)", async (flags) => {
  const { stdout, stderr } = await inspect(["-", ...flags], "date,a\x1b[2J\x08\x9b\n2024-01-31,1\n\x07,2\n").ended;
  // A whole code is dropped when it is read, and a lone character is written as its escape.
  expect(stdout).toMatch(/a\\(u0008|b)\\u009b/);
  expect((stdout + stderr).replaceAll("\n", "")).not.toMatch(/\p{Cc}/u);
});

test.each([
  ["no such file", () => "nowhere.csv"],
  ["is empty", () => saved("")],
  ["cut short", () => saved(gzipSync(TABLE).subarray(0, 30))],
  ["No row has a number", () => saved("just words\n")],
])("it fails with the cause: %s", async (cause, file) => {
  expect(await inspect([file()]).ended).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) });
});
