// How a hub's messages travel as the bodies of messages between servers.
import { EncodedMessage } from "../../hub/outbound/encoded-message.js";
import type { OutgoingMessage } from "../../hub/outbound/outgoing-message.js";
import { json } from "../../protocol/json.js";
import { messagePack } from "../../protocol/messagepack.js";
import { type Completion, INVOCATION, type Invocation } from "../../protocol/messages.js";
import { decodeValue, encodeValue } from "../../topics/log/values.js";
import { decodeUtf8, encodeUtf8 } from "../../util/bytes.js";
import type { LegacySupport } from "../broker.js";
import type { Bodies, Label } from "./envelope.js";

/** The sender cannot know which encodings the recipients use, so both travel. */
export function packInvocation(outgoing: OutgoingMessage): { label: Label; bodies: Bodies } {
  return {
    label: { name: (outgoing.message as Invocation).target, whenSlow: outgoing.whenSlow },
    bodies: [outgoing.alone(json).bytes, outgoing.alone(messagePack).bytes],
  };
}

/** An invocation that another server has encoded. */
export class RemoteInvocation extends EncodedMessage {
  constructor({ name, whenSlow }: Label, bodies: Bodies, invocationId?: string) {
    const head = { type: INVOCATION, invocationId, target: name, arguments: [] } as const;
    super(head, { json: bodies[0], messagepack: bodies[1] }, whenSlow);
    if (bodies.length < 2) throw new Error("It lacks an encoding.");
  }
}

/** Keeps dates, bytes and 64-bit integers, so that the server that asked validates what the client really sent. */
export function packCompletion({ exact, received: _, ...completion }: Completion, legacy?: LegacySupport): Uint8Array {
  const value = exact?.() === undefined ? [completion] : [completion, exact()];
  return legacy ? legacy.serialize(value) : encodeUtf8(encodeValue(value));
}

export function unpackCompletion(bytes: Uint8Array, legacy?: LegacySupport): Completion {
  const value = legacy ? legacy.deserialize(bytes) : decodeValue(decodeUtf8(bytes));
  const [completion, exact] = value as [Completion, unknown];
  return exact === undefined ? completion : { ...completion, exact: () => exact };
}
