import { isRecord } from "../contract/shape.js";
import { protocolError } from "./codec.js";
import {
  ACK,
  CANCEL,
  CLOSE,
  COMPLETION,
  INVOCATION,
  type Message,
  PING,
  SEQUENCE,
  STREAM_INVOCATION,
  STREAM_ITEM,
} from "./messages.js";

type Fields = Record<string, unknown>;

/** The types of an envelope's fields, by the names that ASP.NET Core's errors give them. */
const KINDS = {
  String: (value: unknown) => typeof value === "string",
  Number: Number.isSafeInteger,
  Boolean: (value: unknown) => typeof value === "boolean",
  Array: Array.isArray,
  StartObject: isRecord,
};
type Kind = keyof typeof KINDS;

/** Gives the error's text for a field of the wrong type. ASP.NET Core words it differently for each encoding. */
export type Mismatch = (key: string, kind: Kind) => string;

const expected: Mismatch = (key, kind) =>
  `Expected '${key}' to be ${kind === "Boolean" ? "true or false" : `of type ${kind}`}.`;

export const missing = (key: string): string => `Missing required property '${key}'.`;

export function optional(value: unknown, key: string, kind: Kind, mismatch = expected): void {
  if (value !== undefined && !KINDS[kind](value)) throw protocolError(mismatch(key, kind));
}

function required(value: unknown, key: string, kind: Kind, mismatch: Mismatch): void {
  if (value === undefined) throw protocolError(missing(key));
  optional(value, key, kind, mismatch);
}

export function toRecord(value: unknown): Fields {
  if (isRecord(value)) return value;
  // ASP.NET Core names the token that it found: Array, String, Number, True, False or Null.
  const token = Array.isArray(value) ? "array" : value === null || value === !!value ? String(value) : typeof value;
  const name = token.charAt(0).toUpperCase() + token.slice(1);
  throw protocolError(`Unexpected JSON Token Type '${name}'. Expected a JSON Object.`);
}

/** Checks a decoded envelope. An unknown type gives `undefined`, since a newer peer may know more of them. */
export function toMessage(decoded: unknown, mismatch = expected): Message | undefined {
  const fields = toRecord(decoded);
  required(fields.type, "type", "Number", mismatch);
  return checkFields(fields, mismatch) ? (fields as unknown as Message) : undefined;
}

function checkHeaders(headers: unknown, mismatch: Mismatch): void {
  required(headers, "headers", "StartObject", mismatch);
  for (const [name, value] of Object.entries(headers as Fields)) {
    if (typeof value !== "string") throw protocolError(`Expected header '${name}' to be of type String.`);
  }
}

function checkStreamIds(streamIds: unknown, mismatch: Mismatch): void {
  required(streamIds, "streamIds", "Array", mismatch);
  for (const id of streamIds as unknown[]) required(id, "streamIds", "String", mismatch);
}

function checkFields(fields: Fields, mismatch: Mismatch): boolean {
  const { type } = fields;
  if (fields.headers !== undefined) checkHeaders(fields.headers, mismatch);
  if (fields.invocationId === "") fields.invocationId = undefined;
  optional(fields.error, "error", "String", mismatch);
  switch (type) {
    case INVOCATION:
    case STREAM_INVOCATION:
      (type === INVOCATION ? optional : required)(fields.invocationId, "invocationId", "String", mismatch);
      required(fields.target, "target", "String", mismatch);
      required(fields.arguments, "arguments", "Array", mismatch);
      if (fields.streamIds !== undefined) checkStreamIds(fields.streamIds, mismatch);
      return true;
    case STREAM_ITEM:
    case COMPLETION:
    case CANCEL:
      required(fields.invocationId, "invocationId", "String", mismatch);
      if (type === STREAM_ITEM && fields.item === undefined) throw protocolError(missing("item"));
      if (fields.error !== undefined && fields.result !== undefined) {
        throw protocolError("The 'error' and 'result' properties are mutually exclusive.");
      }
      return true;
    case CLOSE:
      optional(fields.allowReconnect, "allowReconnect", "Boolean", mismatch);
      return true;
    case ACK:
    case SEQUENCE:
      required(fields.sequenceId, "sequenceId", "Number", mismatch);
      return true;
    default:
      return type === PING;
  }
}
