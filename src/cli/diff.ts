import { relative } from "node:path";
import { fileURLToPath } from "node:url";
import type { Command } from "commander";
import type { ReportOptions } from "../codegen/diff/report.js";
import { toError } from "../contract/errors.js";
import { printable } from "./printable.js";

/** Status 1 means a breaking change, so every other failure exits with 2. */
const CANNOT_TELL = 2;
const OWN_CODE = fileURLToPath(new URL("..", import.meta.url));

const HELP = `
Example:
  $ mkdir .released && git archive origin/main | tar -x -C .released
  $ hubwire diff .released/src/contract.ts src/contract.ts

Exit status: 0 if old clients survive, 1 on a breaking change, 2 if a change
cannot be judged, something was not compared, or a module or a flag could not
be used.`;

export function addDiffCommand(program: Command): void {
  program
    .command("diff")
    .summary("say whether a change to a contract breaks old clients or servers")
    .description("Run two versions of a module that exports contracts, and list each change and who it breaks.")
    .argument("<old>", "the .ts or .js module that is deployed")
    .argument("<new>", "the one that is to replace it")
    .option("--old-servers", "also fail on a change that breaks new clients on old servers")
    .option("--strict", "exit with 2 if anything could not be compared (default)")
    .option("--no-strict", "list what could not be compared, and do not fail for it")
    .addHelpText("after", HELP)
    .exitOverride(({ exitCode }) => process.exit(exitCode && CANNOT_TELL))
    .action(async (oldPath: string, newPath: string, options: ReportOptions) => {
      process.exitCode = await diff(oldPath, newPath, options).catch((error: unknown) => {
        for (const line of `error: ${toError(error).message}`.split("\n")) console.error(printable(line));
        return CANNOT_TELL;
      });
    });
}

async function diff(oldPath: string, newPath: string, options: ReportOptions): Promise<number> {
  const { changesBetween } = await import("../codegen/diff/changes.js");
  const { report } = await import("../codegen/diff/report.js");
  const [old, next] = await Promise.all([load(oldPath), load(newPath)]);
  // In a workspace, the old version's imports of another package lead to that package's new code.
  const shared = [...old.files].filter((file) => next.files.has(file) && !file.startsWith(OWN_CODE));
  const notCompared = [
    ...new Set([...old.model.warnings, ...next.model.warnings]),
    ...shared.map((file) => `${relative(".", file)}: both versions use this one file, so a change in it is not seen.`),
  ];
  const { lines, status } = report(changesBetween(old.model, next.model), notCompared, options);
  console.log(lines.map(printable).join("\n"));
  return status;
}

async function load(path: string) {
  const { loadContracts } = await import("../codegen/read-contracts/load.js");
  let files = new Set<string>();
  const model = await loadContracts([path], (read) => (files = new Set(read)), "compare");
  return { model, files };
}
