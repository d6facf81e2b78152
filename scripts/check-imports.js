// Checks the imports in `src`, those of types too, which leave no trace in the build: their direction, that they form no
// circle, and that the core needs no Node. Which packages an entry loads is tested in test/packaging/entries.test.ts.
import { readdirSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { posix } from "node:path";

const CLIENT = ["util", "contract", "protocol", "client"];
const CORE = [...CLIENT, "transport", "hub", "topics", "cluster", "server"];

/**
 * Each folder of `src`, and the layers that it `uses`, which must stand above it here.
 * One that runs `anywhere` uses nothing of Node's. `publicly` names layers of which it may import only an entry.
 */
const LAYERS = {
  util: { uses: [], anywhere: true },
  contract: { uses: ["util"], anywhere: true },
  protocol: { uses: ["util", "contract"], anywhere: true },
  client: { uses: ["util", "contract", "protocol"], anywhere: true },
  "index.ts": { uses: CLIENT, anywhere: true },
  dotnet: { uses: ["contract"], anywhere: true },
  transport: { uses: ["util", "contract", "protocol"], anywhere: true },
  hub: { uses: ["util", "contract", "protocol", "transport"], anywhere: true },
  topics: { uses: [...CLIENT, "hub"], anywhere: true },
  cluster: { uses: ["util", "contract", "protocol", "transport", "hub", "topics"], anywhere: true },
  server: { uses: [...CLIENT, "transport", "hub", "topics", "cluster"], anywhere: true },
  adapters: { uses: CORE },
  brokers: { uses: [...CORE, "adapters"] },
  stores: { uses: [...CORE, "adapters", "brokers"] },
  "redis.ts": { uses: ["brokers", "stores"] },
  workers: { uses: [...CORE, "adapters", "brokers", "stores"] },
  "postgres.ts": { uses: ["brokers", "stores"] },
  fronts: { uses: [...CORE, "adapters", "brokers", "workers", "redis.ts", "postgres.ts"] },
  plugins: { uses: CORE },
  bindings: { uses: CLIENT, anywhere: true },
  charts: { uses: [], anywhere: true },
  dashboard: { uses: [], publicly: ["index.ts", "client", "server", "charts"] },
  codegen: { uses: ["contract", "fronts"], publicly: ["index.ts", "client", "dotnet"] },
  cli: {
    uses: [...CLIENT, "transport", "brokers", "stores", "fronts", "dashboard", "codegen"],
    publicly: ["index.ts", "server", "redis.ts", "postgres.ts"],
  },
};

/** The server's API has always named Node's types for requests and headers. The core may take them from here. */
const NODE_TYPES = "adapters/node/public-types.ts";

const IMPORT = /^(?:import|export)\b[\w\s{},*$]*?(?:\bfrom )?"([^"\n]+)"|\bimport\(\s*"([^"\n]+)"/gm;
const NODE_GLOBAL = /^(?!\s*(?:\/\/|\/?\*)).*?(?<![\w.$"'`])(Buffer\b|process\.|setImmediate\(|NodeJS\.|require\()/gm;

const root = new URL("../", import.meta.url);
const read = (path) => readFileSync(new URL(path, root), "utf8");
const sourceOf = (built) => built.replace("./dist/", "").replace(/\.js$/, ".ts");
const layerOf = (file) => file.split("/")[0];
const manifest = JSON.parse(read("package.json"));
const entries = Object.values(manifest.exports).map((target) => sourceOf(target.default ?? target));
/** The files that only Node is given, by the `#name` under which they are imported. */
const nodeOnly = new Map(Object.entries(manifest.imports).map(([name, { node }]) => [name, sourceOf(node)]));

function targetOf(file, specifier) {
  return specifier.startsWith(".") ? sourceOf(posix.join(posix.dirname(file), specifier)) : specifier;
}

function faultOf(file, specifier, statement) {
  const layer = layerOf(file);
  const { uses, publicly = [], anywhere } = LAYERS[layer];
  const target = targetOf(file, specifier);
  if (!specifier.startsWith(".")) {
    if (layerOf(target) === manifest.name) return "Import the package's own files by their paths.";
    const needsNode = isBuiltin(target) || target.startsWith("node:") || target === "ws";
    const mayUseNode = !anywhere || [...nodeOnly.values()].includes(file);
    return needsNode && !mayUseNode ? `${layer} must run without Node.` : undefined;
  }
  const [alias] = [...nodeOnly].find(([, only]) => only === target) ?? [];
  if (alias && anywhere) return `Import "${alias}", which other runtimes can load too.`;
  const other = layerOf(target);
  if (other === layer || uses.includes(other)) return undefined;
  if (target === NODE_TYPES && /^(import|export) type\b/.test(statement)) return undefined;
  // The page builds its elements and formats its numbers as the charts do.
  if (file.startsWith("dashboard/page/") && target.startsWith("charts/shared/")) return undefined;
  if (publicly.includes(other)) return entries.includes(target) ? undefined : `Use what ${other} exports in public.`;
  return `${layer} may use only: ${[...uses, ...publicly].join(", ") || "its own files"}.`;
}

function faultsOfTable() {
  const names = Object.keys(LAYERS);
  return Object.entries(LAYERS).flatMap(([name, { uses, publicly = [] }], index) =>
    [...uses, ...publicly]
      .filter((other) => !names.slice(0, index).includes(other))
      .map((other) => `scripts/check-imports.js: ${name} uses ${other}, which does not stand above it.`),
  );
}

function faultsOfFile(file) {
  const layer = layerOf(file);
  if (!LAYERS[layer]) return [`src/${file}: It is in no layer. Add its folder to scripts/check-imports.js.`];
  const text = read(`src/${file}`);
  const place = (index) => `src/${file}:${text.slice(0, index).split("\n").length}`;
  const isNeutral = LAYERS[layer].anywhere && ![...nodeOnly.values()].includes(file);
  return [
    ...[...text.matchAll(IMPORT)].flatMap(({ 0: statement, 1: fixed, 2: late, index }) => {
      const fault = faultOf(file, fixed ?? late, statement);
      return fault ? `${place(index)} imports "${fixed ?? late}". ${fault}` : [];
    }),
    ...[...(isNeutral ? text.matchAll(NODE_GLOBAL) : [])]
      // A name that is imported as a type hides the global, and the compiler refuses its use as a value.
      .filter(({ 1: name }) => name !== "Buffer" || !/^import type \{[^}]*\bBuffer\b/m.test(text))
      .map(
        ({ 1: name, index }) => `${place(index)} uses ${name.replace(/[.(]$/, "")}. ${layer} must run without Node.`,
      ),
  ];
}

/** Follows the imports depth first, and reports each one that leads back to a file on the way. */
function circlesIn(files) {
  const circles = [];
  const done = new Set();
  const visit = (file, way) => {
    if (way.includes(file)) circles.push([...way.slice(way.indexOf(file)), file]);
    if (way.includes(file) || done.has(file) || !files.includes(file)) return;
    for (const { 1: fixed, 2: late } of read(`src/${file}`).matchAll(IMPORT))
      visit(nodeOnly.get(fixed) ?? targetOf(file, fixed ?? late), [...way, file]);
    done.add(file);
  };
  for (const file of files) visit(file, []);
  return circles.map((circle) => `These import each other in a circle: ${circle.join(" → ")}`);
}

const files = readdirSync(new URL("src", root), { recursive: true })
  .map((file) => file.replaceAll("\\", "/"))
  .filter((file) => /(?<!\.test)\.tsx?$/.test(file));
const faults = [...faultsOfTable(), ...files.flatMap(faultsOfFile), ...circlesIn(files)];
if (faults.length > 0) {
  console.error(faults.join("\n"));
  process.exitCode = 1;
} else console.log(`The imports of ${files.length} files keep to their layers, and form no circle.`);
