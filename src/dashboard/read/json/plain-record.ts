import type { ReadContext } from "../context.js";
import { memoize, NO_LABELS } from "../labels.js";
import { kindOf } from "../table/column.js";
import { hintsOf } from "../table/name-hints.js";
import { midnight, parseDateTime } from "../time/date-time.js";
import { fromEpoch, isTime } from "../time/epoch.js";
import type { Json } from "./layout.js";

const isText = memoize((cell) => cell === cell.trim() && kindOf(cell) === "text");
/** Whether this field's name has no special meaning to a `Table`. */
const isOrdinary = memoize((key) => {
  const { time, elapsed, part, index, label, value } = hintsOf(key);
  return !(
    time ||
    elapsed ||
    part ||
    index ||
    label ||
    (value && key !== "value") ||
    /^(?:column |fields\.)/.test(key)
  );
});

/**
 * A fast path for the usual records of a request. A `Table` would take ten times as long as parsing
 * them. Returns false for anything else, including whatever deserves a note or a refusal.
 */
export function plainRecord(context: ReadContext, record: Json): boolean {
  const { time, name, label, value, ignore } = context.options;
  if (time || name || label || value || ignore || context.codes?.texts.length) return false;
  return "name" in record && "value" in record ? long(context, record) : wide(context, record);
}

/** `{ time?, host: "a", cpu: 1, memory: 2 }` */
function wide(context: ReadContext, record: Json): boolean {
  let path = NO_LABELS;
  let numbers = 0;
  let fields = 0;
  for (const key in record) {
    if (key === "time") continue;
    const cell = record[key];
    if (!isOrdinary(key) || ++fields > 100) return false;
    if (typeof cell === "string" && isText(cell) && key !== "value" && !(hintsOf(key).name && "value" in record)) {
      path = path.with(key, cell);
    } else if (Number.isFinite(cell) && !hintsOf(key).id) numbers++;
    else return false;
  }
  const time = timeOf(context, record.time);
  if (numbers === 0 || !isTime(time)) return false;
  for (const key in record) {
    const cell = record[key];
    if (typeof cell === "number" && key !== "time") context.point(key, path.labels, time, cell);
  }
  return true;
}

/** `{ name, value, labels?, time? }` */
function long(context: ReadContext, record: Json): boolean {
  const { name, value, labels } = record;
  if (typeof name !== "string" || name === "") return false;
  if (value !== null && !(typeof value === "number" && Number.isFinite(value))) return false;
  for (const key in record) if (key !== "name" && key !== "value" && key !== "labels" && key !== "time") return false;
  const time = timeOf(context, record.time);
  if (!isTime(time)) return false;
  let path = NO_LABELS;
  if (labels !== undefined) {
    if (typeof labels !== "object" || labels === null || Array.isArray(labels)) return false;
    let count = 0;
    for (const key in labels) {
      const text = (labels as Json)[key];
      if (typeof text !== "string" || ++count > 100) return false;
      if (text !== "") path = path.with(key, text);
    }
  }
  context.point(name, path.labels, time, value);
  return true;
}

function timeOf(context: ReadContext, time: unknown): number {
  const unit = context.options.epoch;
  if (time === undefined) return context.now();
  if (typeof time === "number") return unit === "excel" || (!unit && time < 1e9) ? NaN : fromEpoch(time, unit);
  const dateTime = typeof time === "string" ? parseDateTime(time) : undefined;
  return dateTime && !dateTime.ambiguousSeparator
    ? midnight(dateTime.year, dateTime.month, dateTime.day) + dateTime.clock - dateTime.offset
    : NaN;
}
