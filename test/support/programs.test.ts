import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { createProgramFinder } from "./programs.js";

/** A machine whose PATH is one empty directory, so that the real apt-get is out of reach. */
function machine({ ci = false } = {}) {
  const home = mkdtempSync(join(tmpdir(), "hubwire-programs-"));
  onTestFinished(() => rmSync(home, { recursive: true, force: true }));
  const bin = join(home, "bin");
  const sbin = join(home, "sbin");
  mkdirSync(bin);
  mkdirSync(sbin);

  const printed: string[] = [];
  const add = (name: string, script = "", directory = bin) => {
    writeFileSync(join(directory, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
    return join(directory, name);
  };
  const find = createProgramFinder({
    env: { PATH: bin, CI: ci ? "true" : undefined },
    systemDirectories: [sbin],
    print: (line) => printed.push(line),
  });
  return { home, bin, sbin, printed, add, find };
}

describe.skipIf(process.platform === "win32")("looking for a program", () => {
  test("finds it on PATH, under another of its names, or among the system's", () => {
    const { add, sbin, find, printed } = machine();
    const paths = [add("dotnet"), add("chromium-browser"), add("nginx", "", sbin)];
    expect([find("dotnet"), find("chromium"), find("nginx")]).toEqual(paths);
    expect(printed).toEqual([]);
  });

  test("passes over a directory and a file that cannot be run", () => {
    const { bin, find } = machine();
    mkdirSync(join(bin, "dotnet"));
    writeFileSync(join(bin, "nginx"), "", { mode: 0o644 });
    expect([find("dotnet"), find("nginx")]).toEqual([undefined, undefined]);
  });

  test("prints once the command that installs all that is missing, and does not run it", () => {
    const { add, home, find, printed } = machine();
    for (const name of ["chromium", "curl", "redis-server", "postgres", "pgbouncer"]) add(name);
    for (const name of ["apt-get", "sudo"]) add(name, `: > "${home}/ran"`);
    expect([find("nginx"), find("nginx")]).toEqual([undefined, undefined]);
    expect(printed).toEqual([expect.stringMatching(/^nginx was not found.*: sudo apt-get install nginx haproxy$/)]);
    expect(existsSync(join(home, "ran"))).toBe(false);
  });

  test("throws for a missing one under CI", () => {
    expect(() => machine({ ci: true }).find("redis-server")).toThrow(/CI=true.*apt-get install .*redis-server/);
  });
});
