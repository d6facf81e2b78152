// The parts of the package that are bundled: the charts, the dashboard, the client of `generate js`, and the command.
// Each small file would take a whole block of the user's disk.
import { readFileSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { brotliCompressSync, constants } from "node:zlib";
import { build } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));
const read = (path) => readFileSync(join(root, path));
const pathIn = (folder, path) => relative(join(root, folder), path).replaceAll(sep, "/");
const { dependencies } = JSON.parse(read("package.json"));

const COMMON = { absWorkingDir: root, bundle: true, write: false, metafile: true, minify: true, target: "es2022" };
// package.json maps this import into dist, which a bundle should not depend on.
const BROWSER = { ...COMMON, alias: { "#socket": "./src/client/transports/socket-web.ts" } };

/**
 * Bundles the files of `src` that match `own`, and imports the others from the rest of `dist`, so that the package holds
 * the library only once. The output must be in a folder directly below `dist`.
 */
const bundlingOnly = (own) => ({
  name: "own-files",
  setup: ({ onResolve }) =>
    onResolve({ filter: /^\.\./ }, ({ path, resolveDir }) => {
      const file = pathIn("src", join(resolveDir, path));
      return own.test(file) || file.startsWith("../") ? undefined : { path: `../${file}`, external: true };
    }),
});

/** The contents of each file, by its path in `dist`. */
export async function buildBundles() {
  const results = await Promise.all([
    build({ ...BROWSER, entryPoints: ["src/charts/index.ts"], outdir: "dist/charts", format: "esm", keepNames: true }),
    build({
      ...BROWSER,
      entryPoints: ["main.ts", "style.css", "index.html", "icon.svg"].map((name) => `src/dashboard/page/${name}`),
      outdir: "dist/dashboard/public",
      loader: { ".html": "copy", ".svg": "copy" },
      format: "esm",
    }),
    build({
      ...BROWSER,
      entryPoints: ["src/codegen/write-script/runtime.ts"],
      outfile: "dist/cli/runtime.bundle.js",
      format: "iife",
      globalName: "hubwireRuntime",
    }),
    build({
      ...COMMON,
      entryPoints: ["src/dashboard/mount.ts"],
      outdir: "dist/dashboard",
      format: "esm",
      platform: "node",
      // It runs in users' servers, whose logs need readable stack traces.
      minify: false,
      plugins: [bundlingOnly(/^dashboard\//)],
    }),
    build({
      ...COMMON,
      // The last three are found by name, beside the code that asks for them.
      entryPoints: [
        "src/cli/main.ts",
        ...["child", "hooks", "dotnet-shapes"].map((it) => `src/codegen/read-contracts/${it}.ts`),
      ],
      outdir: "dist/cli",
      entryNames: "[name]",
      // So that a command loads only its own code.
      splitting: true,
      format: "esm",
      platform: "node",
      external: Object.keys(dependencies),
      plugins: [bundlingOnly(/^(cli|codegen|dashboard\/read)\//)],
      // Commander is CommonJS.
      banner: { js: 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);' },
    }),
  ]);
  const inputs = results.flatMap(({ metafile }) => Object.keys(metafile.inputs));
  return new Map([
    ...results.flatMap(({ outputFiles }) => outputFiles.map(({ path, contents }) => [pathIn("dist", path), contents])),
    // The grammar is 7 MB, and shrinks thirtyfold. Shipping it also spares users its package, which compiles native code.
    compressed("tree-sitter-c-sharp", "tree-sitter-c_sharp.wasm"),
    compressed("web-tree-sitter", "web-tree-sitter.wasm"),
    ["THIRD-PARTY-LICENSES.txt", licencesOf([...inputs, "node_modules/tree-sitter-c-sharp/"])],
  ]);
}

function compressed(name, file) {
  const params = { [constants.BROTLI_PARAM_QUALITY]: 6 };
  return [`cli/${file}.br`, brotliCompressSync(read(`node_modules/${name}/${file}`), { params })];
}

/** The licence of each package that one of the files belongs to. */
function licencesOf(files) {
  const folders = new Set(files.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []));
  const texts = [...folders].map((folder) => {
    const { name, version } = JSON.parse(read(`${folder}/package.json`));
    return `# ${name} ${version}\n\n${read(`${folder}/LICENSE`)}`;
  });
  return `This package includes parts of the following.\n\n${texts.sort().join("\n")}`;
}
