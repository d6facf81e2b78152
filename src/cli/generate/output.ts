// What the `generate` commands share: --strict, --check and --watch, and their exit statuses.

import { mkdir, readFile, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type Command, Option } from "commander";
import { printable } from "../printable.js";

const POLL_MS = 300;
const EXIT_STATUS = `Exit status: 0 on success, 1 if the input, a flag or the output could not be
used, 2 if --strict met a warning, 3 if --check found the output out of date.`;

export interface OutputFlags {
  out: string;
  strict?: boolean;
  check?: boolean;
  watch?: boolean;
}

/** Adds the flags of `OutputFlags` that follow `--out`, and the end of the help. `watched` is what `--watch` looks at. */
export function addOutputFlags(command: Command, watched: string, examples: string): Command {
  return command
    .option("--strict", "write nothing and exit with 2 if there is a warning")
    .addOption(new Option("--check", "write nothing, and exit with 3 if the output is out of date").conflicts("watch"))
    .option("--watch", `write again whenever ${watched} changes`)
    .addHelpText("after", `${examples}\n\n${EXIT_STATUS}`);
}

export interface GeneratedFiles {
  /** The text of each file, by name. */
  files: Record<string, string>;
  /** Text that every generated file contains. A file without it was written by the user. */
  banner: string;
  warnings: number;
  /** What was generated, such as "2 hubs". */
  summary: string;
}

/** One run, which gives the exit status. It tells `onRead` which paths it depends on. */
type Generate = (onRead?: (paths: string[]) => void) => Promise<number>;

export const plural = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? "" : "s"}`;

export async function runGenerator(flags: OutputFlags, generate: Generate): Promise<void> {
  if (flags.watch) return watch(generate);
  process.exitCode = await generate();
}

/** Returns the exit status. */
export async function writeOutput(
  flags: OutputFlags,
  { files, banner, warnings, summary }: GeneratedFiles,
): Promise<number> {
  if (flags.strict && warnings > 0) {
    console.error(`error: --strict allows no warnings, and met ${plural(warnings, "warning")}. Nothing was written.`);
    return 2;
  }
  const stale = new Map<string, string>();
  for (const [name, text] of Object.entries(files)) {
    const target = join(flags.out, name);
    const existing = await readFile(target, "utf8").catch((error: NodeJS.ErrnoException) => {
      if (error.code !== "ENOENT") throw new Error(`Cannot use ${target}: ${error.message}. --out takes a folder.`);
    });
    // Git may have checked the file out with other line ends.
    if (existing?.replaceAll("\r\n", "\n") === text) {
      console.log(`${target} is up to date.`);
    } else if (flags.check) {
      console.error(`error: ${target} is ${existing ? "out of date" : "missing"}. Run the command without --check.`);
      return 3;
    } else if (existing && !existing.includes(banner)) {
      throw new Error(`${target} was not written by this command, so it is kept. Remove it, or choose another --out.`);
    } else {
      stale.set(target, text);
    }
  }
  if (stale.size === 0) return 0;
  await mkdir(flags.out, { recursive: true });
  for (const [target, text] of stale) await writeFile(target, text);
  console.log(`Wrote ${[...stale.keys()].join(", ")}: ${summary}.`);
  return 0;
}

/**
 * Polls, since file events do not reach into containers, and a watcher loses a file that an editor saves by renaming.
 */
async function watch(generate: Generate): Promise<never> {
  let paths: string[] | undefined;
  let seen = new Map<string, string>();
  for (;;) {
    const now = await fileVersions(paths ?? []);
    if (paths?.every((path) => now.get(path) === seen.get(path))) {
      await sleep(POLL_MS);
      continue;
    }
    // The files are checked before they are read, so that an edit during a run is not missed. A new path thus costs one
    // more run.
    seen = now;
    const isFirst = !paths;
    await generate((read) => {
      paths = read;
    }).catch((error: Error) => {
      if (!paths) throw error;
      console.error(printable(`error: ${error.message}`));
    });
    if (isFirst) console.log("Watching for changes. Press Ctrl+C to stop.");
  }
}

async function fileVersions(paths: readonly string[]): Promise<Map<string, string>> {
  const versionOf = (path: string) =>
    stat(path).then(
      ({ ctimeMs, mtimeMs, size }) => `${ctimeMs} ${mtimeMs} ${size}`,
      () => "gone",
    );
  return new Map(await Promise.all(paths.map(async (path) => [path, await versionOf(path)] as const)));
}
