import { protocolError } from "./codec.js";
import { parseJson, readText } from "./json.js";
import { missing, optional, toRecord } from "./validate.js";

export interface HandshakeRequest {
  readonly protocol: string;
  /** 2 where stateful reconnect was granted. */
  readonly version: number;
  /** Set by Hubwire's client. Other servers ignore it, and other clients never see what it turns on. */
  readonly hubwire?: number;
}

export interface HandshakeResponse {
  readonly error?: string;
  /** The wire version, from 2 on. This and the following fields are sent only to Hubwire's client. */
  readonly hubwire?: number;
  readonly uploadBufferBytes?: number;
  /** Whether connected hooks have yet to run. `CONNECTED_ID` follows if they succeed. */
  readonly connecting?: boolean;
  readonly maxMessageBytes?: number;
  readonly disconnectTimeoutMs?: number;
}

/** A handshake is JSON, whichever encoding it asks for. */
export function encodeHandshake(handshake: HandshakeRequest | HandshakeResponse): string {
  return `${JSON.stringify(handshake)}\x1e`;
}

export function decodeHandshakeResponse(frame: Uint8Array): HandshakeResponse {
  return toRecord(parseJson(readText(frame)));
}

export function decodeHandshakeRequest(frame: Uint8Array): HandshakeRequest {
  const text = readText(frame);
  const { protocol, version, hubwire } = toRecord(parseJson(text));
  optional(protocol, "protocol", "String");
  optional(version, "version", "Number");
  if (typeof protocol !== "string" || typeof version !== "number") {
    throw protocolError(`${missing(protocol === undefined ? "protocol" : "version")} Message content: ${text}`);
  }
  return { protocol, version, hubwire: typeof hubwire === "number" ? hubwire : undefined };
}
