import { type Command, InvalidArgumentError, Option } from "commander";
import { count } from "../parsers.js";
import { addPostgresFlags } from "../postgres.js";
import { addReadFlags } from "../read-flags.js";
import { addRedisFlags } from "../redis.js";
import { DEFAULT_PORT, portOption } from "../serving.js";
import type { DashboardFlags } from "./flags.js";

const UNIT_MS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };
const EXAMPLES = `
Examples:
  $ hubwire dashboard --port 8080
  $ vmstat 1 | hubwire dashboard -
  $ hubwire dashboard weather.csv --replay 3600
  $ hubwire dashboard sensors.log --follow
  $ hubwire dashboard --host 0.0.0.0 --data history.db --retain 7d
  $ hubwire dashboard --redis redis://localhost:6379
  $ curl -d '{"name":"temperature","value":21.5}' http://127.0.0.1:${DEFAULT_PORT}/api/points`;

export function addDashboardCommand(program: Command): void {
  const command = program
    .command("dashboard")
    .summary("show this machine, a pipe, files or posted points as live charts")
    .description("Serve live charts of files, a pipe and what is posted to it. With no file, chart this machine.")
    .argument("[files...]", "files, which may be gzipped, or - for standard input")
    .addOption(portOption())
    .option("--host <address>", "address to listen on; off loopback, tokens are needed", "127.0.0.1")
    .addOption(new Option("-f, --follow", "go on reading the files as they grow or are rotated").conflicts("replay"))
    .option("--replay <speed>", "play the files by their times, this many times as fast", speed)
    .option("--config <file>", "panels, units, thresholds and device types, in JSON")
    .option("--data <path>", "keep history across restarts, in this SQLite file")
    .addOption(
      new Option("--retain <time>", "how long to keep history: 90m, 12h, 7d")
        .argParser(milliseconds)
        .default(milliseconds("30d"), "30d"),
    )
    .addOption(
      new Option("--memory <MiB>", "limit on history without --data").argParser(count).default(256).conflicts("data"),
    )
    .option("--max-series <number>", "limit on series over all sources (default: 2000)", count)
    .addOption(new Option("--token <token>", "token for reading").env("HUBWIRE_TOKEN"))
    .addOption(new Option("--write-token <token>", "token for writing").env("HUBWIRE_WRITE_TOKEN"))
    .option("--machine", "chart this machine beside the files")
    .option("--no-machine", "leave this machine out");
  const purpose = (place: string) => `keep history in ${place}, and share it with the other dashboards there`;
  addRedisFlags(command, purpose("Redis"), "hubwire", ["data", "memory"]);
  addPostgresFlags(command, purpose("Postgres"), "hubwire", ["data", "memory"]);
  addReadFlags(command)
    .addHelpText("after", EXAMPLES)
    .action(async (files: string[], flags: DashboardFlags) => {
      // Loaded here, so that help and other commands do not wait for the server's code.
      const { runDashboard } = await import("./run.js");
      await runDashboard(files, flags);
    });
}

function speed(text: string): number {
  const factor = Number(text.replace(/x$/, ""));
  if (factor > 0 && factor < Infinity) return factor;
  throw new InvalidArgumentError("Give a number above 0: 1 is real time, and 60 a minute each second.");
}

function milliseconds(text: string): number {
  const [, amount, unit = ""] = /^(\d+(?:\.\d+)?)([smhdw])$/.exec(text) ?? [];
  const result = Number(amount) * (UNIT_MS[unit] ?? NaN);
  if (result > 0) return result;
  throw new InvalidArgumentError("Give a number above 0 and one of the units s, m, h, d and w, such as 7d.");
}
