import { createHash } from "node:crypto";
import { accessSync, constants, createReadStream, fstatSync, openSync, type Stats, statSync } from "node:fs";
import { Socket } from "node:net";
import { basename, resolve } from "node:path";
import { addAbortSignal, type Readable } from "node:stream";
import { isatty, ReadStream } from "node:tty";
import type { SourceOptions } from "../../dashboard/index.js";
import { type ReadOptions, readBody, scanAhead } from "../../dashboard/read/index.js";
import { openInput } from "../input.js";
import { printable } from "../printable.js";
import { readOptions } from "../read-flags.js";
import type { DashboardFlags } from "./flags.js";
import { type FileEvent, follow } from "./follow.js";

/** A file or a pipe that is ready to be read into a source. */
export interface DashboardInput {
  readonly id: string;
  /** As the user gave it. */
  readonly name: string;
  readonly source: SourceOptions;
  readonly options: ReadOptions;
  readonly speed: number | undefined;
  chunks(): AsyncIterable<Uint8Array | FileEvent>;
}

/** Checks the files and the flags before the server listens, so that a mistake ends the command. */
export async function openInputs(
  files: readonly string[],
  flags: DashboardFlags,
  signal: AbortSignal,
): Promise<DashboardInput[]> {
  const given = readOptions(flags);
  const [idle] = Object.entries({ follow: flags.follow, replay: flags.replay, ...given }).find(([, set]) => set) ?? [];
  if (idle && files.length === 0) {
    const flag = idle.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`);
    throw new Error(`--${flag} needs something to read. Name a file, or - for standard input.`);
  }
  // A trial read throws for an unknown zone or encoding now, and not only when a pipe sends its first data.
  readBody(Buffer.from("0\n"), { zone: given.zone, encoding: given.encoding }, { point() {} });
  const inputs = new Map<string, DashboardInput>();
  for (const file of files) {
    const id = file === "-" ? "stdin" : `file:${resolve(file)}`;
    if (inputs.has(id)) continue;
    const isAmbiguous = files.some((other) => other !== file && basename(other) === basename(file));
    const title = file === "-" ? "Standard input" : isAmbiguous ? file : basename(file);
    const name = file === "-" ? "standard input" : file;
    const { source, ...input } = await open(file, flags, signal).catch((error: NodeJS.ErrnoException) => {
      const cause = error.code === "EACCES" ? "permission is denied." : error.message;
      throw new Error(printable(cause.includes(file) && !error.code ? cause : `Cannot read ${name}: ${cause}`));
    });
    inputs.set(id, { id, name, speed: flags.replay, source: { title, ...source }, ...input });
  }
  return [...inputs.values()];
}

async function open(
  file: string,
  flags: DashboardFlags,
  signal: AbortSignal,
): Promise<Pick<DashboardInput, "source" | "options" | "chunks">> {
  const given = readOptions(flags);
  const stats = file === "-" ? fstatSync(0) : statSync(file, { throwIfNoEntry: false });
  const followed = flags.follow === true && file !== "-";
  if (!stats && followed) return { source: {}, options: given, chunks: () => follow(file, signal) };
  if (stats && file !== "-") accessSync(file, constants.R_OK);
  // A new version makes a replay start empty, whatever an earlier replay has stored.
  const replayed = flags.replay === undefined ? undefined : { version: `${Date.now()}` };
  const piped = { source: replayed ?? {}, options: { ...given, live: !replayed } };
  if (file !== "-" && (stats?.isFIFO() || stats?.isCharacterDevice())) {
    return { ...piped, chunks: () => addAbortSignal(signal, openDevice(file)) };
  }
  const input = await openInput(file, false);
  if (file === "-") signal.addEventListener("abort", () => process.stdin.destroy());
  if (!stats?.isFile()) return { ...piped, chunks: input.all };
  const options = await scanAhead(input.preview(), followed ? given : { ...given, now: input.now });
  // A followed file keeps its points through a rotation, and so has no version.
  if (followed) return { source: {}, options, chunks: () => follow(file, signal) };
  return { source: replayed ?? { kind: "file", version: versionOf(stats, given) }, options, chunks: input.all };
}

/** The flags and the local zone are part of the version, since they change the points that a file gives. */
function versionOf({ size, mtimeMs, ino }: Stats, options: ReadOptions): string {
  const { timeZone } = Intl.DateTimeFormat().resolvedOptions();
  const facts = JSON.stringify([size, mtimeMs, ino, options, timeZone]);
  return createHash("sha256").update(facts).digest("base64url").slice(0, 16);
}

/**
 * A file stream would block a thread while a named pipe or serial port is idle, which keeps the process from exiting.
 */
function openDevice(file: string): Readable {
  const fd = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
  if (isatty(fd)) return new ReadStream(fd);
  return fstatSync(fd).isFIFO() ? new Socket({ fd, writable: false }) : createReadStream("", { fd });
}
