import { once } from "node:events";
import type { Command } from "commander";
import type { Point } from "../dashboard/point.js";
import type { ReadOptions, Summary } from "../dashboard/read/types.js";
import { openInput } from "./input.js";
import { printable } from "./printable.js";
import { addReadFlags, readOptions } from "./read-flags.js";

const SHOWN_SERIES = 100;
const SHOWN_SKIPS = 100;
const HELP = `
Examples:
  $ hubwire inspect weather.csv
  $ hubwire inspect meter.csv --zone Europe/Brussels --json
  $ vmstat 1 | hubwire inspect - --live --json

Exit status: 0 if points were read, 1 if there were none or the input or a flag
could not be used, 2 if --strict is given and a line was skipped.`;

interface Flags extends ReadOptions {
  json?: boolean;
  strict?: boolean;
}

export function addInspectCommand(program: Command): void {
  const command = program
    .command("inspect")
    .summary("show what would be charted from a file")
    .description("Read a file as the dashboard would, and print its format, series, counts and time range.")
    .argument("<file>", "a file, which may be gzipped, or - for standard input")
    .option("--json", "print one line for each point: name, labels, time and value")
    .option("--live", "decide from the first row and print as rows arrive, as for a pipe")
    .option("--strict", "exit with 2 if a line was skipped");
  addReadFlags(command).addHelpText("after", HELP).action(run);
}

async function run(file: string, flags: Flags): Promise<void> {
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    // EPIPE means that the program that reads the output, such as `head`, has exited, which is not an error.
    if (error.code !== "EPIPE") console.error(`error: Cannot write the output: ${error.message}`);
    process.exit(error.code === "EPIPE" ? 0 : 1);
  });
  process.stderr.on("error", () => {});
  const summary = await read(file, flags).catch((error: unknown) => {
    throw new Error(printable(error instanceof Error ? error.message : String(error)));
  });
  if (summary.skipped > SHOWN_SKIPS) console.error(`${summary.skipped - SHOWN_SKIPS} more lines were skipped.`);
  if (!flags.json && summary.format) console.log(report(summary).map(printable).join("\n"));
  if (summary.points === 0) {
    const cause = summary.format
      ? "No row has a number to chart. If one should, check --format, --delimiter and --time."
      : "The input is empty.";
    console.error(`error: ${cause}`);
    process.exitCode = 1;
  } else if (flags.strict && summary.skipped > 0) process.exitCode = 2;
}

async function read(file: string, flags: Flags): Promise<Summary> {
  const { createReader, scanAhead } = await import("../dashboard/read/index.js");
  const input = await openInput(file, flags.live ?? false);
  const given = { ...readOptions(flags), live: flags.live, now: input.now };
  let output = "";
  let skips = 0;
  const reader = createReader(flags.live ? given : await scanAhead(input.preview(), given), {
    point(point) {
      if (flags.json && point.value !== null) output += jsonLine(point);
    },
    skipped(line, reason) {
      if (++skips <= SHOWN_SKIPS) console.error(printable(`skipped line ${line}: ${reason}`));
    },
    note: (text) => console.error(printable(`note: ${text}`)),
  });
  const flush = async () => {
    const text = output;
    output = "";
    if (text !== "" && !process.stdout.write(text)) await once(process.stdout, "drain");
  };
  for await (const chunk of input.all()) {
    reader.write(chunk);
    await flush();
  }
  const summary = reader.end();
  await flush();
  return summary;
}

const iso = (time: number) => new Date(Math.floor(time)).toISOString();

function jsonLine({ name, labels, time, value }: Point): string {
  // JSON.stringify leaves some control characters raw. Escaping them keeps the line valid JSON with the same value.
  return `${printable(JSON.stringify({ name, labels, time: iso(time), value }))}\n`;
}

function report(summary: Summary): string[] {
  const { format, encoding, delimiter, points, missing, skipped, series, moreSeries, range } = summary;
  const separator = delimiter === "\t" ? "tabs" : delimiter === " " ? "spaces" : `"${delimiter}"`;
  const rows = series.slice(0, SHOWN_SERIES).map(({ name, labels, count, min, max }) => {
    const pairs = Object.entries(labels).map(([key, value]) => `${key}=${value}`);
    return [`${count}`, figure(min), figure(max), pairs.length > 0 ? `${name} {${pairs.join(", ")}}` : name];
  });
  const table = rows.length > 0 ? [[], ["count", "min", "max", "series"], ...rows] : [];
  const widths = [0, 1, 2].map((column) => Math.max(...table.map((row) => row[column]?.length ?? 0)));
  return [
    `Format   ${format}${delimiter ? `, separated by ${separator}` : ""}, ${encoding}`,
    `Series   ${moreSeries ? "more than " : ""}${series.length}`,
    `Points   ${points}${missing > 0 ? `, and ${missing} missing` : ""}`,
    ...(range ? [`Time     ${iso(range.from)} to ${iso(range.to)}`] : []),
    `Skipped  ${skipped}`,
    ...table.map((row) => row.map((cell, column) => cell.padStart(widths[column] ?? 0)).join("  ")),
    ...(series.length > SHOWN_SERIES ? [`The first ${SHOWN_SERIES} series are shown; --json prints every point.`] : []),
  ];
}

function figure(value: number): string {
  return String(Number.isInteger(value) ? value : Number(value.toPrecision(10)));
}
