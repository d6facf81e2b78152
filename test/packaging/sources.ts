import { cpSync, existsSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { run } from "./shell.js";

export const checkout = fileURLToPath(new URL("../..", import.meta.url));

/** Packs a copy, because packing rebuilds `dist`, which other suites are reading. */
export async function packTarball(directory: string): Promise<{ path: string; files: string[] }> {
  await copyWorkingTree(directory);
  symlinkSync(join(checkout, "node_modules"), join(directory, "node_modules"), "junction");
  // As if an earlier build had compiled a file that has since been deleted.
  mkdirSync(join(directory, "dist/removed"), { recursive: true });
  writeFileSync(join(directory, "dist/removed/stale.js"), "");

  const [{ filename, files }] = JSON.parse(await run(directory, "npm", "pack", "--json"));
  return { path: join(directory, filename), files: files.map((file: { path: string }) => file.path) };
}

/** Gives the URL of a new repository with one commit, so that changes not yet committed are tested too. */
export async function createRepository(directory: string): Promise<string> {
  await copyWorkingTree(directory);
  const settings = ["user.name=Test", "user.email=test@example.com", "commit.gpgSign=false", "core.hooksPath=none"];
  const git = (...args: string[]) => run(directory, "git", ...settings.flatMap((it) => ["-c", it]), ...args);
  await git("init", "--quiet");
  await git("add", "--all");
  await git("commit", "--quiet", "--message", "Snapshot");
  return `git+${pathToFileURL(directory)}`;
}

async function copyWorkingTree(directory: string) {
  const listing = await run(checkout, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const file of listing.split("\0")) {
    // Git still lists a file that was deleted but not yet committed.
    if (file && existsSync(join(checkout, file))) cpSync(join(checkout, file), join(directory, file));
  }
}
