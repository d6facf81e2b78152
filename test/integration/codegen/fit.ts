import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const tsc = fileURLToPath(new URL("../../../node_modules/typescript/bin/tsc", import.meta.url));

const isLeaf = (value: unknown) =>
  typeof value !== "object" || value === null || value instanceof Date || value instanceof Uint8Array;

/** A value as TypeScript source, on one line. */
function literal(value: any): string {
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "symbol") return "Symbol()";
  if (value instanceof Date) return `new globalThis.Date(${+value})`;
  if (value instanceof Uint8Array) return `new Uint8Array([${value.join()}])`;
  if (isLeaf(value)) return JSON.stringify(value) ?? "undefined";
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  const properties = Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}: ${literal(item)}`);
  return `{ ${properties.join(", ")} }`;
}

/** One copy of a value for each of its leaves, with that leaf replaced by something that no wire carries. */
function spoilt(value: any): unknown[] {
  if (isLeaf(value)) return [Symbol()];
  return Object.entries(value).flatMap(([key, item]) =>
    spoilt(item).map((bad) => Object.assign(Array.isArray(value) ? [...value] : { ...value }, { [key]: bad })),
  );
}

/** Source that compiles only if the value fits the type, and no part of the type is so loose that anything would. */
export function fits(value: unknown, type: string): string {
  const controls = spoilt(value).map((bad) => `// @ts-expect-error\n(${literal(bad)}) satisfies ${type};`);
  return [`(${literal(value)}) satisfies ${type};`, ...controls].join("\n");
}

/** Compiles a folder in strict mode with unused-name checks, and gives the compiler's complaints. */
export function compile(folder: string): Promise<string> {
  const compilerOptions = {
    target: "es2022",
    module: "nodenext",
    types: ["node"],
    strict: true,
    noUnusedLocals: true,
    noUnusedParameters: true,
    verbatimModuleSyntax: true,
    skipLibCheck: true,
    noEmit: true,
  };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  return new Promise((resolve) => {
    execFile(process.execPath, [tsc, "--project", folder], (error, stdout) =>
      resolve(stdout || (error?.message ?? "")),
    );
  });
}
