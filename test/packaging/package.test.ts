import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, lstatSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { build } from "esbuild";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { env, run } from "./shell.js";
import { checkout, createRepository, packTarball } from "./sources.js";

// Installing from git fetches every development dependency and builds.
const INSTALL_LIMIT_MS = 300_000;

const scratch = mkdtempSync(join(tmpdir(), "hubwire-package-"));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

let tarball: Awaited<ReturnType<typeof packTarball>>;
beforeAll(async () => {
  tarball = await packTarball(join(scratch, "packed"));
}, INSTALL_LIMIT_MS);

test("the tarball holds the licence and a fresh build, and no tests or sources", () => {
  expect(tarball.files).toContain("LICENSE");
  expect(tarball.files.filter((file) => !/^(dist\/.*|LICENSE|README\.md|package\.json)$/.test(file))).toEqual([]);
  expect(tarball.files.filter((file) => /\.test\.|stale\.js$/.test(file))).toEqual([]);
});

describe("installed alone, as for a hub", () => {
  const app = mkdtempSync(join(scratch, "alone-"));
  const hubwire = (...args: string[]) => run(app, process.execPath, "node_modules/hubwire/dist/cli/main.js", ...args);

  beforeAll(async () => {
    writeFileSync(join(app, "package.json"), JSON.stringify({ private: true, type: "module" }));
    await run(app, "npm", "install", tarball.path);
  }, INSTALL_LIMIT_MS);

  test("it takes less than 8 MB of disk, with its dependencies", () => {
    const modules = join(app, "node_modules");
    // A file or a folder takes whole blocks, which on most file systems have 4,096 bytes.
    const bytes = readdirSync(modules, { recursive: true, encoding: "utf8" })
      .map((name) => Math.max(1, Math.ceil(lstatSync(join(modules, name)).size / 4096)) * 4096)
      .reduce((sum, size) => sum + size);
    expect(bytes).toBeLessThan(8_000_000);
  });

  test("each bundled work of others comes with its licence", () => {
    const licences = readFileSync(join(app, "node_modules/hubwire/dist/THIRD-PARTY-LICENSES.txt"), "utf8");
    const names = licences.match(/(?<=^# )\S+/gm)!;
    expect(names).toEqual(["commander", "tree-sitter-c-sharp", "web-tree-sitter"]);
    for (const name of names)
      expect(licences).toContain(readFileSync(join(checkout, "node_modules", name, "LICENSE"), "utf8"));
  });

  test("the generators and diff need nothing more", async () => {
    writeFileSync(join(app, "Chat.cs"), "public class ChatHub : Hub { public int Add(int a, int b) => a + b; }");
    await hubwire("generate", "ts", "--from", "Chat.cs", "--out", "out");
    expect(readFileSync(join(app, "out/index.ts"), "utf8")).toContain('wireName: "Add"');

    const source =
      'import * as hw from "hubwire"; import "hubwire/dotnet"; export const chat = hw.contract("Chat", {});';
    for (const name of ["old.js", "new.js"]) writeFileSync(join(app, name), source);
    for (const target of ["js", "csharp", "asyncapi"])
      expect(await hubwire("generate", target, "--from", "new.js", "--out", "out")).toContain("1 hub");
    expect(await hubwire("diff", "old.js", "new.js")).toBe("No change.\n");
  });

  test("every file that the build imports was packed", async () => {
    const entryPoints = tarball.files.filter((file) => file.endsWith(".js"));
    const absWorkingDir = join(app, "node_modules/hubwire");
    const options = { bundle: true, packages: "external", platform: "node", format: "esm", splitting: true } as const;
    const { errors } = await build({
      ...options,
      absWorkingDir,
      entryPoints,
      outdir: "out",
      write: false,
      logLevel: "error",
    });
    expect(errors).toEqual([]);
  });
});

describe.each([
  { source: "npm pack", specifier: async () => tarball.path },
  { source: "a git URL", specifier: () => createRepository(join(scratch, "repository")) },
])("installed from $source", ({ specifier }) => {
  const app = mkdtempSync(join(scratch, "app-"));
  const tsc = (...args: string[]) =>
    run(app, process.execPath, join(checkout, "node_modules/typescript/bin/tsc"), ...args);

  beforeAll(async () => {
    cpSync(join(checkout, "test/packaging/consumer"), app, { recursive: true });
    writeFileSync(join(app, "package.json"), JSON.stringify({ private: true, type: "module" }));
    await run(app, "npm", "install", await specifier(), asInstalled("zod"), asInstalled("@types/node"));
  }, INSTALL_LIMIT_MS);

  test("it brings no optional peer, and nothing that only an example needs", () => {
    const read = (...path: string[]) => JSON.parse(readFileSync(join(...path), "utf8"));
    const own = read(checkout, "package.json");
    const ofExamples = readdirSync(join(checkout, "examples"))
      .map((name) => join(checkout, "examples", name, "package.json"))
      .filter((path) => existsSync(path))
      .flatMap((path) => Object.keys({ ...read(path).dependencies, ...read(path).devDependencies }));
    expect(ofExamples).toContain("@microsoft/signalr");
    // An example may use jose, which the package needs too, and what this application installed for itself.
    const wanted = ["jose", ...Object.keys(read(app, "package.json").dependencies)];
    const unwanted = [...Object.keys(own.peerDependencies), ...ofExamples].filter((name) => !wanted.includes(name));
    const installed = Object.keys(read(app, "node_modules/.package-lock.json").packages).map((path) =>
      path.split("node_modules/").at(-1),
    );
    expect(installed).toContain("ws");
    expect(unwanted.filter((name) => installed.includes(name))).toEqual([]);
  });

  test("it brings at most 12 packages, and none has an install script or code to compile", async () => {
    const brought: { name: string; path: string; scripts?: object }[] = JSON.parse(
      await run(app, "npm", "query", "#hubwire, #hubwire *"),
    );
    expect(brought.map(({ name }) => name)).toEqual(expect.arrayContaining(["hubwire", "ws"]));
    expect(brought.length).toBeLessThanOrEqual(12);
    for (const { name, path, scripts = {} } of brought) {
      // npm counts `prepare` only for a package that does not come from a registry.
      const hooks = ["preinstall", "install", "postinstall", ...(name === "hubwire" ? ["prepare"] : [])];
      expect(
        hooks.filter((hook) => hook in scripts),
        name,
      ).toEqual([]);
      expect(readdirSync(path), name).not.toContain("binding.gyp");
    }
  });

  test("the dashboard serves its page and script", async () => {
    const url = await startDashboard(app);
    const page = await fetch(url);
    expect(page.status).toBe(200);

    const source = /<script[^>]* src="([^"]+)"/.exec(await page.text())?.[1];
    expect(source).toBeDefined();
    const script = await fetch(new URL(source!, url));
    expect(script.status).toBe(200);
    expect(script.headers.get("content-type")).toContain("javascript");
    expect(await script.text()).toContain("hubwire-line-chart");
  });

  test("a hub and its client compile against the declarations, and talk", async () => {
    await tsc("--project", "tsconfig.json");
    const answers = { sum: 5, counted: [0, 1, 2], heard: "Hello" };
    expect(JSON.parse(await run(app, process.execPath, "main.js"))).toEqual({ json: answers, messagePack: answers });
  });

  test("the client's declarations need none of Node's types", async () => {
    expect(await tsc("--project", "tsconfig.browser.json")).toBe("");
  });
});

// npm holds a project to the range of an optional peer, even if it never loads the entry that uses that peer.
test.each([
  ["ioredis 5 and Angular 20", ["ioredis@5.4.1", "@angular/core@20.0.0", "@ngrx/store@20.0.0", "@ngrx/effects@20.0.0"]],
  ["peers too old for their entries", ["react@17.0.2", "rxjs@6.6.7", "@opentelemetry/api@1.2.0", "libsql@0.3.19"]],
])(
  "it installs into a project with %s, and its client loads",
  async (_, packages) => {
    const app = mkdtempSync(join(scratch, "app-"));
    writeFileSync(join(app, "package.json"), JSON.stringify({ private: true }));
    const install = ["install", "--save-exact", "--legacy-peer-deps=false", "--strict-peer-deps"];
    await run(app, "npm", ...install, ...packages);
    await run(app, "npm", ...install, tarball.path);
    const program = 'import("hubwire/client").then(({ connect }) => console.log(typeof connect))';
    expect(await run(app, process.execPath, "--eval", program)).toBe("function\n");
  },
  INSTALL_LIMIT_MS,
);

/** The version in the checkout, which npm therefore has in its cache. */
function asInstalled(name: string): string {
  return `${name}@${JSON.parse(readFileSync(join(checkout, "node_modules", name, "package.json"), "utf8")).version}`;
}

async function startDashboard(app: string): Promise<string> {
  // The link itself, to test its shebang and mode. Windows has a batch file there, whose child we could not stop.
  const [program, ...args] =
    process.platform === "win32"
      ? [process.execPath, join(app, "node_modules/hubwire/dist/cli/main.js")]
      : [join(app, "node_modules/.bin/hubwire")];
  const child = spawn(program!, [...args, "dashboard", "--port", "0"], {
    cwd: app,
    env,
    stdio: ["ignore", "pipe", "inherit"],
  });
  await once(child, "spawn");
  const exited = once(child, "exit");
  onTestFinished(async () => {
    child.kill();
    await exited;
  });

  for await (const line of createInterface({ input: child.stdout })) {
    const url = /http:\/\/\S+/.exec(line)?.[0];
    if (url) return url;
  }
  throw new Error("The dashboard ended without printing its URL.");
}
