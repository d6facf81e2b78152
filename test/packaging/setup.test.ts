import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";

type Packages = Record<string, { version: string; optional?: boolean }>;

const tool = { "node_modules/tool": { version: "1.0.0" } };
const locked: Packages = { ...tool, "node_modules/other-platform": { version: "1.0.0", optional: true } };

/** Runs setup.js in a made-up clone, whose npm and build only say that they were called. */
function setUp(installed: Packages | undefined, npmExitCode = 0) {
  const clone = mkdtempSync(join(tmpdir(), "hubwire-setup-"));
  onTestFinished(() => rmSync(clone, { recursive: true, force: true }));
  const write = (path: string, text: string) => {
    mkdirSync(dirname(join(clone, path)), { recursive: true });
    writeFileSync(join(clone, path), text, { mode: 0o755 });
  };

  write("package.json", '{ "type": "module" }');
  write("package-lock.json", JSON.stringify({ packages: { "": {}, ...locked } }));
  write("bin/npm", `#!/bin/sh\necho "npm $* skip=$HUBWIRE_SKIP_BUILD" >&2\nexit ${npmExitCode}`);
  write("scripts/build.js", 'if (!process.env.HUBWIRE_SKIP_BUILD) console.log("built");');
  for (const path of ["scripts/setup.js", "scripts/install.js"])
    cpSync(new URL(`../../${path}`, import.meta.url), join(clone, path));
  if (installed) write("node_modules/.package-lock.json", JSON.stringify({ packages: installed }));
  for (const path of Object.keys(installed ?? {})) write(`${path}/package.json`, "{}");

  const env = { PATH: join(clone, "bin") };
  return spawnSync(process.execPath, [join(clone, "scripts/setup.js")], { env, encoding: "utf8" });
}

describe.skipIf(process.platform === "win32")("setting up a clone", () => {
  test.each<[string, Packages | undefined]>([
    ["nothing is installed", undefined],
    ["a package is missing", {}],
    ["the lock file names another version", { "node_modules/tool": { version: "0.9.0" } }],
    ["the lock file has dropped a package", { ...tool, "node_modules/old": { version: "1.0.0" } }],
  ])("installs and builds once when %s", (_, installed) => {
    expect(setUp(installed)).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/npm ci --include=dev .* skip=1/),
      stdout: "built\n",
    });
  });

  test("only builds when what is installed matches the lock file", () => {
    expect(setUp(tool)).toMatchObject({ status: 0, stderr: "", stdout: "built\n" });
  });

  test("stops when npm fails", () => {
    expect(setUp(undefined, 1)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("could not be installed"),
      stdout: "",
    });
  });
});
