import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import * as nodeModule from "node:module";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { cli, runScript, scratch } from "../../support/command.js";
import { at, fixture, generate } from "./to-support.js";

const hubwire = JSON.stringify(pathToFileURL(at("dist/index.js")).href);

/** A CommonJS project whose contract imports another TypeScript file, and leaves a timer running. */
function project({ esbuild }: { esbuild: boolean }) {
  const file = scratch();
  mkdirSync(file("node_modules"));
  if (esbuild) symlinkSync(at("node_modules/esbuild"), file("node_modules/esbuild"), "junction");
  const rename = (name: string) => writeFileSync(file("name.ts"), `export enum Names { Hub = "${name}" }`);
  rename("First");
  writeFileSync(
    file("hub.ts"),
    `import { contract, method } from ${hubwire};
    import { Names } from "./name.js";
    setInterval(() => {}, 1000);
    export default contract(Names.Hub as string, { server: { ping: method() } });`,
  );
  return { file, rename, args: ["csharp", "--from", file("hub.ts"), "--out", file("out")] };
}

test("what C# cannot say is a warning with its place and fix, and a failure under --strict", async () => {
  const { code, stderr } = await generate("csharp", "--from", fixture, "--out", scratch()("out"), "--strict");
  expect(code).toBe(2);
  expect(stderr).toContain("server.mixed, arg1 is a JsonElement");
  expect(stderr).toMatch(/server.opaque, arg1: typed\(\)/);
  expect(stderr).toMatch(/server.opaque, arg2: .*toStandardJsonSchema/);
  expect(stderr).not.toContain("Shop");
});

test("an inbox passes --strict, even with a union, a date and a cycle in its notifications", async () => {
  const out = scratch()("out");
  const from = at("test/fixtures/dotnet/typed-client/inbox.ts");
  expect(await generate("csharp", "--from", from, "--out", out, "--strict")).toMatchObject({ code: 0, stderr: "" });
  expect(readFileSync(`${out}/Clients.g.cs`, "utf8")).toContain("Task<AlertsPage> ListAsync(int? limit");
});

test("--messagepack warns of each place with a shape that the client cannot read", async () => {
  const file = scratch();
  writeFileSync(
    file("hub.mjs"),
    `import { contract, method, shaped } from ${hubwire};
    import * as net from "hubwire/dotnet";
    import * as z from ${JSON.stringify(pathToFileURL(at("node_modules/zod/index.js")).href)};
    const Order = z.object({ total: net.withShape(z.number(), net.decimal), due: net.withShape(z.iso.date(), net.dateOnly) });
    const readable = [net.withShape(z.date(), net.dateTime), shaped(z.number(), net.single), shaped(z.number(), net.quoted)];
    const pay = method({ args: [shaped(z.string(), net.char), ...readable], returns: z.array(Order) });
    export default contract("Shop", { server: { pay } });`,
  );
  const args = ["csharp", "--from", file("hub.mjs"), "--out", file("out"), "--strict"];
  expect(await generate(...args)).toMatchObject({ code: 0, stderr: "" });
  const { code, stderr } = await generate(...args, "--messagepack");
  expect(code).toBe(2);
  expect(stderr.match(/^warning: .*/gm)).toEqual([
    expect.stringMatching(/pay, arg1: .* the shape char\. Generate it without --messagepack/),
    expect.stringMatching(/pay, result: .* the shape decimal or dateOnly\./),
  ]);
});

test("--out refuses the name of a file, unless it is plainly a folder", async () => {
  const out = scratch()("spec.json");
  const write = (to: string) => generate("asyncapi", "--from", fixture, "--out", to);
  expect(await write(out)).toMatchObject({ code: 1, stderr: expect.stringContaining("Give a folder") });
  expect(existsSync(out)).toBe(false);
  expect((await write(`${out}/`)).code).toBe(0);
  expect((await write(out)).code).toBe(0);
});

test("--check fails once an imported file changes the contract, and writes nothing", async () => {
  const { file, rename, args } = project({ esbuild: true });
  expect((await generate(...args, "--strict")).code).toBe(0);
  expect((await generate(...args, "--check")).code).toBe(0);
  rename("Second");
  expect((await generate(...args, "--check")).code).toBe(3);
  expect(readFileSync(file("out/Clients.g.cs"), "utf8")).toContain("class FirstClient");
});

test("--watch writes again when an imported file changes", async () => {
  const { file, rename, args } = project({ esbuild: true });
  runScript([cli, "generate", ...args, "--watch"]);
  const written = () => readFileSync(file("out/Clients.g.cs"), "utf8");
  await expect.poll(written).toContain("class FirstClient");
  rename("Second");
  await expect.poll(written).toContain("class SecondClient");
});

test.skipIf("stripTypeScriptTypes" in nodeModule)(
  "with no way to read TypeScript, the error says what to install",
  async () => {
    const { code, stderr } = await runScript([cli, "generate", ...project({ esbuild: false }).args], { NODE_PATH: "" })
      .ended;
    expect(code).toBe(1);
    expect(stderr).toContain("npm install --save-dev esbuild");
  },
);

test.for([
  ["export const answer = 42;", "exports no contract"],
  ['throw new Error("No database.");', "No database."],
  ["process.exit(0);", "exited or hung"],
])("the module `%s` is refused", async ([source, problem]) => {
  const file = scratch();
  writeFileSync(file("hub.mjs"), source);
  const { code, stderr } = await generate("js", "--from", file("hub.mjs"), "--out", file("out"));
  expect(code).toBe(1);
  expect(stderr).toContain(problem);
  expect(existsSync(file("out"))).toBe(false);
});
