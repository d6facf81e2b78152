import type { Command } from "commander";
import { addGenerateFromContractsCommands } from "./from-contracts.js";
import { addGenerateSqlCommand } from "./sql.js";
import { addGenerateTsCommand } from "./ts.js";

/** Adds `hubwire generate`. Each subcommand loads its generator only when it runs. */
export function addGenerateCommand(program: Command): void {
  const generate = program
    .command("generate")
    .description("write a typed client from C# hubs, or from TypeScript contracts; or the SQL for Postgres")
    .addHelpText("after", "\nExample:\n  $ hubwire generate ts --from ../Server --out src/hubs");
  addGenerateTsCommand(generate);
  addGenerateFromContractsCommands(generate);
  addGenerateSqlCommand(generate);
}
