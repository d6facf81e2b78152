import { type LineParser, quote, type ReadContext } from "../context.js";
import { detach, NO_LABELS } from "../labels.js";
import { isMissing, plainNumber } from "../table/numbers.js";
import { fromEpoch, isTime } from "../time/epoch.js";

export const SAMPLE =
  /^([a-zA-Z_:][\w:.]*)(?:\{((?:[^"}]|"(?:[^"\\]|\\.)*")*)\})?\s+(\S+)(?:\s+(-?[\d.]+))?(?:\s+#.*)?$/;

/** The text that a `/metrics` endpoint serves. */
export function prometheus(context: ReadContext): LineParser {
  const start = context.now();
  return {
    line(raw, number) {
      const text = raw.trim();
      if (text === "" || text[0] === "#") return;
      const [, name, pairs = "", cell, timestamp] = SAMPLE.exec(text) ?? [];
      const value = isMissing(cell) ? null : plainNumber(cell);
      const time = timestamp
        ? fromEpoch(Number(timestamp), context.options.epoch)
        : context.live
          ? context.now()
          : start;
      if (!name || !isTime(time) || !Number.isFinite(value ?? 0)) {
        return context.skip(number, `${quote(text)} is not a sample such as name{label="a"} 1.`);
      }
      if (!timestamp && !context.usesArrivalTime) context.note("Lines with no timestamp all get the time of reading.");
      let path = NO_LABELS;
      for (const [, key = "", label = ""] of pairs.matchAll(/\b(\w+)="((?:[^"\\]|\\.)*)"/g)) {
        path = path.with(
          key,
          label.replace(/\\(.)/g, (_, escaped) => (escaped === "n" ? "\n" : escaped)),
        );
      }
      context.point(detach(name), path.labels, time, value);
    },
  };
}
