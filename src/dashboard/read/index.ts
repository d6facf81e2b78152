import { isUtf8 } from "node:buffer";
import { Context } from "./context.js";
import { Pipeline } from "./format-reader.js";
import { JsonValues } from "./json/values.js";
import { Tally } from "./series-counter.js";
import type { Counts, Reader, ReadOptions, Sink } from "./types.js";

export * from "./types.js";

const NOTHING = new Uint8Array();
const utf8 = new TextDecoder();

/** Reads a pipe (`live: true`), a followed file, or a file in one pass. */
export function createReader(options: ReadOptions, sink: Sink): Reader {
  const tally = new Tally((text) => context.note(text));
  const context = new Context(options, {
    point(point) {
      tally.add(point);
      sink.point(point);
    },
    skipped: sink.skipped?.bind(sink),
    note: sink.note?.bind(sink),
  });
  const pipeline = new Pipeline(context);
  return {
    write: (bytes) => pipeline.write(bytes),
    caughtUp: () => pipeline.caughtUp(),
    end() {
      pipeline.write(NOTHING, true);
      const { delimiter, counts } = context;
      const { encoding } = pipeline.decoder;
      const format = delimiter === "" ? "numbers" : pipeline.format;
      return { format, encoding, delimiter: delimiter || undefined, ...counts, ...tally.result };
    },
  };
}

/** Reads ahead while the date order or decimal mark is in doubt. Give the options it returns to `createReader`. */
export async function survey(chunks: AsyncIterable<Uint8Array>, options: ReadOptions): Promise<ReadOptions> {
  const context = new Context({ ...options, live: false }, { point() {} });
  const pipeline = new Pipeline(context);
  const settled = () =>
    context.counts.points > 0 &&
    (context.dateOrder || !context.orderGuess) &&
    (context.decimal || !context.decimalGuess);
  for await (const chunk of chunks) {
    pipeline.write(chunk);
    if (settled()) break;
  }
  if (!settled()) pipeline.write(NOTHING, true);
  const surveyed = {
    dateOrder: context.orderGuess && context.dateOrder,
    decimal: context.decimalGuess && context.decimal,
  };
  return { ...options, surveyed };
}

/** Reads a whole request body. Rows with no time get the present time. */
export function readBody(body: Uint8Array, options: ReadOptions, sink: Sink): Counts {
  const context = new Context(options, sink, true);
  const value = options.format === "json" && body.length <= context.maxRecord ? wellFormed(body) : undefined;
  // Anything else takes the long way, which finds the line of each fault.
  if (value === undefined) new Pipeline(context).write(body, true);
  else new JsonValues(context).document(value, 1);
  return context.counts;
}

function wellFormed(body: Uint8Array): unknown {
  try {
    return isUtf8(body) ? JSON.parse(utf8.decode(body)) : undefined;
  } catch {
    return undefined;
  }
}
