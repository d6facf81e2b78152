import type { Point, Source } from "../../dashboard/index.js";
import { printable } from "../printable.js";
import type { DashboardInput } from "./inputs.js";
import { Replay } from "./replay.js";
import { RotatingReader } from "./rotating-reader.js";

const SHOWN_PROBLEMS = 20;
const SHOWN_NOTES = 100;

/** Reads an input into its source until it ends or fails. Either way the page stays up, so it never rejects. */
export async function readIntoSource(input: DashboardInput, source: Source, signal: AbortSignal): Promise<void> {
  const report = (text: string) => console.error(printable(`${input.name}: ${text}`));
  try {
    const outcome = await read(input, source, signal, report);
    await source.finish();
    report(outcome);
  } catch (error) {
    if (signal.aborted) return;
    const text = `Reading has stopped. ${error instanceof Error ? error.message : error}`;
    source.note(text);
    report(text);
    process.exitCode = 1;
    await source.finish().catch(() => {});
  }
}

async function read(
  input: DashboardInput,
  source: Source,
  signal: AbortSignal,
  report: (text: string) => void,
): Promise<string> {
  const shown = new Set<string>();
  const problem = (text: string): void => {
    if (shown.size > SHOWN_PROBLEMS || shown.has(text)) return;
    report(shown.add(text).size > SHOWN_PROBLEMS ? "Further problems are counted on the page." : text);
  };
  const noted = new Set<string>();
  const note = (text: string): void => {
    source.note(text);
    if (noted.size >= SHOWN_NOTES || noted.has(text)) return;
    noted.add(text);
    report(text);
  };
  let refused = 0;
  const write = (point: Point): void => {
    const reason = source.write(point);
    if (reason === undefined) return;
    refused++;
    problem(reason);
  };
  // The server logs a failure of the store and the page counts the loss. Reading goes on.
  const room = () => source.room()?.catch(() => {});
  const replay = input.speed === undefined ? undefined : new Replay(input.speed, signal);
  const play = async (isLast: boolean): Promise<void> => {
    for await (const points of replay?.play(isLast) ?? []) {
      for (const point of points) write(point);
      await room();
    }
  };

  const reader = new RotatingReader(input.options, {
    point: replay ? (point) => replay.add(point) : write,
    note,
    skipped(line, reason) {
      const text = `Line ${line}: ${reason}`;
      source.skip(text);
      problem(text);
    },
  });

  for await (const chunk of input.chunks()) {
    signal.throwIfAborted();
    if (chunk === "missing") report("There is no such file yet. Waiting for it.");
    else if (chunk === "caught-up") reader.caughtUp();
    else if (chunk === "restarted") reader.restart();
    else reader.write(chunk);
    await (replay ? play(false) : room());
  }
  signal.throwIfAborted();
  const { points, skipped } = reader.end();
  await play(true);
  if (points === 0) note("No points were found. Check --format, --delimiter and --time.");
  const counts = [`Points read: ${points}`, skipped && `lines skipped: ${skipped}`, refused && `refused: ${refused}`];
  return `${counts.filter(Boolean).join(", ")}. The page stays up until Ctrl+C.`;
}
