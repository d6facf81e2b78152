import { createHash } from "node:crypto";
import type { Labels } from "../point.js";
import type { SeriesName } from "./records.js";

export const MAX_TEXT = 256;
export const MAX_LABELS = 32;
const MAX_ALL_LABELS = 2048;

/** What is wrong with a series' name and labels, or `undefined`. */
export function nameProblem(name: unknown, labels: Labels): string | undefined {
  if (typeof name !== "string" || name === "") return 'A point needs a name, such as "temperature".';
  const of = quote(name);
  if (name.length > MAX_TEXT) return `The name ${of} is over ${MAX_TEXT} characters. Shorten it.`;
  if (typeof labels !== "object" || labels === null || Array.isArray(labels)) {
    return `The labels of ${of} must be an object, such as { "host": "a" }.`;
  }
  const pairs = Object.entries(labels);
  if (pairs.length > MAX_LABELS) return `${of} has over ${MAX_LABELS} labels. Send fewer.`;
  let length = 0;
  for (const [key, value] of pairs) {
    if (typeof value !== "string") return `The label ${quote(key)} of ${of} must be text.`;
    if (Math.max(key.length, value.length) > MAX_TEXT) {
      return `The label ${quote(key)} of ${of} is over ${MAX_TEXT} characters. Shorten it.`;
    }
    length += key.length + value.length;
  }
  return length > MAX_ALL_LABELS
    ? `The labels of ${of} are over ${MAX_ALL_LABELS} characters in all. Shorten them.`
    : undefined;
}

/** Stored topics are named by this id, so the way that it is computed must never change. */
export function nameSeries(source: string, version: string, name: string, labels: Labels): SeriesName {
  const pairs = Object.entries(labels).sort(([a], [b]) => (a < b ? -1 : 1));
  const text = JSON.stringify([source, version, name, pairs]);
  const id = createHash("sha256").update(text).digest("base64url").slice(0, 16);
  // Parsed again, since a reader's strings may be slices that keep a whole buffer of its file alive.
  const copy = JSON.parse(text) as [string, string, string, [string, string][]];
  return { id, source, version, name: copy[2], labels: Object.fromEntries(copy[3]) };
}

export function quote(text: unknown): string {
  if (typeof text !== "string") return "a point with no name";
  return JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text);
}
