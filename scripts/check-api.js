// Compares the public types, the command line, the HTTP routes and the environment variables with the report in `api/`.
// With --update, writes the report instead. Either way, it has to keep every line of the released report.
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, relative } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { reportCommands } from "./api/commands.js";
import { reportEnvironment } from "./api/environment.js";
import { compareWithReleased, readReleased, WIDENINGS } from "./api/released.js";
import { reportRoutes } from "./api/routes.js";
import { readModules } from "./api/sources.js";
import { reportTypes } from "./api/types.js";

const root = realpathSync(fileURLToPath(new URL("..", import.meta.url)));
const read = (path) => readFileSync(join(root, path), "utf8");

// Compiled afresh, so that a stale `dist` cannot pass, and under `node_modules`, so that imports resolve.
mkdirSync(join(root, "node_modules", ".cache"), { recursive: true });
const scratch = mkdtempSync(join(root, "node_modules", ".cache", "api-"));
try {
  const complaints = await check();
  for (const complaint of complaints) console.error(complaint);
  process.exitCode = complaints.length > 0 ? 1 : 0;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}

async function check() {
  const compiled = join(scratch, "dist");
  const tsc = join(dirname(createRequire(import.meta.url).resolve("typescript/package.json")), "bin", "tsc");
  if (!run(process.execPath, tsc, "--project", root, "--noCheck", "--outDir", compiled)) return ["tsc failed."];
  cpSync(join(root, "package.json"), join(scratch, "package.json"));

  const exported = Object.entries(JSON.parse(read("package.json")).exports);
  const specifier = (subpath) => `hubwire${subpath.slice(1)}`;
  const entries = exported.flatMap(([subpath, { types }]) =>
    types ? [[specifier(subpath), join(scratch, types)]] : [],
  );
  const { files, complaints } = reportTypes(compiled, entries);
  files.set(
    "subpaths.txt",
    exported
      .map(([subpath]) => `${specifier(subpath)}\n`)
      .sort()
      .join(""),
  );
  const built = new Map(exported.map(([subpath, target]) => [specifier(subpath), target.default]));
  const load = (name) => import(pathToFileURL(join(scratch, built.get(name) ?? `dist/${name}`)).href);
  const { program } = await load("cli/program.js");
  const modules = readModules(compiled);
  const environment = reportEnvironment(program, modules);
  files.set("command-line.txt", reportCommands(program));
  files.set("environment.txt", environment.text);
  files.set("routes.txt", await reportRoutes(load, modules));
  complaints.push(...environment.complaints);
  complaints.push(...compareErrorCodes(files.get("hubwire.txt")));
  complaints.push(...compareWithReleased(readReleased(root), files, read(WIDENINGS)));

  const update = process.argv.includes("--update");
  const report = join(update ? root : scratch, "api");
  rmSync(report, { recursive: true, force: true });
  mkdirSync(report);
  for (const [name, text] of files) writeFileSync(join(report, name), text);
  const diff = ["--no-pager", "diff", "--no-index", "--ignore-cr-at-eol", "--exit-code", "api", relative(root, report)];
  if (!update && !run("git", ...diff)) {
    complaints.push("The public API differs from api/. If that is meant, run `npm run check:api -- --update`.");
  }
  return complaints;
}

function run(program, ...args) {
  const { status, error } = spawnSync(program, args, { cwd: root, stdio: "inherit" });
  if (error) throw error;
  return status === 0;
}

function compareErrorCodes(report) {
  const codes = /^export type ErrorCode = (.*)$/m.exec(report)[1].match(/\w+/g);
  const listed = read("docs/errors.md").match(/(?<=^\| `)\w+/gm);
  return [
    ...codes.filter((code) => !listed.includes(code)).map((code) => `docs/errors.md does not list ${code}.`),
    ...listed.filter((code) => !codes.includes(code)).map((code) => `docs/errors.md lists ${code}, which is no code.`),
  ];
}
