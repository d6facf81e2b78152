import type { HubError } from "../contract/errors.js";
import type { Exact } from "../contract/revive.js";
import type { Shape } from "../contract/shape.js";

export const INVOCATION = 1;
export const STREAM_ITEM = 2;
export const COMPLETION = 3;
export const STREAM_INVOCATION = 4;
export const CANCEL = 5;
export const PING = 6;
export const CLOSE = 7;
export const ACK = 8;
export const SEQUENCE = 9;

/** The headers of one hub message, which are not those of any HTTP request. */
export type MessageHeaders = Readonly<Record<string, string>>;

/** The letter case of property names sent in MessagePack. .NET reads them in the case that C# declares. */
export type PropertyCase = "contract" | "pascal";

/** What an encoding may need to know about a payload that is being sent. */
export interface PayloadLayout {
  readonly shape: Shape;
  readonly propertyCase: PropertyCase | undefined;
  /** Reorders the keys, for a receiver that needs them in a certain order in JSON. */
  readonly order?: ((payload: unknown) => unknown) | undefined;
}

interface CallFields {
  headers?: MessageHeaders | undefined;
  /** Set by the decoder. */
  exact?: Exact;
  /** Set by a server on a call or a result: the bytes that the client sent, so that a backplane can forward them. */
  received?: { readonly codec: Codec; readonly frame: Uint8Array };
}

export interface Invocation extends CallFields {
  type: typeof INVOCATION | typeof STREAM_INVOCATION;
  invocationId?: string | undefined;
  target: string;
  arguments: readonly unknown[];
  streamIds?: readonly string[] | undefined;
}

export interface StreamItem extends CallFields {
  type: typeof STREAM_ITEM;
  invocationId: string;
  item: unknown;
}

/** Has an error, a result, or neither. A `null` result is a result. */
export interface Completion extends CallFields {
  type: typeof COMPLETION;
  invocationId: string;
  error?: string | undefined;
  result?: unknown;
  /** The error itself, where the caller may read it. It is set only for a protocol adapter, and is never encoded. */
  failure?: HubError | undefined;
}

interface Cancel extends CallFields {
  type: typeof CANCEL;
  invocationId: string;
}

export interface Close {
  type: typeof CLOSE;
  error?: string | undefined;
  allowReconnect?: boolean | undefined;
  /** As on a completion. */
  failure?: HubError | undefined;
}

/** The messages that belong to a call. Stateful reconnect counts these and no others. */
export type CallMessage = Invocation | StreamItem | Completion | Cancel;

export type Message =
  | CallMessage
  | Close
  | { type: typeof PING }
  | { type: typeof ACK; sequenceId: number }
  | { type: typeof SEQUENCE; sequenceId: number };

export function isCallMessage(message: Message): message is CallMessage {
  return message.type <= CANCEL;
}

/** A message's arguments, item or result. */
export function payloadOf(message: Message | undefined): unknown {
  const { arguments: args, item, result } = (message ?? {}) as Partial<Invocation & { item: unknown; result: unknown }>;
  return args ?? item ?? result;
}

/** Encoded messages. Text stays a string for as long as it can, since a browser sends it as one. */
export type Encoded = string | Uint8Array;

/** Cuts messages out of a byte stream. */
export interface Framing {
  /**
   * The end of the frame that begins at `start`, which lies beyond the data while the frame is incomplete.
   * The bytes before `searched` are known to hold no delimiter.
   */
  frameEnd(data: Uint8Array, start: number, searched: number): number;
}

/** An encoding of hub messages, for a client's `protocol` option. Only Hubwire makes them. */
export interface Protocol {
  /** Its name in the handshake. */
  readonly name: string;
  readonly binary: boolean;
}

/** One encoding of hub messages. It does no I/O. */
export interface Codec extends Protocol, Framing {
  /** One message, with its framing. */
  encode(message: Message, layout?: PayloadLayout): Encoded;
  /** Decodes one whole frame. A message of an unknown type gives `undefined`; a malformed one throws. */
  decode(frame: Uint8Array, maxDepth: number): Message | undefined;
}
