import type { UploadReport } from "../ingest.js";
import type { Point } from "../point.js";
import { type ReadOptions, readBody } from "../read/index.js";
import { CLOSED, type Source } from "../source.js";
import { HttpError } from "./body.js";
import { flagsAsQuery } from "./options.js";

/** The most points and bad lines in one body. Added to a nearly full buffer, that is still below `MAX_UNSTORED`. */
export const MAX_ITEMS = 1_000_000;
const MAX_PROBLEMS = 100;

/** The answer to a post, once its points are stored. `refused` counts bad lines and points that broke a limit. */
export interface PostReport extends UploadReport {
  /** What the reader assumed. */
  readonly notes: readonly string[];
}

/** Reads a body into a source, and resolves once its points are stored. */
export async function storePoints(source: Source, body: Buffer, options: ReadOptions): Promise<PostReport> {
  // A loop, since all waiting requests resume together, and the first may fill the buffer again.
  for (let full = source.room(); full; full = source.room()) await full.catch(unavailable);
  const report = write(source, body, options);
  await source.stored().catch(unavailable);
  return report;
}

export function unavailable(): never {
  throw new HttpError(503, "The store failed, and the server's log has the cause. Send this again later.");
}

function write(source: Source, body: Buffer, options: ReadOptions): PostReport {
  let read = parse(body, options);
  // The fast path for JSON gives no line numbers, and NDJSON is often sent as JSON.
  if (options.format === "json" && read.skipped > 0 && /^\s*[[{].*\n\s*\S/s.test(body.toString("latin1", 0, 2 ** 16))) {
    read = parse(body, { ...options, format: undefined });
  }
  const { points, skipped, problems, notes } = read;
  for (const note of notes) source.note(note);
  for (const [at, problem] of problems.entries()) source.skip(problem, at === 0 ? skipped - problems.length + 1 : 1);
  let refused = 0;
  for (const point of points) {
    const problem = source.write(point);
    if (problem === undefined) continue;
    if (problem === CLOSED) throw new HttpError(503, `${CLOSED} Send this again later.`);
    refused++;
    if (problems.length < MAX_PROBLEMS && !problems.includes(problem)) problems.push(problem);
  }
  return { accepted: points.length - refused, refused: refused + skipped, problems, notes };
}

/** Parses without storing, so that a body that is refused leaves no points behind. */
function parse(body: Buffer, options: ReadOptions) {
  const [points, problems, notes] = [[] as Point[], [] as string[], [] as string[]];
  let items = 0;
  const count = (): void => {
    if (++items > MAX_ITEMS) {
      throw new HttpError(413, `The body is over the limit of ${MAX_ITEMS} points. Send it in several requests.`);
    }
  };
  const { skipped } = readBody(body, options, {
    point(point) {
      count();
      points.push(point);
    },
    skipped(line, reason) {
      count();
      if (problems.length < MAX_PROBLEMS) problems.push(`Line ${line}: ${flagsAsQuery(reason)}`);
    },
    note: (text) => notes.push(flagsAsQuery(text)),
  });
  return { points, skipped, problems, notes };
}
