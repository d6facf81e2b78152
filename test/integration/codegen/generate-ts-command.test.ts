import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { cli, runScript, scratch } from "../../support/command.js";

function project(members: string) {
  const path = scratch();
  const edit = (members: string) =>
    writeFileSync(path("server/Chat.cs"), `public class ChatHub : Hub {\n${members}\n}`);
  mkdirSync(path("server"));
  edit(members);
  const run = (...flags: string[]) =>
    runScript([cli, "generate", "ts", "--from", path("server"), "--out", path("out"), ...flags]).ended;
  return { path, edit, run, output: () => readFileSync(path("out/index.ts"), "utf8") };
}

test("--check passes only while the output is current", async () => {
  const { edit, run, output } = project("public void Say() {}");
  await run();
  expect(await run("--check")).toMatchObject({ code: 0 });
  edit("public void Shout() {}");
  expect(await run("--check")).toMatchObject({ code: 3, stderr: expect.stringContaining("out of date") });
  expect(output()).not.toContain("shout");
});

test("--strict fails on a warning, which gives file and line", async () => {
  const { path, run } = project("public void Pay(Money money) {}");
  expect(await run("--strict")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("Chat.cs:2: warning: Money"),
  });
  expect(existsSync(path("out"))).toBe(false);
  expect(await run("--strict", "--map", "Money=string")).toMatchObject({ code: 0, stderr: "" });
});

test("a --map name that matches no type is warned of, and fails --strict", async () => {
  const { run } = project("public Money Get(long id) => default;");
  const maps = ["--map", "Money=string", "--map", "System.Int64=number", "--map", "Mony=string"];
  const { code, stderr } = await run(...maps);
  expect(code).toBe(0);
  expect(stderr.trim().split("\n")).toEqual([expect.stringContaining("warning: --map Mony matches no type")]);
  expect(await run(...maps, "--strict")).toMatchObject({ code: 2 });
});

test("an index.ts of the user's own is kept", async () => {
  const { path, run, output } = project("");
  mkdirSync(path("out"));
  writeFileSync(path("out/index.ts"), "export const mine = 1;");
  expect(await run()).toMatchObject({ code: 1, stderr: expect.stringContaining("was not written by this command") });
  expect(output()).toBe("export const mine = 1;");
});

test("--watch follows an edit and a new file", async () => {
  const { path, edit, run, output } = project("public void Say() {}");
  void run("--watch");
  await expect.poll(output).toContain("say:");
  edit("public void Shout() {}");
  await expect.poll(output).toContain("shout:");
  writeFileSync(path("server/Bell.cs"), "public class BellHub : Hub {}");
  await expect.poll(output).toContain("bellHub");
});

test("--out refuses a file's name, which would become a folder", async () => {
  const { path, run } = project("public void Say() {}");
  expect(await run("--out", path("hubs.ts"))).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Give a folder"),
  });
  expect(existsSync(path("hubs.ts"))).toBe(false);
});
