import { build } from "esbuild";
import { expect, test } from "vitest";
import manifest from "../../package.json" with { type: "json" };

/** The packages and built-in modules that loading an entry loads, whether or not it then uses them. */
async function importsOf(entry: string): Promise<string[]> {
  const { metafile } = await build({
    entryPoints: [manifest.exports[`./${entry}`].default.replace("./dist/", "src/").replace(/js$/, "ts")],
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    write: false,
    metafile: true,
  });
  const imports = Object.values(metafile.inputs).flatMap((input) => input.imports);
  return [...new Set(imports.filter((it) => it.external).map((it) => it.path))].sort();
}

test.each(["server", "testing"])("hubwire/%s loads no OpenTelemetry, jose, RxJS or test runner", async (entry) => {
  const packages = (await importsOf(entry)).filter((name) => !/^(node:(?!test)|#)/.test(name));
  expect(packages).toEqual(["@msgpack/msgpack", "ws"]);
});

test("hubwire/opentelemetry loads only the API, so a page can import it", async () => {
  expect(await importsOf("opentelemetry")).toEqual(["@opentelemetry/api"]);
});

test("hubwire/sqlite loads no driver until a store is opened", async () => {
  expect((await importsOf("sqlite")).filter((name) => !/^node:(?!sqlite)/.test(name))).toEqual([]);
});
