import type { Context } from "../context.js";
import { memoize, NO_LABELS } from "../labels.js";
import { kindOf } from "../table/column.js";
import { traitsOf } from "../table/name-hints.js";
import { midnight, parseStamp } from "../time/date-time.js";
import { fromEpoch, isTime } from "../time/epoch.js";
import type { Json } from "./layout.js";

const isText = memoize((cell) => cell === cell.trim() && kindOf(cell) === "text");
/** Whether a table would go by this field's cells alone. */
const isOrdinary = memoize((key) => {
  const { time, elapsed, part, index, label, value } = traitsOf(key);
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
 * Reports the usual records of a request, which need no table to work out what they mean: that would cost ten times
 * their parsing. Returns false for anything else, including whatever deserves a note or a refusal.
 */
export function plainRecord(context: Context, record: Json): boolean {
  const { time, name, label, value, ignore } = context.options;
  if (time || name || label || value || ignore || context.codes?.texts.length) return false;
  return "name" in record && "value" in record ? long(context, record) : wide(context, record);
}

/** `{ time?, host: "a", cpu: 1, memory: 2 }` */
function wide(context: Context, record: Json): boolean {
  let path = NO_LABELS;
  let numbers = 0;
  let fields = 0;
  for (const key in record) {
    if (key === "time") continue;
    const cell = record[key];
    if (!isOrdinary(key) || ++fields > 100) return false;
    if (typeof cell === "string" && isText(cell) && key !== "value" && !(traitsOf(key).name && "value" in record)) {
      path = path.with(key, cell);
    } else if (Number.isFinite(cell) && !traitsOf(key).id) numbers++;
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
function long(context: Context, record: Json): boolean {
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

function timeOf(context: Context, time: unknown): number {
  const unit = context.options.epoch;
  if (time === undefined) return context.now();
  if (typeof time === "number") return unit === "excel" || (!unit && time < 1e9) ? NaN : fromEpoch(time, unit);
  const stamp = typeof time === "string" ? parseStamp(time) : undefined;
  return stamp && !stamp.loose ? midnight(stamp.year, stamp.month, stamp.day) + stamp.clock - stamp.offset : NaN;
}
