import { fileURLToPath } from "node:url";
import { build } from "esbuild";

/** @param {string} path */
const at = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** Bundles the dashboard's page into `dist/dashboard/public/`, where the dashboard's server looks for it. */
export async function buildPage() {
  await build({
    absWorkingDir: at(""),
    entryPoints: ["main.ts", "style.css", "index.html", "icon.svg"].map((name) => at(`src/dashboard/page/${name}`)),
    outdir: at("dist/dashboard/public"),
    loader: { ".html": "copy", ".svg": "copy" },
    // package.json maps this import into dist, which the bundle should not depend on.
    alias: { "#socket": "./src/client/transports/socket-web.ts" },
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    logLevel: "warning",
  });
}
