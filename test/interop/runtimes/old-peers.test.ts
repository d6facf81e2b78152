import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import { providePackages } from "../../../scripts/runtimes.js";
import { run } from "../../packaging/shell.js";
import { checkout } from "../../packaging/sources.js";

const old = providePackages(["react@17.0.2", "rxjs@6.6.7", "@opentelemetry/api@1.2.0", "libsql@0.3.19"]);
const oldAngular = providePackages([
  ...["core", "compiler"].map((it) => `@angular/${it}@18.2.14`),
  ...["store", "effects"].map((it) => `@ngrx/${it}@18.1.1`),
]);

/** A project with the build installed beside those packages, and a program that prints how a call fails. */
function project(packages: string, entry: string, call: string) {
  const folder = mkdtempSync(join(packages, "project-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const name of ["dist", "package.json"])
    cpSync(join(checkout, name), join(folder, "node_modules/hubwire", name), { recursive: true });
  const program = `
    ${packages === oldAngular ? 'import "@angular/compiler";' : ""}
    import { contract } from "hubwire";
    import { ${/^\w+/.exec(call)![0]} } from "hubwire/${entry}";
    const chat = contract("Chat", { server: {} });
    try { ${call}; } catch (error) { console.log(error.message); }
  `;
  return { folder, program };
}

test.each([
  ["angular", "provideHub(chat, '/chat')", "Angular 20 or later, but 18.2.14", oldAngular],
  ["angular", "hubStream(() => undefined)", "Angular 20 or later, but 18.2.14", oldAngular],
  ["ngrx", "provideStoreHub(chat, '/chat')", "Angular 20 or later, but 18.2.14", oldAngular],
  ["react", "createHubContext(chat)", "React 18 or later, but 17.0.2", old],
  ["rxjs", "observe(chat, {})", "RxJS 7.2 or later", old],
  ["rxjs", "toUpload({})", "RxJS 7.2 or later", old],
])("in a bundle, hubwire/%s says what %s needs", async (entry, call, needed, packages) => {
  const { folder, program } = project(packages, entry, call);
  const stdin = { contents: program, resolveDir: folder };
  await build({ stdin, bundle: true, format: "esm", outfile: join(folder, "page.mjs"), logLevel: "error" });
  expect(await run(folder, process.execPath, "page.mjs")).toContain(`hubwire/${entry} needs ${needed}`);
});

test.each([
  ["react", "createHubContext(chat)", "React 18 or later, but 17.0.2"],
  ["opentelemetry", "telemetry()", "@opentelemetry/api 1.3 or later"],
  // A Node that has its own SQLite does not load libsql.
  ...(process.getBuiltinModule("node:sqlite") ? [] : [["sqlite", "sqliteStore('a.db')", "libsql 0.4 or later"]]),
])("in Node, hubwire/%s says what %s needs", async (entry, call, needed) => {
  const { folder, program } = project(old, entry, call);
  const printed = await run(folder, process.execPath, "--input-type=module", "--eval", program);
  expect(printed).toContain(`hubwire/${entry} needs ${needed}`);
});
