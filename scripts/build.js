// Builds `dist`. Only the files that differ are replaced, so whatever is running from it never finds it empty.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join, posix, sep } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const dist = join(root, "dist");
const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));
const manifest = readJson(join(root, "package.json"));
/** The paths in `dist` that a part of package.json names. */
const pathsIn = (part) => JSON.stringify(part).match(/(?<="\.\/dist\/)[^"]+/g);

// `postprepare` runs this when a checkout is installed, as npm does for a git dependency. A `prepare` would too, but npm
// reports that as an install script to whoever installs the tarball.
// setup.js sets the variable for `npm ci`, which would otherwise make it build twice.
if (!process.env.HUBWIRE_SKIP_BUILD) await build();

async function build() {
  const compiled = mkdtempSync(join(tmpdir(), "hubwire-build-"));
  process.once("exit", () => rmSync(compiled, { recursive: true, force: true }));
  // The compiler finds the source of `#socket` only while its output is `dist`, so checking is a run of its own.
  compile("--noEmit");
  compile("--noCheck", "--outDir", compiled);
  // Imported late, so that missing dependencies are reported by `compile` in one line.
  const { buildBundles } = await import("./build-bundles.js");
  const files = await buildBundles();
  addReachable(files, compiled, await import("esbuild"));
  replaceDist(files);
}

function compile(...flags) {
  // Node runs the compiler's script itself: the `.bin` shim needs a shell on Windows.
  // Its output goes to stderr, because stdout belongs to `npm pack --json`.
  const args = [findCompiler(), "--project", root, ...flags];
  const { status } = spawnSync(process.execPath, args, { stdio: ["ignore", 2, 2] });
  if (status !== 0) fail("The build failed: tsc reported the errors above.");
}

function findCompiler() {
  try {
    const path = createRequire(import.meta.url).resolve("typescript/package.json");
    return join(dirname(path), readJson(path).bin.tsc);
  } catch {
    fail("The build needs the development dependencies. Run `npm ci --include=dev`.");
  }
}

/** Adds the compiled files that the package's entries and the bundles lead to. Most declarations are not among them. */
function addReachable(files, compiled, { transformSync }) {
  const add = (path) => {
    if (files.has(path) || !existsSync(join(compiled, path))) return;
    const text = readFileSync(join(compiled, path), "utf8");
    // This drops the comments, which editors read from the declarations.
    files.set(path, path.endsWith(".js") ? transformSync(text).code : text);
  };
  for (const path of pathsIn([manifest.exports, manifest.imports])) add(path);
  // A map's loop also visits what is added during it.
  for (const [path, contents] of files) {
    if (!/\.[jt]s$/.test(path)) continue;
    // Any quoted relative path counts, so a file that is started as a process is kept too.
    for (const [, target] of Buffer.from(contents)
      .toString()
      .matchAll(/"(\.\.?\/[\w./-]+\.js(?:on)?)"/g)) {
      add(posix.join(posix.dirname(path), path.endsWith(".d.ts") ? target.replace(/\.js$/, ".d.ts") : target));
    }
  }
}

function replaceDist(files) {
  for (const [path, contents] of files) {
    const target = join(dist, path);
    if (existsSync(target) && readFileSync(target).equals(Buffer.from(contents))) continue;
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, contents, { mode: pathsIn(manifest.bin).includes(path) ? 0o755 : 0o644 });
  }
  const paths = [...files.keys()];
  for (const name of readdirSync(dist, { recursive: true })) {
    const path = name.replaceAll(sep, "/");
    const isKept = files.has(path) || paths.some((kept) => kept.startsWith(`${path}/`));
    if (!isKept) rmSync(join(dist, name), { recursive: true, force: true });
  }
}

function fail(message) {
  console.error(message);
  process.exit(1);
}
