import * as nodeModule from "node:module";

export type CompilerName = "node" | "esbuild" | "typescript";
type Compile = (source: string, file: string) => string | Promise<string>;

interface Esbuild {
  transform(source: string, options: object): Promise<{ code: string }>;
}
interface TypeScript {
  transpileModule?(source: string, options: object): { outputText: string };
}

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** Ways to turn TypeScript into JavaScript, best first. Each is looked for from the user's file, and may be missing. */
export const compilers: Record<CompilerName, (from: string) => Compile | undefined> = {
  node() {
    const { stripTypeScriptTypes } = nodeModule as { stripTypeScriptTypes?(source: string): string };
    return stripTypeScriptTypes && ((source) => stripTypeScriptTypes(source));
  },
  esbuild(from) {
    const require = nodeModule.createRequire(from);
    // Under pnpm, the esbuild that tsx brings resolves only from tsx.
    const esbuild =
      attempt<Esbuild>(() => require("esbuild")) ??
      attempt<Esbuild>(() => nodeModule.createRequire(require.resolve("tsx/package.json"))("esbuild"));
    const options = { loader: "ts", format: "esm", target: "es2022" };
    return (
      esbuild && (async (source, sourcefile) => (await esbuild.transform(source, { ...options, sourcefile })).code)
    );
  },
  typescript(from) {
    // TypeScript 7 has no such function.
    const transpile = attempt<TypeScript>(() => nodeModule.createRequire(from)("typescript"))?.transpileModule;
    const compilerOptions = { module: "esnext", target: "es2022" };
    return transpile && ((source, fileName) => transpile(source, { fileName, compilerOptions }).outputText);
  },
};
