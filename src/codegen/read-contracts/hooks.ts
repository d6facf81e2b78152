// Node's module hooks, which let a contract be TypeScript and import other files the way TypeScript projects do.
import { readFile } from "node:fs/promises";
import type { LoadHook, ResolveHook } from "node:module";
import { fileURLToPath } from "node:url";
import type { MessagePort } from "node:worker_threads";
import { type CompilerName, compilers } from "./compilers.js";

let compiler: CompilerName | "" = "";
/** Receives the path of each of the user's own files that is loaded. */
let port: MessagePort;

export function initialize(data: { compiler: typeof compiler; port: MessagePort }): void {
  ({ compiler, port } = data);
}

export const resolve: ResolveHook = async (specifier, context, next) => {
  if (specifier === "hubwire/dotnet") return next(new URL("dotnet-shapes.js", import.meta.url).href, context);
  try {
    return await next(specifier, context);
  } catch (error) {
    if (!specifier.startsWith(".")) throw error;
    for (const other of [specifier.replace(/\.(m?)js$/, ".$1ts"), `${specifier}.ts`, `${specifier}/index.ts`]) {
      try {
        return await next(other, context);
      } catch {
        // Ignored: the first error is thrown, since it names the path that the user wrote.
      }
    }
    throw error;
  }
};

export const load: LoadHook = async (url, context, next) => {
  if (url.startsWith("file:") && !url.includes("/node_modules/")) port.postMessage(fileURLToPath(url));
  if (!/^file:.*\.m?ts$/.test(url)) return next(url, context);
  const file = fileURLToPath(url);
  const compile = compiler && compilers[compiler](file);
  if (!compile) {
    throw new Error(
      `Node ${process.versions.node} cannot read TypeScript by itself. Run \`npm install --save-dev esbuild\` in ` +
        "that project, use Node 22.13 or later, or pass the compiled .js file.",
    );
  }
  return { format: "module", source: await compile(await readFile(file, "utf8"), file), shortCircuit: true };
};
