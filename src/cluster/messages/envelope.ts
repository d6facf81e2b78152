import type { SlowPolicy } from "../../contract/members.js";
import type { Target } from "../../hub/routing/router.js";
import { allocate, decodeUtf8, encodeUtf8, viewOf } from "../../util/bytes.js";
import type { RelayHead } from "../relay/messages.js";
import type { ReplayHead } from "../replay/format.js";

const VERSION = 1;

/** What an outbox reads of a message, besides its bytes. */
export interface Label {
  readonly name: string;
  readonly whenSlow?: SlowPolicy | undefined;
}

interface Close {
  readonly reason: string | undefined;
  readonly allowReconnect: boolean;
}

/** Asks the server that negotiated a connection to hand it over, or to say where it is. */
export interface Claim {
  /** The hash of its token. */
  readonly hash: string;
  /** The name of the table that would take it. With none, the server only asks where it is. */
  readonly table: string | undefined;
  /** The same each time that one claim is sent. */
  readonly nonce: string;
}

/** What one server asks of another. A server that does not know the type or the hub does nothing, and answers. */
export type ServerRequest = { readonly hub: string } & (
  | { readonly type: "join" | "leave"; readonly connectionId: string; readonly group: string }
  | { readonly type: "ask"; readonly connectionId: string; readonly invocationId: string; readonly label: Label }
  | ({ readonly type: "close"; readonly connectionId: string } & Close)
  | ({ readonly type: "closeUsers"; readonly userIds: readonly string[] } & Close)
  | { readonly type: "ping" }
  | ({ readonly type: "claim" } & Claim)
);

export interface Failure {
  readonly code: string;
  readonly message: string;
  readonly isPublic: boolean;
}

export type Head =
  | { readonly type: "send"; readonly hub: string; readonly target: Target; readonly label: Label }
  | { readonly type: "request"; readonly id: number; readonly request: ServerRequest }
  | { readonly type: "reply"; readonly id: number; readonly failure?: Failure }
  | { readonly type: "cancel"; readonly id: number }
  | { readonly type: "probe"; readonly ids: readonly number[] }
  | ReplayHead
  | RelayHead;

export type Bodies = readonly Uint8Array[];

/** A message between servers. */
export interface ServerMessage {
  readonly head: Head;
  readonly bodies: Bodies;
}

/** A message as it is written: its head as JSON, and then its bodies. */
export type Fields = readonly Uint8Array[];

export function fieldsOf({ head, bodies }: ServerMessage): Fields {
  return [encodeUtf8(JSON.stringify(head)), ...bodies];
}

export function sizeOf(fields: Fields): number {
  return fields.reduce((size, field) => size + 4 + field.length, 1);
}

/** The channel of the messages for one server, or for one connection that has an address of its own. */
export function serverChannel(address: string): string {
  return `to:${address}`;
}

/** The version, the sender's id after its length, and then for each message a count of fields, each after its length. */
export function encodeEnvelope(sender: string, messages: readonly Fields[]): Uint8Array {
  let at = 2 + sender.length;
  const data = allocate(messages.reduce((size, fields) => size + sizeOf(fields), at));
  const view = viewOf(data);
  data[0] = VERSION;
  data[1] = sender.length;
  data.set(encodeUtf8(sender), 2);
  for (const fields of messages) {
    data[at++] = fields.length;
    for (const field of fields) {
      view.setUint32(at, field.length);
      data.set(field, at + 4);
      at += 4 + field.length;
    }
  }
  return data;
}

export function senderOf(data: Uint8Array): string {
  if (data[0] !== VERSION) throw new Error(`Its format is ${data[0]}, and this server reads ${VERSION}.`);
  return decodeUtf8(data.subarray(2, 2 + (data[1] ?? 0)));
}

export function messagesOf(data: Uint8Array): ServerMessage[] {
  const view = viewOf(data);
  const messages: ServerMessage[] = [];
  for (let at = 2 + view.getUint8(1); at < data.length; ) {
    const fields: Uint8Array[] = [];
    for (let count = view.getUint8(at++); count > 0; count--) {
      const end = at + 4 + view.getUint32(at);
      if (end > data.length) throw new Error("It is cut short.");
      fields.push(data.subarray(at + 4, end));
      at = end;
    }
    messages.push({ head: JSON.parse(decodeUtf8(fields.shift() as Uint8Array)), bodies: fields });
  }
  return messages;
}
