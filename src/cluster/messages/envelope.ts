import type { SlowPolicy } from "../../contract/members.js";
import { OutgoingMessage } from "../../hub/outbound/outgoing-message.js";
import type { Target } from "../../hub/routing/router.js";
import type { Codec } from "../../protocol/codec.js";
import { json } from "../../protocol/json.js";
import { messagePack } from "../../protocol/messagepack.js";
import { INVOCATION, type Invocation } from "../../protocol/messages.js";

const VERSION = 1;

/** What an outbox reads of a message, besides its bytes. */
export interface Label {
  readonly name: string;
  readonly whenSlow?: SlowPolicy | undefined;
}

/** What one server asks of another. */
export type Request = { readonly hub: string; readonly connectionId: string } & (
  | { readonly type: "join" | "leave"; readonly group: string }
  | { readonly type: "ask"; readonly invocationId: string; readonly label: Label }
  | { readonly type: "close"; readonly reason: string | undefined; readonly allowReconnect: boolean }
  /** It names no connection. A server that does not know this type does nothing. */
  | {
      readonly type: "closeUsers";
      readonly userIds: readonly string[];
      readonly reason: string | undefined;
      readonly allowReconnect: boolean;
    }
);

export interface Failure {
  readonly code: string;
  readonly message: string;
  readonly isPublic: boolean;
}

type Head =
  | { readonly type: "send"; readonly hub: string; readonly target: Target; readonly label: Label }
  | { readonly type: "request"; readonly id: number; readonly request: Request }
  | { readonly type: "reply"; readonly id: number; readonly failure?: Failure }
  | { readonly type: "cancel"; readonly id: number }
  | { readonly type: "probe"; readonly ids: readonly number[] };

export interface Frame {
  readonly head: Head;
  readonly bodies: readonly Uint8Array[];
}

/** A frame's fields: its head as JSON, and then its bodies. */
export type Fields = readonly Uint8Array[];

export function fieldsOf({ head, bodies }: Frame): Fields {
  return [Buffer.from(JSON.stringify(head)), ...bodies];
}

export function sizeOf(fields: Fields): number {
  return fields.reduce((size, field) => size + 4 + field.length, 1);
}

/** The version, the sender's id after its length, and then for each frame a count of fields, each after its length. */
export function seal(sender: string, frames: readonly Fields[]): Buffer {
  const data = Buffer.allocUnsafe(frames.reduce((size, fields) => size + sizeOf(fields), 2 + sender.length));
  data[0] = VERSION;
  data[1] = sender.length;
  let at = 2 + data.write(sender, 2, "latin1");
  for (const fields of frames) {
    data[at++] = fields.length;
    for (const field of fields) {
      at = data.writeUInt32BE(field.length, at);
      data.set(field, at);
      at += field.length;
    }
  }
  return data;
}

export function senderOf(data: Buffer): string {
  if (data[0] !== VERSION) throw new Error(`Its format is ${data[0]}, and this server reads ${VERSION}.`);
  return data.toString("latin1", 2, 2 + data.readUInt8(1));
}

export function framesOf(data: Buffer): Frame[] {
  const frames: Frame[] = [];
  for (let at = 2 + data.readUInt8(1); at < data.length; ) {
    const fields: Buffer[] = [];
    for (let count = data.readUInt8(at++); count > 0; count--) {
      const end = at + 4 + data.readUInt32BE(at);
      if (end > data.length) throw new Error("It is cut short.");
      fields.push(data.subarray(at + 4, end));
      at = end;
    }
    frames.push({ head: JSON.parse(String(fields.shift())), bodies: fields });
  }
  return frames;
}

/** The sender cannot know which encodings the recipients use, so both travel. */
export function dismantle(outgoing: OutgoingMessage): { label: Label; bodies: Uint8Array[] } {
  return {
    label: { name: (outgoing.message as Invocation).target, whenSlow: outgoing.whenSlow },
    bodies: [outgoing.alone(json).bytes, outgoing.alone(messagePack).bytes],
  };
}

/** A message that another server has encoded. */
export class RelayedMessage extends OutgoingMessage {
  readonly #bodies: readonly Uint8Array[];

  constructor({ name, whenSlow }: Label, bodies: readonly Uint8Array[]) {
    super({ type: INVOCATION, target: name, arguments: [] }, undefined, whenSlow);
    if (bodies.length < 2) throw new Error("It lacks an encoding.");
    this.#bodies = bodies;
  }

  protected override encode(codec: Codec): Uint8Array {
    // Any other codec is that of a reader of one stream, which is sent no events and needs no arguments.
    if (codec !== json && codec !== messagePack) return super.encode(codec);
    return this.#bodies[codec === json ? 0 : 1] as Uint8Array;
  }
}
