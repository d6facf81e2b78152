import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { expect, test } from "vitest";
import { cli, runScript, scratch } from "../../support/command.js";
import { page } from "./page.js";

const blockOf = (language: string) => new RegExp(`\`\`\`${language}\r?\n([^]*?)\`\`\``).exec(page)![1]!;

/** A project that has installed the package. */
function project() {
  const file = scratch();
  const write = (name: string, text: string) => {
    mkdirSync(dirname(file(name)), { recursive: true });
    writeFileSync(file(name), text, { mode: 0o755 });
  };
  write("package.json", '{ "type": "module" }');
  write("node_modules/.bin/hubwire", `#!/bin/sh\nexec "${process.execPath}" "${cli}" "$@"\n`);
  symlinkSync(resolve(), file("node_modules/hubwire"), "junction");
  for (const name of ["zod", "esbuild"])
    symlinkSync(resolve("node_modules", name), file(`node_modules/${name}`), "junction");
  return { file, write };
}

const moduleOf = (code: string) => `
  import { contract, dynamic, method, named, subscription, typed } from "hubwire";
  import * as net from "hubwire/dotnet";
  import * as z from "zod";
  ${code}`;
const serving = (members: string) => `export const chat = contract("Chat", { server: { ${members} } });`;

function diff(old: string, next: string, ...flags: string[]) {
  const { file, write } = project();
  write("old.js", moduleOf(old));
  write("new.js", moduleOf(next));
  write("shared.js", "export const limit = 5;");
  return runScript([cli, "diff", file("old.js"), file("new.js"), ...flags]).ended;
}

test.skipIf(process.platform === "win32")(
  "the manual's recipe compares a git revision, and prints what it shows",
  () => {
    const { file, write } = project();
    const git = (...args: string[]) => execFileSync("git", args, { cwd: file("."), stdio: "pipe" });
    const version = (limit: number, variant: string, member: string) => {
      write(
        "src/message.ts",
        `import * as z from "zod";
      export const Message = z.discriminatedUnion("kind", [z.object({ kind: z.literal("text") }), ${variant}]);`,
      );
      const say = `say: method({ args: [named("text", z.string().max(${limit} as number))] })`;
      const members = `${say}, messages: subscription({ yields: Message }), ${member}`;
      write("src/contract.ts", moduleOf(`import { Message } from "./message.js"; ${serving(members)}`));
    };
    version(500, "", "");
    git("init");
    git("add", "package.json", "src");
    git("-c", "user.name=Test", "-c", "user.email=test@example.com", "commit", "--no-gpg-sign", "-m", "Release");
    git("update-ref", "refs/remotes/origin/main", "HEAD");
    version(100, 'z.object({ kind: z.literal("poll") })', "vote: method()");

    const env = { ...process.env, npm_config_offline: "true" };
    const { status, stdout } = spawnSync("sh", ["-ec", blockOf("sh")], { cwd: file("."), encoding: "utf8", env });
    expect({ status, stdout }).toEqual({ status: 1, stdout: blockOf("text") });
  },
);

test("what breaks only old servers is listed, and fails with --old-servers", async () => {
  const versions = [serving(""), serving("vote: method()")] as const;
  const [lenient, strict] = await Promise.all([diff(...versions), diff(...versions, "--old-servers")]);
  expect(lenient).toMatchObject({ code: 0, stdout: expect.stringContaining("Update every server before any client.") });
  expect(strict).toMatchObject({ code: 1, stdout: expect.stringContaining("Old servers break.") });
});

test("contracts are paired by name, and one that is gone breaks its clients", async () => {
  const { code, stdout } = await diff(
    `${serving("")} export const news = contract("News\\u001b", {});`,
    'export default contract("Chat", {});',
  );
  expect([code, stdout]).toEqual([
    1,
    "Breaks old clients:\n  News\\u001b: the contract was removed.\n\nOld clients break.\n",
  ]);
});

test("an opaque schema, a dynamic contract and a file that both import are said, and fail unless --no-strict is given", async () => {
  const code = `import "./shared.js"; export const any = dynamic("Any"); ${serving("say: method({ args: [typed()] })")}`;
  const { code: status, stdout } = await diff(code, code);
  expect((await diff(code, code, "--no-strict")).code).toBe(0);
  expect(status).toBe(2);
  expect(stdout.split("\n").slice(0, 5)).toEqual([
    "Not compared:",
    expect.stringContaining("Any is dynamic"),
    expect.stringContaining("shared.js: both versions use this one file"),
    expect.stringContaining("Chat.server.say, argument 1: typed() has no type at run time"),
    "",
  ]);
});

test("a renamed member of an enumeration is seen through the module's own import", async () => {
  const version = (name: string) =>
    serving(`pay: method({ returns: net.withShape(z.int(), net.enumeration({ ${name}: 1 })) })`);
  expect(await diff(version("Paid"), version("Settled"))).toMatchObject({
    code: 1,
    stdout: expect.stringContaining(
      "old clients:\n  Chat.server.pay, result: the member Settled of its enumeration was added.",
    ),
  });
});

test("a document in place of a module is refused", async () => {
  const { code, stderr } = await runScript([cli, "diff", "package.json", "package.json"]).ended;
  expect([code, stderr]).toEqual([
    2,
    expect.stringContaining("package.json is not a module. Give a .ts or .js module"),
  ]);
});

test.each([
  ["a module that throws", 'throw new Error("Oops.")', [], "new.js: Oops."],
  ["a module with no contract", "", [], "new.js exports no contract"],
  ["an unknown flag", serving(""), ["--all"], "unknown option"],
])("%s has the status 2, which is not that of a breaking change", async (_name, next, flags, message) => {
  expect(await diff(serving(""), next, ...flags)).toEqual({
    code: 2,
    stdout: "",
    stderr: expect.stringContaining(message),
  });
});
