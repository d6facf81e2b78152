import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { afterAll } from "vitest";
import { provideRuntime } from "../../../scripts/runtimes.js";
import { checkout } from "../../packaging/sources.js";

const DENO_RUN = ["run", "--allow-net", "--allow-env"];

/** A folder with the built package installed, since Deno treats code in `node_modules` differently. */
export function application() {
  const folder = mkdtempSync(join(tmpdir(), "hubwire-runtimes-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  for (const name of ["dist", "package.json"])
    cpSync(join(checkout, name), join(folder, "node_modules/hubwire", name), { recursive: true });
  const { dependencies } = JSON.parse(readFileSync(join(checkout, "package.json"), "utf8"));
  for (const name of [...Object.keys(dependencies), "zod"]) {
    const link = join(folder, "node_modules", name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(checkout, "node_modules", name), link);
  }
  const entryPoints = ["client.ts", "server.ts"].map((name) => fileURLToPath(new URL(name, import.meta.url)));
  buildSync({ entryPoints, outdir: folder, bundle: true, packages: "external", format: "esm", platform: "node" });

  const runtimes = [
    { name: "Bun", program: provideRuntime("bun"), flags: ["--no-install"] },
    { name: "Deno", program: provideRuntime("deno"), flags: DENO_RUN },
  ];
  return { folder, runtimes };
}
