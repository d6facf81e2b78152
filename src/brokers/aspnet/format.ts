import { isRecord } from "../../contract/shape.js";
import { type Codec, protocolError } from "../../protocol/codec.js";
import { json } from "../../protocol/json.js";
import { messagePack } from "../../protocol/messagepack.js";
import { pack, unpack } from "../../protocol/packing.js";

/** .NET closes a client if a message lacks that client's encoding, so every message is published in both. */
export const CODECS: readonly Codec[] = [json, messagePack];

const ADD = 1;
const REMOVE = 2;
const MAX_DEPTH = 8;

/** Whole hub messages with their framing, by the name of their encoding. */
export type Frames = Readonly<Record<string, Uint8Array>>;

export interface Delivery {
  readonly except: readonly string[];
  readonly frames: Frames;
  /** Set when the sender waits for a result. */
  readonly reply?: Reply | undefined;
}

export interface Reply {
  readonly invocationId: string;
  /** Without the prefix. */
  readonly channel: string;
}

export interface GroupChange {
  readonly id: number;
  readonly server: string;
  readonly joins: boolean;
  readonly group: string;
  readonly connectionId: string;
}

/** The channels of one hub, without the prefix. */
export function channelsOf(hub: string) {
  return {
    all: `${hub}:all`,
    groups: (name: string) => `${hub}:group:${name}`,
    users: (id: string) => `${hub}:user:${id}`,
    connections: (id: string) => `${hub}:connection:${id}`,
    changes: `${hub}:internal:groups`,
    acks: (server: string) => `${hub}:internal:ack:${server}`,
    results: (server: string) => `${hub}:internal:return:${server}`,
  };
}

export function writeDelivery({ except, frames, reply }: Delivery): Buffer {
  return reply ? write(except, frames, reply.invocationId, reply.channel) : write(except, frames);
}

export function readDelivery(data: Buffer): Delivery {
  const [except, frames, invocationId, channel] = read(data);
  check(Array.isArray(except) && except.every(isText), "an invocation");
  check(isRecord(frames) && Object.values(frames).every(isBytes), "an invocation");
  const reply = isText(invocationId) && isText(channel) ? { invocationId, channel } : undefined;
  return { except, frames: frames as Frames, reply };
}

export function writeChange({ id, server, joins, group, connectionId }: GroupChange): Buffer {
  return write(id, server, joins ? ADD : REMOVE, group, connectionId);
}

export function readChange(data: Buffer): GroupChange {
  const [id, server, action, group, connectionId] = read(data);
  check(typeof id === "number" && (action === ADD || action === REMOVE), "a group command");
  check(isText(server) && isText(group) && isText(connectionId), "a group command");
  return { id, server, joins: action === ADD, group, connectionId };
}

export function writeAck(id: number): Buffer {
  return write(id);
}

export function readAck(data: Buffer): number {
  const [id] = read(data);
  check(typeof id === "number", "an acknowledgement");
  return id;
}

export function writeResult(codec: Codec, frame: Uint8Array): Buffer {
  return write(codec.name, frame);
}

export function readResult(data: Buffer): { codec: Codec; frame: Uint8Array } {
  const [name, frame] = read(data);
  const codec = CODECS.find((known) => known.name === name);
  check(codec && isBytes(frame), "a result in JSON or MessagePack");
  return { codec, frame };
}

const isText = (value: unknown): value is string => typeof value === "string";
const isBytes = (value: unknown): value is Uint8Array => value instanceof Uint8Array;
const write = (...fields: unknown[]): Buffer => Buffer.from(pack(fields));

function read(data: Buffer): unknown[] {
  const fields = unpack(data, MAX_DEPTH, false);
  check(Array.isArray(fields), "an array");
  return fields;
}

function check(holds: unknown, what: string): asserts holds {
  if (!holds) throw protocolError(`A publication is not ${what}. Give each application its own channelPrefix.`);
}
