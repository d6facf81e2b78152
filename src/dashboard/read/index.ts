import { isUtf8 } from "node:buffer";
import { ReadContext } from "./context.js";
import { FormatReader } from "./format-reader.js";
import { JsonValues } from "./json/values.js";
import { SeriesCounter } from "./series-counter.js";
import type { Counts, PointSink, Reader, ReadOptions } from "./types.js";

export * from "./types.js";

const NOTHING = new Uint8Array();
const utf8 = new TextDecoder();

/** Reads a pipe (`live: true`), a followed file, or a file in one pass. */
export function createReader(options: ReadOptions, sink: PointSink): Reader {
  const counter = new SeriesCounter((text) => context.note(text));
  const context = new ReadContext(options, {
    point(point) {
      counter.add(point);
      sink.point(point);
    },
    skipped: sink.skipped?.bind(sink),
    note: sink.note?.bind(sink),
  });
  const formatReader = new FormatReader(context);
  return {
    write: (bytes) => formatReader.write(bytes),
    caughtUp: () => formatReader.caughtUp(),
    end() {
      formatReader.write(NOTHING, true);
      const { delimiter, counts } = context;
      const { encoding } = formatReader.decoder;
      const format = delimiter === "" ? "numbers" : formatReader.format;
      return { format, encoding, delimiter: delimiter || undefined, ...counts, ...counter.result };
    },
  };
}

/** Reads ahead while the date order or decimal mark is in doubt. Give the options it returns to `createReader`. */
export async function scanAhead(chunks: AsyncIterable<Uint8Array>, options: ReadOptions): Promise<ReadOptions> {
  const context = new ReadContext({ ...options, live: false }, { point() {} });
  const formatReader = new FormatReader(context);
  const settled = () =>
    context.counts.points > 0 &&
    (context.dateOrder || !context.orderGuess) &&
    (context.decimal || !context.decimalGuess);
  for await (const chunk of chunks) {
    formatReader.write(chunk);
    if (settled()) break;
  }
  if (!settled()) formatReader.write(NOTHING, true);
  const scanned = {
    dateOrder: context.orderGuess && context.dateOrder,
    decimal: context.decimalGuess && context.decimal,
  };
  return { ...options, scanned };
}

/** Reads a whole request body. Rows with no time get the present time. */
export function readBody(body: Uint8Array, options: ReadOptions, sink: PointSink): Counts {
  const context = new ReadContext(options, sink, true);
  const value = options.format === "json" && body.length <= context.maxRecord ? wellFormed(body) : undefined;
  // Anything but valid JSON goes through the full reader, which finds the line of each error.
  if (value === undefined) new FormatReader(context).write(body, true);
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
