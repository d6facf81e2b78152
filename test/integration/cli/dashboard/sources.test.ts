import { execFileSync } from "node:child_process";
import { appendFileSync, existsSync, renameSync, writeFileSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { runDashboard, runScript, scratch, storedAt } from "../../../support/command.js";
import { view } from "../../../support/dashboard.js";

const row = (second: number, value: number | string) =>
  `${new Date(Date.UTC(2024, 0, 1, 0, 0, second)).toISOString()},${value}\n`;
const stored = (url: string) => expect.poll(() => storedAt(url));

test("a pipe is charted as it comes, and the page stays up when it ends", async () => {
  const { url, stdin, output, stop } = await runDashboard(["-"]).listening();
  stdin.write("load=1\n");
  await stored(url).toEqual(["load=1"]);
  stdin.end("load=2\n");
  await expect.poll(() => output.stderr).toContain("Points read: 2. The page stays up");
  expect(await storedAt(url)).toEqual(["load=1", "load=2"]);
  expect((await stop()).code).toBe(0);
});

test.skipIf(process.platform === "win32")("quiet pipes do not keep the command from ending", async () => {
  const at = scratch();
  execFileSync("mkfifo", [at("quiet"), at("busy")]);
  const { url, stop } = await runDashboard(["-", at("quiet"), at("busy")]).listening();
  await writeFile(at("busy"), "load=1\n");
  await stored(url).toEqual(["load=1"]);
  expect((await stop()).code).toBe(0);
});

test("files are shown whole, and bad lines reach the page and, up to a limit, stderr", async () => {
  const at = scratch();
  writeFileSync(at("a.csv"), `time,a\n${row(0, 1)}${row(1, 2)}${row(2, 3).repeat(200)}${"never,4\n".repeat(50)}`);
  writeFileSync(at("b.csv.gz"), gzipSync(`time,b\n${row(0, 5)}`));
  const { url, output } = await runDashboard([at("a.csv"), at("b.csv.gz")]).listening();
  const page = view(url);
  await expect
    .poll(() => page.overview?.sources)
    .toMatchObject([
      { title: "a.csv", kind: "file", finished: true, skipped: 50 },
      { title: "b.csv.gz", kind: "file", finished: true },
    ]);
  expect(page.overview?.sources[0]?.problems[0]).toMatch(/^Line 204: /);
  expect(new Set(await storedAt(url))).toEqual(new Set(["a=1", "a=2", "a=3", "b=5"]));
  await expect.poll(() => output.stderr).toContain("lines skipped: 50");
  expect(output.stderr.match(/: Line \d+: /g)).toHaveLength(20);
});

test.each([
  [[], ["machine"]],
  [["--no-machine"], []],
  [["-"], ["live"]],
  [
    ["-", "--machine"],
    ["machine", "live"],
  ],
])("with %j, the sources are %j", async (args, kinds) => {
  const page = view((await runDashboard(args).listening()).url);
  await expect.poll(() => page.overview?.sources.map(({ kind }) => kind)).toEqual(kinds);
});

test("a followed file is read from before it exists, through rotation and truncation", async () => {
  const log = scratch()("log.csv");
  const { url, output, stop } = await runDashboard([log, "--follow"]).listening();
  await expect.poll(() => output.stderr).toContain("no such file yet");
  writeFileSync(log, `time,a\n${row(0, 1)}${row(1, 2).trim()}`);
  await stored(url).toEqual(["a=1"]);
  renameSync(log, `${log}.1`);
  appendFileSync(`${log}.1`, `2\n${row(2, 3).trim()}`);
  writeFileSync(log, `time,a\n${row(3, 4)}`);
  await stored(url).toEqual(["a=1", "a=22", "a=3", "a=4"]);
  // Longer than before, so its size does not give the truncation away. It has no header either.
  writeFileSync(log, `${row(4, 5)}never,0\n${row(5, 6)}`);
  await stored(url).toEqual(["a=1", "a=22", "a=3", "a=4", "a=5", "a=6"]);
  expect(await stop()).toMatchObject({ code: 0, stderr: expect.stringContaining("log.csv: Line 2: ") });
});

test("a followed file that starts again with other columns gets other series", async () => {
  const log = scratch()("log.csv");
  writeFileSync(log, `time,a\n${row(0, 1)}`);
  const { url } = await runDashboard([log, "--follow"]).listening();
  await stored(url).toEqual(["a=1"]);
  writeFileSync(log, `time,b\n${row(1, 2)}`);
  await stored(url).toEqual(["a=1", "b=2"]);
});

test("a replay plays in order of time, and holds back what is not yet due", async () => {
  const file = scratch()("newest-first.csv");
  writeFileSync(file, `time,a\n${row(1e7, 3)}${row(60, 2)}${row(0, 1)}`);
  const { url, stop } = await runDashboard([file, "--replay", "600"]).listening();
  await stored(url).toEqual(["a=1", "a=2"]);
  expect((await stop()).code).toBe(0);
});

test("--data keeps posted points across a restart, and not those of a file's old text", async () => {
  const at = scratch();
  const args = [at("a.csv"), "--data", at("history.db"), "--retain", "36h"];
  writeFileSync(at("a.csv"), `time,a\n${row(0, 1)}`);
  const first = await runDashboard(args).listening();
  await stored(first.url).toEqual(["a=1"]);
  await fetch(`${first.url}api/points`, { method: "POST", body: "posted=7" });
  expect((await first.stop()).stdout).toContain("history.db for 36 hours");
  writeFileSync(at("a.csv"), `time,a\n${row(1, 20)}`);
  await stored((await runDashboard(args).listening()).url).toEqual(["posted=7", "a=20"]);
});

test("--data on a file that is no database names the flag to change", async () => {
  const path = scratch()("notes.txt");
  writeFileSync(path, "These are notes, and no database.");
  const { code, stderr } = await runDashboard(["--data", path]).ended;
  expect([code, stderr]).toEqual([1, expect.stringContaining("Give --data another path.")]);
});

test.each<[string[], RegExp]>([
  [["@missing.csv"], /Cannot read .*missing\.csv: there is no such file/],
  [["@"], /is a directory/],
  [["@book.xlsx"], /Cannot read .*book\.xlsx: .*workbook/],
  [["-", "--zone", "Mars/Olympus"], /Mars\/Olympus/],
  [["--follow"], /--follow needs something to read/],
  [["-", "--replay", "0"], /above 0/],
  [["--retain", "7"], /such as 7d/],
  [["--config", "@book.xlsx"], /book\.xlsx:1: /],
])("%j is refused in one line, before anything is started", async (args, message) => {
  const at = scratch();
  writeFileSync(at("book.xlsx"), "PK\x03\x04");
  const given = args.map((arg) => (arg.startsWith("@") ? at(arg.slice(1)) : arg));
  const { code, stdout, stderr } = await runDashboard([...given, "--data", at("history.db")]).ended;
  expect([code, stdout, existsSync(at("history.db"))]).toEqual([1, "", false]);
  expect(stderr).toMatch(/^error: .*\n$/);
  expect(stderr).toMatch(message);
});

test("the simulator's devices all report, each with its type", async () => {
  const start = fileURLToPath(new URL("../../../../examples/devices/start.js", import.meta.url));
  const { url, stop } = await runScript([start], { HUBWIRE_WRITE_TOKEN: "for-devices" }).listening();
  const page = view(url);
  await expect
    .poll(() => page.overview?.devices.flatMap(({ type, status }) => (status === "no-data" ? [] : type)).sort())
    .toEqual(["boiler", "boiler", "pump", "tank"]);
  expect(await stop()).toMatchObject({ code: 0, stderr: "" });
});
