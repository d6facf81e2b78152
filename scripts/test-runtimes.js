// Runs suites on other Nodes and with other versions of the optional peers, and then test/interop/runtimes.
// An argument picks the runs whose names have it: `npm run test:runtimes -- Angular`.
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, rmSync, symlinkSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { provideNode, providePackages, provideValkey } from "./runtimes.js";

// Each of these lists holds the beginnings of paths.
const SQLITE = ["test/conformance/stores/sqlite.test.ts", "test/conformance/stores/sqlite-refusals.test.ts"];
/** What leans most on Node itself: loading the build, HTTP, and its own SQLite. */
const SHORT = ["test/packaging/loading.test.ts", "src/transport/", ...SQLITE];
const CORE = [
  ...SHORT,
  ...["contract", "protocol", "client", "hub", "topics", "server", "plugins/testing"].map((it) => `src/${it}/`),
  "test/conformance/hub/hub.test.ts",
  "test/conformance/stores/sqlite-processes.test.ts",
  "test/conformance/formats/stores.test.ts",
];
const ANGULAR = ["src/bindings/angular/", "src/bindings/ngrx/"];
const REDIS = [
  "src/brokers/",
  "test/conformance/brokers/brokers.test.ts",
  ...["backplane", "redis", "relay", "requests"].map((it) => `test/integration/cluster/${it}.test.ts`),
  ...["redis", "redis-servers", "redis-restarts"].map((it) => `test/conformance/stores/${it}.test.ts`),
  "test/integration/documents/takeover.test.ts",
  "test/conformance/formats/stores.test.ts",
  "test/interop/aspnet-cluster/limits.test.ts",
  "test/integration/gateway/shared.test.ts",
];
/** Besides the suites above that run on every broker. */
const POSTGRES = ["test/integration/postgres/transactions.test.ts"];

/** The oldest that conda-forge has of each line in `engines`, the first with `node:sqlite`, and the newest 24. */
const NODES = {
  "20.19.3": SHORT,
  "22.3.0": CORE,
  "22.13.0": SHORT,
  "24.3.0": SHORT,
  24: CORE,
  "25.2.1": SHORT,
  "26.1.0": SHORT,
};

const angular = (version, ngrx) => [
  ...["core", "common", "compiler", "platform-browser", "platform-server"].map((it) => `@angular/${it}@${version}`),
  ...["store", "effects"].map((it) => `@ngrx/${it}@${ngrx}`),
];
const SDK = ["context-async-hooks", "core", "resources", "sdk-metrics", "sdk-trace-base"];

/** A package that imports a peer is listed beside it, or it would load the checkout's version of that peer. */
const PEERS = {
  "The oldest Angular and NgRx": {
    packages: [...angular("20.0.0", "20.0.0"), "rxjs@7.5.1", "zone.js@0.15.0"],
    paths: ANGULAR,
  },
  "The newest Angular and NgRx": { packages: angular("22.3.4", "22.0.1"), paths: ANGULAR },
  "The oldest React, RxJS, OpenTelemetry and libsql": {
    packages: [
      ...["react@18.0.0", "react-dom@18.0.0", "rxjs@7.2.0", "libsql@0.4.0", "@opentelemetry/api@1.3.0"],
      ...SDK.map((it) => `@opentelemetry/${it}@2.0.0`),
    ],
    paths: [
      "test/integration/bindings/react.test.ts",
      "test/integration/bindings/rxjs.test.ts",
      "src/plugins/opentelemetry/",
      ...SQLITE,
    ],
  },
};

const root = fileURLToPath(new URL("..", import.meta.url));
const runs = [
  ...Object.entries(NODES).map(([version, paths]) => [`Node ${version}`, () => onNode(version, paths)]),
  ...Object.entries(PEERS).map(([name, { packages, paths }]) => [name, () => withPeers(packages, paths)]),
  // One run for all, since these suites spend most of a minute waiting for failovers and leases.
  ["Valkey, with the oldest ioredis and pg", () => onValkey(["ioredis@5.3.0", "pg@8.0.3"], [...REDIS, ...POSTGRES])],
  ["Bun, Deno, Python and peers that are too old", () => vitest(process.execPath, root, "runtimes", [])],
].filter(([name]) => name.includes(process.argv[2] ?? ""));
if (runs.length === 0) throw new Error(`No run has "${process.argv[2]}" in its name.`);

const outcomes = runs.map(([name, run]) => [name, run()]);
for (const [name, outcome] of outcomes) console.log(`${name}: ${outcome}`);
if (outcomes.some(([, outcome]) => outcome === "failed")) process.exitCode = 1;

function onNode(version, paths) {
  const node = provideNode(version);
  return node ? vitest(node, root, "package", paths) : missing(`Node ${version}`);
}

function onValkey(packages, paths) {
  const valkey = provideValkey();
  return valkey ? withPeers(packages, paths, [dirname(valkey)]) : missing("Valkey");
}

function missing(program) {
  console.error(`${program} comes from conda-forge. Put micromamba on PATH: see https://mamba.readthedocs.io.`);
  return process.env.CI === "true" ? "failed" : "skipped";
}

/** In a copy of the checkout beside those packages. It lies inside the checkout, where Node finds all the others. */
function withPeers(packages, paths, programFolders) {
  const copy = join(providePackages(packages), "checkout");
  rmSync(copy, { recursive: true, force: true });
  const dotnet = join(root, "test", "fixtures", "dotnet");
  for (const name of ["src", "test", "dist", "package.json", "tsconfig.json", "vitest.config.ts"])
    cpSync(join(root, name), join(copy, name), { recursive: true, filter: (path) => path !== dotnet });
  // Shared, so that its projects are built only once.
  symlinkSync(dotnet, join(copy, "test", "fixtures", "dotnet"), "junction");
  return vitest(process.execPath, copy, "package", paths, programFolders);
}

function vitest(node, cwd, project, paths, programFolders = []) {
  // Vitest passes over a filter that matches nothing.
  for (const path of paths) if (!existsSync(join(cwd, path))) throw new Error(`${path} is gone. Update its list.`);
  const env = { ...process.env, PATH: [...programFolders, dirname(node), process.env.PATH].join(delimiter) };
  const args = [join(root, "node_modules/vitest/vitest.mjs"), "run", "--project", project, ...paths];
  return spawnSync(node, args, { cwd, env, stdio: "inherit" }).status === 0 ? "passed" : "failed";
}
