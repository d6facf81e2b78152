import { CLOSE_ID, FAILURE_HEADER } from "../../protocol/failure.js";
import { fieldsOf, objectOf } from "../../protocol/json-text.js";
import { CLOSE, COMPLETION, INVOCATION, STREAM_ITEM } from "../../protocol/messages.js";
import type { Doorway } from "../../server/protocol-adapter.js";
import type { SharedFrame } from "../../transport/shared-frame.js";
import { Envelope } from "./envelope.js";

/** One message from a hub. Texts that are named `json`, `result` or `data` are JSON. */
type Item =
  | { readonly kind: "event"; readonly json: string }
  | { readonly kind: "question"; readonly id: string }
  | { readonly kind: "close"; readonly reason: string | undefined; readonly mayReturn?: boolean }
  | Progress
  | Outcome;

export interface Progress {
  readonly kind: "progress";
  readonly id: string;
  readonly json: string;
}

export interface Outcome {
  readonly kind: "outcome";
  readonly id: string;
  readonly result: string | undefined;
  readonly error: string | undefined;
  /** Present if the caller may read the error. */
  readonly failure: { readonly message: string; readonly data: string | undefined } | undefined;
}

/** A parcel of nothing but events is the same for every client, so it comes as a ready envelope. */
type Translation = Envelope | readonly Item[];

const translations = new WeakMap<SharedFrame, Translation>();

/** Reads what a hub sent, once for all clients that share the parcel. */
export function translate(parcel: SharedFrame, doorway: Doorway): Translation {
  const known = translations.get(parcel);
  if (known) return known;
  const records = parcel.bytes.toString().split("\x1e").slice(0, -1);
  const items = records.flatMap((record) => itemOf(fieldsOf(record), doorway) ?? []);
  const events = items.flatMap((item) => (item.kind === "event" ? item.json : []));
  if (events.length === 0 || events.length < items.length) return items;
  const envelope = new Envelope(events.join(","));
  translations.set(parcel, envelope);
  return envelope;
}

function itemOf(fields: Map<string, string>, { contract, prefix }: Doorway): Item | undefined {
  const id = textOf(fields.get("invocationId"));
  const error = textOf(fields.get("error"));
  switch (Number(fields.get("type"))) {
    case INVOCATION: {
      if (id !== undefined) return { kind: "question", id };
      const target = textOf(fields.get("target")) ?? "";
      const name = JSON.stringify(target.startsWith(prefix) ? target.slice(prefix.length) : target);
      return {
        kind: "event",
        json: objectOf({ H: JSON.stringify(contract.name), M: name, A: fields.get("arguments") }),
      };
    }
    case STREAM_ITEM:
      return { kind: "progress", id: id as string, json: fields.get("item") ?? "null" };
    case COMPLETION: {
      const failure = failureOf(fields.get("headers"));
      if (id === CLOSE_ID) return { kind: "close", reason: failure?.message };
      const result = fields.get("result");
      return { kind: "outcome", id: id as string, result: result === "null" ? undefined : result, error, failure };
    }
    case CLOSE:
      return { kind: "close", reason: error, mayReturn: fields.get("allowReconnect") === "true" };
    default:
      return undefined;
  }
}

function failureOf(headers: string | undefined): Outcome["failure"] {
  const text = headers && textOf(fieldsOf(headers).get(FAILURE_HEADER));
  if (!text) return undefined;
  const fields = fieldsOf(text);
  return { message: textOf(fields.get("message")) ?? "", data: fields.get("data") };
}

function textOf(json: string | undefined): string | undefined {
  return json === undefined ? undefined : ((JSON.parse(json) as string | null) ?? undefined);
}
