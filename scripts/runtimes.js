// Other runtimes, and other versions of the peers, are large and seldom needed, so they are no development
// dependencies. Each is fetched on first use.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const CACHE = fileURLToPath(new URL("../.cache/runtimes", import.meta.url));
const INSTALL_LIMIT_MS = 300_000;
const SIGNALRCORE = "1.0.2";
const VALKEY = "9.1.0";
// The install scripts of Bun and Deno only move the binary, and not every npm runs them.
const NPM_FLAGS = ["--ignore-scripts", "--include=optional", "--no-audit", "--no-fund", "--loglevel=error"];

/** Their makers' packages keep each platform's binary in a package of this scope. */
const FROM_NPM = { bun: { version: "1.5.0", scope: "@oven" }, deno: { version: "2.9.6", scope: "@deno" } };

/**
 * The path of a Node from conda-forge, or nothing if micromamba is missing.
 * @param {string} version A whole version, or a major one for its newest.
 */
export function provideNode(version) {
  return fromConda(`node-${version}`, `nodejs=${version}`, "bin/node");
}

/** The path of a Python that has the SignalR client signalrcore, or nothing if micromamba is missing. */
export function providePython() {
  return fromConda(`signalrcore-${SIGNALRCORE}`, `signalrcore=${SIGNALRCORE}`, "bin/python");
}

/** The path of Valkey, under the name `redis-server`, or nothing if micromamba is missing. */
export function provideValkey() {
  return fromConda(`valkey-${VALKEY}`, `valkey-server=${VALKEY}`, "bin/redis-server");
}

/**
 * A folder whose `node_modules` has these packages.
 * @param {string[]} packages Each as `name@version`.
 */
export function providePackages(packages) {
  const folder = join(CACHE, `packages-${createHash("sha256").update(packages.join()).digest("hex").slice(0, 12)}`);
  // Only what is named, so that a range in some package's peers does not choose a version for us.
  install(folder, "npm", ["install", "--prefix", folder, ...NPM_FLAGS, "--legacy-peer-deps", ...packages]);
  return folder;
}

/**
 * The path of Bun or Deno.
 * @param {keyof typeof FROM_NPM} name
 */
export function provideRuntime(name) {
  const { version, scope } = FROM_NPM[name];
  const folder = join(CACHE, `${name}-${version}`);
  install(folder, "npm", ["install", "--prefix", folder, ...NPM_FLAGS, `${name}@${version}`]);

  const platforms = join(folder, "node_modules", scope);
  // The shortest name is the usual build, and the others end in -baseline or -musl.
  const binary = (existsSync(platforms) ? readdirSync(platforms) : [])
    .sort((a, b) => a.length - b.length)
    .flatMap((platform) => [join(platforms, platform, "bin", name), join(platforms, platform, name)])
    .find((path) => existsSync(path));
  if (!binary) throw new Error(`${name}@${version} has no binary for this platform. Use Linux or macOS.`);
  return binary;
}

function fromConda(name, spec, program) {
  const folder = join(CACHE, name);
  if (!isComplete(folder) && spawnSync("micromamba", ["--version"]).error) return undefined;
  install(folder, "micromamba", ["create", "--quiet", "-y", "-p", folder, "-c", "conda-forge", spec]);
  return join(folder, program);
}

const isComplete = (folder) => existsSync(join(folder, ".complete"));

function install(folder, program, args) {
  if (isComplete(folder)) return;
  console.error(`Installing into ${folder}...`);
  // What an interrupted installation left.
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(CACHE, { recursive: true });
  const { status } = spawnSync(program, args, { stdio: ["ignore", "ignore", "inherit"], timeout: INSTALL_LIMIT_MS });
  if (status !== 0) throw new Error(`\`${program} ${args.join(" ")}\` failed. Run it to see all of its output.`);
  writeFileSync(join(folder, ".complete"), "");
}
