import type { HubError } from "../contract/errors.js";
import type { Exact } from "../contract/revive.js";
import type { Shape } from "../contract/shape.js";
import type { Codec } from "./codec.js";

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
export interface Layout {
  readonly shape: Shape;
  readonly propertyCase: PropertyCase | undefined;
  /** Present if the receiver minds the order of keys in JSON. */
  readonly order?: ((payload: unknown) => unknown) | undefined;
}

interface Numbered {
  headers?: MessageHeaders | undefined;
  /** Set by the decoder. */
  exact?: Exact;
  /** Set by a server on a call or a result: the bytes that the client sent, for whoever passes them on. */
  received?: { readonly codec: Codec; readonly frame: Uint8Array };
}

export interface Invocation extends Numbered {
  type: typeof INVOCATION | typeof STREAM_INVOCATION;
  invocationId?: string | undefined;
  target: string;
  arguments: readonly unknown[];
  streamIds?: readonly string[] | undefined;
}

export interface StreamItem extends Numbered {
  type: typeof STREAM_ITEM;
  invocationId: string;
  item: unknown;
}

/** Has an error, a result, or neither. A `null` result is a result. */
export interface Completion extends Numbered {
  type: typeof COMPLETION;
  invocationId: string;
  error?: string | undefined;
  result?: unknown;
  /** The error itself, where the caller may read it. It is set only for a protocol adapter, and is never encoded. */
  failure?: HubError | undefined;
}

interface Cancel extends Numbered {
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
