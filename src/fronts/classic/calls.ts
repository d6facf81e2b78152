import { type HubError, publicError } from "../../contract/errors.js";
import { protocolError } from "../../protocol/codec.js";
import { parseJson, readUtf8 } from "../../protocol/json.js";
import { fieldsOf, objectOf } from "../../protocol/json-text.js";

/** A call from a classic client. Its arguments and state are still JSON. */
export interface ClassicCall {
  readonly hub: string;
  readonly method: string;
  readonly id: string | undefined;
  readonly args: string;
  readonly state: string | undefined;
  readonly size: number;
  /** The generation of the client's link when the call arrived. */
  readonly generation: number;
}

export function tooLarge(maxBytes: number): HubError {
  const fix = "Send less at once, or raise maxMessageBytes.";
  return publicError("MESSAGE_TOO_LARGE", `The maximum message size of ${maxBytes}B was exceeded. ${fix}`);
}

export function readCall(data: Uint8Array, maxBytes: number, generation: number): ClassicCall {
  if (data.length > maxBytes) throw tooLarge(maxBytes);
  const text = readUtf8(data);
  const { H: hub, M: method, I: id, A: args, S: state } = Object(parseJson(text)) as Record<string, unknown>;
  const wellFormed =
    typeof hub === "string" &&
    typeof method === "string" &&
    Array.isArray(args ?? []) &&
    (id === undefined || (typeof id !== "object" && /^\d{1,20}$/.test(String(id)))) &&
    typeof (state ?? {}) === "object" &&
    !Array.isArray(state);
  if (!wellFormed) throw protocolError('A call must be like {"H":"chat","M":"say","A":["hi"],"I":0}.');
  const fields = fieldsOf(text);
  return {
    hub,
    method,
    id: id?.toString(),
    args: args ? (fields.get("A") as string) : "[]",
    state: state ? fields.get("S") : undefined,
    size: data.length,
    generation,
  };
}

/** The result of a call that failed in a way that its caller may read. `data` is JSON. */
export function refusalOf(id: string, message: string, data?: string, state?: string): string {
  return objectOf({ S: state, I: `"${id}"`, H: "true", E: JSON.stringify(message), D: data });
}
