import { type HubError, publicError } from "../contract/errors.js";

// These are declared beside `Message`, since a received message refers to its codec.
export type { Codec, Encoded, Framing, Protocol } from "./messages.js";

export function protocolError(message: string): HubError {
  return publicError("PROTOCOL_ERROR", message);
}

export function tooDeep(maxDepth: number): HubError {
  return protocolError(`A message is nested deeper than ${maxDepth} levels. Flatten it, or raise maxDepth.`);
}

/** Whether a value, or anything inside it, passes `test`. A cyclic value overflows the stack, which throws. */
export function contains(value: unknown, test: (value: unknown) => boolean): boolean {
  if (test(value)) return true;
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return false;
  if (Array.isArray(value)) {
    for (const item of value) if (contains(item, test)) return true;
  } else if (!("toJSON" in value && typeof value.toJSON === "function")) {
    for (const key in value) if (contains((value as Record<string, unknown>)[key], test)) return true;
  }
  return false;
}
