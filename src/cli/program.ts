import { readFileSync } from "node:fs";
import { Command } from "commander";
import { addCallCommands } from "./call/commands.js";
import { addDashboardCommand } from "./dashboard/command.js";
import { addDiffCommand } from "./diff.js";
import { addDoctorCommand } from "./doctor/command.js";
import { addGatewayCommand } from "./gateway/command.js";
import { addGenerateCommand } from "./generate/command.js";
import { addInspectCommand } from "./inspect.js";

const manifest: { version: string; description: string } = JSON.parse(
  readFileSync(new URL("../../package.json", import.meta.url), "utf8"),
);

/** Every command and flag. It is apart from `main.ts` so that the API report can read it without running it. */
export const program = new Command("hubwire")
  .description(manifest.description)
  .version(manifest.version)
  .addHelpText("after", "\nExample:\n  $ hubwire dashboard --port 8080");

addDashboardCommand(program);
addGatewayCommand(program);
addGenerateCommand(program);
addDiffCommand(program);
addInspectCommand(program);
addCallCommands(program);
addDoctorCommand(program);
