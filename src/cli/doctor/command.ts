import { type Command, InvalidArgumentError } from "commander";
import { EXIT } from "../call/exit.js";
import { hubCommand } from "../call/flags.js";
import { seconds } from "../parsers.js";
import type { DoctorFlags } from "./probe-client.js";

const HELP = `
Examples:
  $ hubwire doctor https://example.com/chat
  $ hubwire doctor https://api.example.com/chat --origin https://app.example.com

Exit status: 0 no fault, 1 bad usage, 7 a fault was found.`;

export function addDoctorCommand(program: Command): void {
  hubCommand(program, "doctor")
    .summary("find out why clients cannot connect to a hub")
    .description("Try negotiate and each transport, and name the cause and the fix of each fault.")
    .option("--origin <url>", "check CORS for a page at this origin", origin)
    .option("--no-credentials", "that page sets withCredentials to false")
    .option("--timeout <seconds>", "how long to wait for each answer", seconds, 5)
    .addHelpText("after", HELP)
    .action(async (url: string, flags: DoctorFlags) => {
      const { diagnose } = await import("./run.js");
      // Ignore a closed pipe, as after `| head`, so that the exit status still gives the result.
      process.stdout.on("error", () => {});
      const faults = await diagnose(url, flags, console.log);
      // A socket that a broken proxy holds open would keep the process alive.
      process.stdout.write("", () => process.exit(faults.length > 0 ? EXIT.fault : EXIT.ok));
    });
}

function origin(text: string): string {
  if (/^https?:\/\//i.test(text) && URL.canParse(text)) return new URL(text).origin;
  // Mobile and desktop apps serve pages under their own schemes, for which `URL` gives the origin "null".
  if (/^[a-z-]+:\/\/[\w.-]+$/.test(text)) return text;
  throw new InvalidArgumentError("Give a page's origin, such as https://app.example.com.");
}
