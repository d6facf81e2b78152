import { reshape, type Translation } from "../contract/shape.js";
import { type Codec, contains, protocolError, tooDeep } from "./codec.js";
import { JSON_NUMBERS, replaceOutsideStrings } from "./json-text.js";
import { type Invocation, isCallMessage, type PayloadLayout, payloadOf } from "./messages.js";
import { toMessage } from "./validate.js";

const SEPARATOR = 0x1e;
const utf8 = new TextDecoder("utf-8", { fatal: true });

/** SignalR's JSON encoding: an object, then the byte 0x1E. */
export const json: Codec = {
  name: "json",
  binary: false,

  frameEnd(data, _start, searched) {
    return data.indexOf(SEPARATOR, searched) + 1 || data.length + 1;
  },

  encode(message, layout) {
    if (!layout?.order && !contains(message, isSpecial)) return `${JSON.stringify(message)}\x1e`;
    const payload = payloadOf(message);
    const laidOut = layOutJson(payload, layout);
    if (laidOut !== payload) {
      const key = "arguments" in message ? "arguments" : "item" in message ? "item" : "result";
      message = { ...message, [key]: laidOut };
    }
    return `${stringify(message)}\x1e`;
  },

  decode(frame, maxDepth) {
    const text = readText(frame);
    const fields = parseJson(text);
    // Each level of nesting takes two characters, so most messages are too short to need the depth check.
    if (text.length > 2 * maxDepth && isDeeper(fields, maxDepth)) throw tooDeep(maxDepth);
    const message = toMessage(fields);
    let exact: unknown;
    if (message && isCallMessage(message)) message.exact = () => (exact ??= payloadOf(JSON.parse(quoteIntegers(text))));
    return message;
  },
};

/** Decodes a call's arguments from a JSON array, for another protocol. Its envelope counts as one level of depth. */
export function decodeArguments(text: string, maxDepth: number): Pick<Invocation, "arguments" | "exact"> {
  const decoded = parseJson(text);
  if (!Array.isArray(decoded)) throw protocolError("Expected 'arguments' to be of type Array.");
  if (isDeeper(decoded, maxDepth - 1)) throw tooDeep(maxDepth);
  let exact: unknown;
  return { arguments: decoded, exact: () => (exact ??= JSON.parse(quoteIntegers(text))) };
}

/** A frame's text, without its separator. */
export function readText(frame: Uint8Array): string {
  return readUtf8(frame).slice(0, -1);
}

export function readUtf8(data: Uint8Array): string {
  try {
    return utf8.decode(data);
  } catch {
    throw protocolError("Error reading JSON. It is not UTF-8.");
  }
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw protocolError("Error reading JSON.");
  }
}

function isDeeper(value: unknown, levels: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  if (levels === 0) return true;
  if (Array.isArray(value)) {
    for (const item of value) if (isDeeper(item, levels - 1)) return true;
  } else {
    for (const key in value) if (isDeeper((value as Record<string, unknown>)[key], levels - 1)) return true;
  }
  return false;
}

function quoteIntegers(text: string): string {
  return replaceOutsideStrings(text, JSON_NUMBERS, (number) => (/^-?\d{16,}$/.test(number) ? `"${number}"` : number));
}

const lacksJsonForm = (value: unknown): boolean => typeof value === "bigint" || value instanceof Uint8Array;
const isDate = (value: unknown): boolean => value instanceof Date;
const isSpecial = (value: unknown): boolean => lacksJsonForm(value) || isDate(value);
const withDates: Translation = { jsonHook: "writeDates", scalar: (value) => value };

/** A payload with the order of keys, and the text for dates, that its layout asks for. */
export function layOutJson(payload: unknown, layout: PayloadLayout | undefined): unknown {
  const ordered = layout?.order?.(payload) ?? payload;
  return contains(ordered, isDate) ? reshape(ordered, layout?.shape, withDates) : ordered;
}

/** JSON as .NET reads it: bytes as base64, and a bigint as a number with all of its digits. */
export function stringify(value: unknown): string {
  if (!contains(value, lacksJsonForm)) return JSON.stringify(value);
  // A replacer cannot write a bare number, so it writes the digits as a string with a random marker. The quotes and the
  // marker are removed afterwards.
  const marker = crypto.getRandomValues(new Uint32Array(3)).join("x");
  const text = JSON.stringify(value, function (this: Record<string, unknown>, key, converted: unknown) {
    const original = this[key];
    if (original instanceof Uint8Array) return toBase64(original);
    return typeof original === "bigint" ? `${marker}:${original}` : converted;
  });
  return text.replace(new RegExp(`"${marker}:(-?\\d+)"`, "g"), "$1");
}

export function toBase64(bytes: Uint8Array): string {
  let binary = "";
  for (let at = 0; at < bytes.length; at += 4096) binary += String.fromCharCode(...bytes.subarray(at, at + 4096));
  return btoa(binary);
}
