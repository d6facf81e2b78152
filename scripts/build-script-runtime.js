import { fileURLToPath } from "node:url";
import { build } from "esbuild";

/** Bundles the client for `hubwire generate js`, which then needs no bundler where it runs. */
export async function buildScriptRuntime() {
  await build({
    absWorkingDir: fileURLToPath(new URL("..", import.meta.url)),
    entryPoints: ["src/codegen/script/runtime.ts"],
    outfile: "dist/codegen/script/runtime.bundle.js",
    alias: { "#socket": "./src/client/transports/socket-web.ts" },
    bundle: true,
    minify: true,
    format: "iife",
    globalName: "hubwireRuntime",
    target: "es2022",
    logLevel: "warning",
  });
}
