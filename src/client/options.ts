import { localError } from "../contract/errors.js";
import type { Protocol } from "../protocol/codec.js";
import { json } from "../protocol/json.js";
import type { MessageHeaders, PropertyCase } from "../protocol/messages.js";
import { TRANSPORTS, type TransportName } from "../protocol/negotiation.js";
import { defaultLogger, type Logger } from "../util/logger.js";
import type { Retry } from "../util/retry.js";

/** How a client connects, and its limits. */
export interface ConnectionOptions {
  /** With `false`, nothing happens until `start()`. Default: `true`. */
  readonly autoStart?: boolean | undefined;
  /** The transports to try. Default: all that the server offers, in its order. */
  readonly transports?: readonly TransportName[] | undefined;
  /** `messagePack` from `hubwire/messagepack`. Default: JSON. */
  readonly protocol?: Protocol | undefined;
  /** The case of property names sent in MessagePack. A .NET server needs `"pascal"`. Default: `"contract"`. */
  readonly messagePackCase?: PropertyCase | undefined;
  /** Opens a WebSocket at once. Such a connection has no fallback, and cannot resume. Default: `false`. */
  readonly skipNegotiation?: boolean | undefined;
  /** Resumes the same connection after losing a WebSocket, where the server allows it. Default: `true`. */
  readonly statefulReconnect?: boolean | undefined;
  /** Sent with every request, except a browser's WebSocket, which cannot have any. */
  readonly headers?: Readonly<Record<string, string>> | undefined;
  readonly query?: Readonly<Record<string, string>> | undefined;
  /** Gives a bearer token. It is called for each connection, resume and renewal. */
  readonly accessToken?: (() => string | undefined | Promise<string | undefined>) | undefined;
  /** Gives headers for the message of each call, as it is made: `traceHeaders` from `hubwire/opentelemetry`, say. */
  readonly messageHeaders?: (() => MessageHeaders | undefined) | undefined;
  /** Whether a browser sends cookies. Default: `"include"`. */
  readonly credentials?: "include" | "same-origin" | "omit" | undefined;
  /** Takes `console` or pino. Default: warnings and errors go to the console. */
  readonly logger?: Logger | undefined;
  /** The delays before each new attempt. Default: for ever, from half a second up to 30 s, with jitter. */
  readonly retry?: Retry | undefined;
  /** How long each step of connecting may take: negotiating, opening a transport, the handshake, `onConnected`. Default: 15 s. */
  readonly connectTimeoutMs?: number | undefined;
  /** How often the client pings. Default: 15 s. */
  readonly keepAliveMs?: number | undefined;
  /** How long the server may be silent. Default: 30 s. */
  readonly serverTimeoutMs?: number | undefined;
  /** How long a call waits for a connection. Default: 30 s. */
  readonly waitTimeoutMs?: number | undefined;
  /** The most calls that may wait for a connection. Default: 1,000. */
  readonly maxWaitingCalls?: number | undefined;
  /** The most items of one stream that may have arrived and not been read. Default: 100,000. */
  readonly maxBufferedItems?: number | undefined;
  /** The most bytes that may be unsent or unacknowledged. Default: 16 MiB. */
  readonly maxBufferedBytes?: number | undefined;
  /** The largest message to send. Default: what a Hubwire server says; otherwise no limit. */
  readonly maxMessageBytes?: number | undefined;
  /** The largest message to accept. Default: 64 MiB. */
  readonly maxReceiveBytes?: number | undefined;
}

const DEFAULTS = {
  autoStart: true,
  transports: TRANSPORTS,
  protocol: json,
  statefulReconnect: true,
  credentials: "include" as NonNullable<ConnectionOptions["credentials"]>,
  logger: defaultLogger,
  connectTimeoutMs: 15_000,
  keepAliveMs: 15_000,
  serverTimeoutMs: 30_000,
  waitTimeoutMs: 30_000,
  maxWaitingCalls: 1000,
  maxBufferedItems: 100_000,
  maxBufferedBytes: 2 ** 24,
  maxReceiveBytes: 2 ** 26,
};

export type Settings = ConnectionOptions & Readonly<typeof DEFAULTS>;

/** The types of the options that have no default. */
const OTHER_TYPES: Record<string, string> = {
  messagePackCase: "string",
  skipNegotiation: "boolean",
  headers: "object",
  query: "object",
  accessToken: "function",
  messageHeaders: "function",
  retry: "object or function",
  maxMessageBytes: "number",
  handlers: "object",
  onConnected: "function",
};

/** Refuses a misspelt or mistyped option, which would otherwise show only as a client that never connects. */
export function withDefaults(options: ConnectionOptions): Settings {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  for (const [name, value] of given) {
    const expected = OTHER_TYPES[name] ?? typeof DEFAULTS[name as keyof typeof DEFAULTS];
    if (name === "protocol" ? value?.decode : expected.includes(typeof value)) continue;
    const fix =
      name === "protocol" ? "messagePack, from hubwire/messagepack" : `of type ${expected}, not ${typeof value}`;
    const near = Object.keys({ ...DEFAULTS, ...OTHER_TYPES }).find(
      (key) => name.startsWith(key) || key.startsWith(name),
    );
    const unknown = `There is no option '${name}'.${near ? ` Use '${near}'.` : ""}`;
    throw localError("INVALID_OPTION", expected === "undefined" ? unknown : `${name} must be ${fix}.`);
  }
  return { ...DEFAULTS, ...Object.fromEntries(given) };
}
