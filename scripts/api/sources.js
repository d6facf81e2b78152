import { readdirSync, readFileSync } from "node:fs";
import { join, sep } from "node:path";
import { transformSync } from "esbuild";

/** Each compiled module, without its comments: a comment can go on naming what the code has dropped. */
export function readModules(compiled) {
  return readdirSync(compiled, { recursive: true })
    .filter((path) => path.endsWith(".js"))
    .map((path) => ({
      path: path.split(sep).join("/"),
      code: transformSync(readFileSync(join(compiled, path), "utf8"), { minifyWhitespace: true }).code,
    }));
}
