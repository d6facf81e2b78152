import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { buildSync } from "esbuild";

/** The latest release. */
const COMMIT = "e1bb6ca";
/** Where that commit has it. */
const REFERENCE_HUB = ["test", "reference"].join("/");
const ENTRIES = ["", "/client", "/server", "/messagepack", "/redis", "/sqlite", "/classic"];

const root = fileURLToPath(new URL("../../..", import.meta.url));
/** Below `node_modules`, so that the release finds its dependencies, and Vitest leaves loading it to Node. */
const releaseFolder = join(root, "node_modules", ".cache", `hubwire-${COMMIT}`);

/** All that one version of the package exports, so that a test can be written once for both. */
export type Version = { name: string } & typeof import("hubwire") &
  typeof import("hubwire/client") &
  typeof import("hubwire/server") &
  typeof import("hubwire/messagepack") &
  typeof import("hubwire/redis") &
  typeof import("hubwire/sqlite") &
  typeof import("hubwire/classic") &
  typeof import("../../fixtures/reference-hub/hub.js");

function isInHistory(): boolean {
  if (spawnSync("git", ["cat-file", "-e", `${COMMIT}^{commit}`], { cwd: root }).status === 0) return true;
  const missing = `The release, commit ${COMMIT}, is not in this clone`;
  if (process.env.CI === "true") throw new Error(`${missing}: run \`git fetch --unshallow\`.`);
  process.stderr.write(`${missing}, so its tests are skipped: run \`git fetch --unshallow\`.\n`);
  return false;
}

/** Builds in a folder of its own and renames that, since several test files may ask at once. */
function build(): void {
  mkdirSync(dirname(releaseFolder), { recursive: true });
  const folder = mkdtempSync(`${releaseFolder}-`);
  const paths = ["package.json", "tsconfig.json", "src", REFERENCE_HUB];
  const archive = execFileSync("git", ["archive", COMMIT, ...paths], { cwd: root, maxBuffer: 2 ** 28 });
  execFileSync("tar", ["-x", "-C", folder], { input: archive });
  const tsc = join(dirname(createRequire(import.meta.url).resolve("typescript/package.json")), "bin", "tsc");
  execFileSync(process.execPath, [tsc, "--project", folder, "--noCheck", "--declaration", "false"]);
  const contents = [
    ...ENTRIES.map((entry) => `export * from "hubwire${entry}";`),
    `export * from "./${REFERENCE_HUB}/hub.ts";`,
  ].join("\n");
  const outfile = join(folder, "everything.js");
  buildSync({ stdin: { contents, resolveDir: folder }, bundle: true, format: "esm", packages: "external", outfile });
  try {
    renameSync(folder, releaseFolder);
  } catch (error) {
    rmSync(folder, { recursive: true, force: true });
    if (!existsSync(releaseFolder)) throw error;
  }
}

async function loadRelease(): Promise<Version | undefined> {
  if (!existsSync(releaseFolder)) {
    if (!isInHistory()) return undefined;
    build();
  }
  return { name: "the release", ...(await import(pathToFileURL(join(releaseFolder, "everything.js")).href)) };
}

/** The released commit, built from git history. For `describe.skipIf(!release)`. */
export const release = (await loadRelease()) as Version;

export const current: Version = {
  name: "today's code",
  ...(await import("hubwire")),
  ...(await import("hubwire/client")),
  ...(await import("hubwire/server")),
  ...(await import("hubwire/messagepack")),
  ...(await import("hubwire/redis")),
  ...(await import("hubwire/sqlite")),
  ...(await import("hubwire/classic")),
  ...(await import("../../fixtures/reference-hub/hub.js")),
};

/** Each version with the other one, for `describe.each`. */
export const BOTH_WAYS: { one: Version; other: Version }[] = release
  ? [
      { one: release, other: current },
      { one: current, other: release },
    ]
  : [];
