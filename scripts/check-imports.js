// Checks the direction of the imports in `src`, those of types too, which leave no trace in the build.
// Which packages an entry loads is tested in test/packaging/entries.test.ts.
import { readdirSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { posix } from "node:path";

const CLIENT = ["contract", "protocol", "client"];
const CORE = [...CLIENT, "transport", "hub", "topics", "server"];

/**
 * Each folder of `src`, and the layers that it `uses`, which must stand above it here.
 * One that runs `anywhere` imports nothing of Node's. `publicly` names layers of which it may import only an entry.
 */
const LAYERS = {
  contract: { uses: [], anywhere: true },
  protocol: { uses: ["contract"], anywhere: true },
  client: { uses: ["contract", "protocol"], anywhere: true },
  "index.ts": { uses: CLIENT, anywhere: true },
  dotnet: { uses: ["contract"], anywhere: true },
  transport: { uses: ["contract", "protocol"] },
  hub: { uses: ["contract", "protocol", "transport"], never: /^(ws|(node:)?(net|tls)|transport\/websocket\.ts)$/ },
  topics: { uses: [...CLIENT, "hub"] },
  server: { uses: [...CLIENT, "transport", "hub", "topics"] },
  jwt: { uses: CORE },
  opentelemetry: { uses: CORE },
  sqlite: { uses: CORE },
  redis: { uses: CORE },
  classic: { uses: CORE },
  gateway: { uses: [...CORE, "redis"] },
  testing: { uses: CORE },
  bindings: { uses: CLIENT, anywhere: true },
  display: { uses: [], anywhere: true },
  charts: { uses: ["display"], anywhere: true },
  dashboard: { uses: ["display"], publicly: ["index.ts", "client", "server", "charts"] },
  codegen: { uses: [...CLIENT, "classic"] },
  cli: { uses: [...CORE, "index.ts", "sqlite", "redis", "gateway", "dashboard", "codegen"] },
};

const IMPORT = /^(?:import|export)\b[\w\s{},*$]*?(?:\bfrom )?"([^"\n]+)"|\bimport\(\s*"([^"\n]+)"/gm;

const root = new URL("../", import.meta.url);
const read = (path) => readFileSync(new URL(path, root), "utf8");
const sourceOf = (built) => built.replace("./dist/", "").replace(/\.js$/, ".ts");
const layerOf = (file) => file.split("/")[0];
const manifest = JSON.parse(read("package.json"));
const entries = Object.values(manifest.exports).map((target) => sourceOf(target.default ?? target));
/** Only Node is given this file. */
const nodeSocket = sourceOf(manifest.imports["#socket"].node);

function faultOf(file, specifier) {
  const layer = layerOf(file);
  const { uses, publicly = [], anywhere, never } = LAYERS[layer];
  const isOwn = specifier.startsWith(".");
  const target = isOwn ? sourceOf(posix.join(posix.dirname(file), specifier)) : specifier;
  if (never?.test(target)) return `${layer} must not know ${target}.`;
  if (!isOwn) {
    if (layerOf(target) === manifest.name) return "Import the package's own files by their paths.";
    const needsNode = isBuiltin(target) || target.startsWith("node:") || target === "ws";
    return anywhere && needsNode && file !== nodeSocket ? `${layer} must run without Node.` : undefined;
  }
  if (target === nodeSocket) return 'Import "#socket", which a browser can load too.';
  const other = layerOf(target);
  if (other === layer || uses.includes(other)) return undefined;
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
  if (!LAYERS[layerOf(file)]) return [`src/${file}: It is in no layer. Add its folder to scripts/check-imports.js.`];
  const text = read(`src/${file}`);
  return [...text.matchAll(IMPORT)].flatMap(({ 1: fixed, 2: late, index }) => {
    const fault = faultOf(file, fixed ?? late);
    return fault ? `src/${file}:${text.slice(0, index).split("\n").length} imports "${fixed ?? late}". ${fault}` : [];
  });
}

const files = readdirSync(new URL("src", root), { recursive: true })
  .map((file) => file.replaceAll("\\", "/"))
  .filter((file) => /(?<!\.test)\.tsx?$/.test(file));
const faults = [...faultsOfTable(), ...files.flatMap(faultsOfFile)];
if (faults.length > 0) {
  console.error(faults.join("\n"));
  process.exitCode = 1;
} else console.log(`The imports of ${files.length} files keep to their layers.`);
