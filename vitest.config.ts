import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defaultExclude, defineConfig } from "vitest/config";

const at = (path: string) => fileURLToPath(new URL(path, import.meta.url));
const sourceOf = (built: string) => at(built.replace("./dist/", "./src/").replace(/\.js$/, ".ts"));
const manifest = JSON.parse(readFileSync(at("./package.json"), "utf8"));

// Tests import the package by its public names, and get the source.
const alias = Object.entries<{ default: string }>(manifest.exports)
  .filter(([, target]) => target.default)
  .map(([path, target]) => ({ find: new RegExp(`^hubwire${path.slice(1)}$`), replacement: sourceOf(target.default) }));
for (const [name, { node }] of Object.entries<{ node: string }>(manifest.imports))
  alias.push({ find: new RegExp(`^${name}$`), replacement: sourceOf(node) });

const EXAMPLES = "test/integration/examples/**/*.test.ts";
const INSTALL = "test/packaging/package.test.ts";
const RUNTIMES = "test/interop/runtimes/**/*.test.ts";

export default defineConfig({
  resolve: { alias },
  test: {
    projects: [
      {
        extends: true,
        test: {
          name: "package",
          include: ["{src,test,examples}/**/*.test.{ts,tsx}"],
          exclude: [...defaultExclude, EXAMPLES, INSTALL, RUNTIMES],
          // These tests stay on loopback, and each of their hundreds of Nodes would parse the certificates as it starts.
          env: { NODE_EXTRA_CA_CERTS: "" },
        },
      },
      // These install and build whole applications.
      { extends: true, test: { name: "examples", include: [EXAMPLES] } },
      // This builds the package twice, and fetches every development dependency again.
      { extends: true, test: { name: "install", include: [INSTALL] } },
      // These fetch Bun and Deno.
      { extends: true, test: { name: "runtimes", include: [RUNTIMES] } },
    ],
    // Most suites wait for sockets and other programs, so even two cores keep three of them going.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    testTimeout: 30_000,
    hookTimeout: 60_000,
    expect: { requireAssertions: true, poll: { timeout: 15_000, interval: 10 } },
  },
});
