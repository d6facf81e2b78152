// Checks the manifest and the resolution of types in the packed package. test/packaging tests installing it.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "hubwire-check-"));
try {
  // setup.js has just built it.
  const pack = ["pack", "--json", "--ignore-scripts", "--pack-destination", folder];
  const [{ filename, size, unpackedSize, entryCount }] = JSON.parse(execFileSync("npm", pack, { cwd: root }));
  console.log(
    `${filename}: ${entryCount} files, ${Math.round(size / 1000)} kB packed, ${Math.round(unpackedSize / 1000)} kB unpacked`,
  );

  const tarball = join(folder, filename);
  for (const [tool, ...args] of [
    ["publint", "run", tarball, "--strict"],
    ["attw", tarball, "--profile", "esm-only", "--format", "ascii", "--no-definitely-typed"],
  ]) {
    const { status, stdout, stderr, error } = spawnSync(join(root, "node_modules/.bin", tool), args, {
      encoding: "utf8",
    });
    console.log(status === 0 ? `${tool} has no complaint.` : (error?.message ?? stdout + stderr));
    if (status !== 0) process.exitCode = 1;
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
