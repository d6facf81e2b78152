import { randomUUID } from "node:crypto";
import { JSON_NUMBERS, replaceOutsideStrings } from "../../protocol/json-text.js";

const MARKER = `${randomUUID()}:`;
const BASE64 = /^(?:[A-Za-z\d+/]{4})*(?:[A-Za-z\d+/]{2}==|[A-Za-z\d+/]{3}=)?$/;

/** A JSON number that a double would change, such as a `long` or a `decimal`. */
export class ExactNumber {
  constructor(readonly text: string) {}
}

/** Parses JSON that is known to be valid, and keeps every number as it was written. */
export function parseExactly(text: string, revive = (value: unknown) => value): unknown {
  const marked = replaceOutsideStrings(text, JSON_NUMBERS, (token) =>
    String(Number(token)) === token ? token : `"${MARKER}${token}"`,
  );
  return JSON.parse(marked, (_key, value: unknown) =>
    typeof value === "string" && value.startsWith(MARKER) ? new ExactNumber(value.slice(MARKER.length)) : revive(value),
  );
}

/** One line of JSON. Values that JSON has no type for are written as .NET does, so both protocols print alike. */
export function toJson(value: unknown): string {
  if (value instanceof ExactNumber) return value.text;
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number" && !Number.isFinite(value)) return `"${value}"`;
  if (value instanceof Uint8Array) return `"${Buffer.from(value).toString("base64")}"`;
  if (Array.isArray(value)) return `[${value.map(toJson).join()}]`;
  if (typeof value !== "object" || value === null || value instanceof Date) return JSON.stringify(value ?? null);
  const fields = Object.entries(value).filter(([, field]) => field !== undefined);
  return `{${fields.map(([key, field]) => `${JSON.stringify(key)}:${toJson(field)}`).join()}}`;
}

/** Parses an argument as JSON if it is valid JSON, and otherwise takes it as a string. */
export function parseArgument(word: string, index: number): unknown {
  if (word.startsWith("string:")) return word.slice("string:".length);
  const text = word.replace(/^json:/, "");
  try {
    JSON.parse(text);
  } catch {
    // An object whose quotes the shell has removed would otherwise go out as a string, and fail obscurely.
    if (!/^(?:json:|[[{])/.test(word)) return word;
    throw new Error(`Argument ${index + 1} is not valid JSON. Check its quotes, or put string: before it for text.`);
  }
  return parseExactly(text, (value) => {
    if (typeof value !== "object" || value === null || Object.keys(value).length !== 1) return value;
    if ("$date" in value) {
      if (typeof value.$date === "string" && Number.isFinite(Date.parse(value.$date))) return new Date(value.$date);
      throw new Error(`In argument ${index + 1}, $date must be like "2025-01-31T12:00:00Z".`);
    }
    if (!("$bytes" in value)) return value;
    if (typeof value.$bytes === "string" && BASE64.test(value.$bytes)) return Buffer.from(value.$bytes, "base64");
    throw new Error(`In argument ${index + 1}, $bytes must be base64.`);
  });
}
