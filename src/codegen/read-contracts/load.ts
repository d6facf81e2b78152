import { fork } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";
import { resolve } from "node:path";
import { type CompilerName, compilers } from "./compilers.js";
import type { ContractModel, Purpose } from "./model.js";

export type LoadResult = ({ model: ContractModel } | { problem: string }) & { read?: string[] };

const LOAD_TIMEOUT_MS = 60_000;

/** Runs modules, and describes the contracts that they export. `onRead` gets the files that took part. */
export async function loadContracts(
  paths: readonly string[],
  onRead?: (files: string[]) => void,
  purpose: Purpose = "generate",
): Promise<ContractModel> {
  for (const path of paths) {
    const isFile = statSync(path, { throwIfNoEntry: false })?.isFile();
    if (isFile && !/\.(json|ya?ml)$/.test(path)) continue;
    const give = purpose === "generate" ? "Give --from" : "Give";
    throw new Error(
      `${path} is not a ${isFile ? "module" : "file"}. ${give} a .ts or .js module that exports contracts.`,
    );
  }
  const files = paths.map((path) => resolve(path));
  let result: LoadResult | undefined;
  // Node's own stripping refuses enums, and types imported without `type`, so a failure goes on to the next compiler.
  for (const name of Object.keys(compilers) as CompilerName[]) {
    if (files.some((file) => compilers[name](file))) result = await run(purpose, name, files);
    if (result && "model" in result) break;
  }
  result ??= await run(purpose, "", files);
  onRead?.([...files, ...(result.read ?? [])]);
  const from = paths.join(", ");
  if ("problem" in result) throw new Error(`Could not load ${from}: ${result.problem}`);
  if (result.model.hubs.length > 0) return result.model;
  const fix = 'Export one, as in `export const chat = contract("Chat", { ... })`.';
  throw new Error(`${from} exports no contract with declared members. ${fix}`);
}

// A child process has no module cache from an earlier run of --watch, and its exit stops what the module left running.
async function run(purpose: Purpose, compiler: CompilerName | "", files: string[]): Promise<LoadResult> {
  const child = fork(new URL("child.js", import.meta.url), [purpose, compiler, ...files], {
    execArgv: [...process.execArgv, "--no-warnings"],
    stdio: ["ignore", 2, 2, "ipc"],
    timeout: LOAD_TIMEOUT_MS,
    killSignal: "SIGKILL",
  });
  let result: LoadResult = {
    problem: "it exited or hung while loading. Keep contracts in a module that starts nothing.",
  };
  child.on("message", (message) => {
    if (typeof message === "string" && /^\{"(model|problem)":/.test(message)) result = JSON.parse(message);
  });
  await once(child, "close");
  return result;
}
