import type { IncomingHttpHeaders } from "node:http";

export const OPEN = 1;
export const DATA = 2;
/** The receiver has room for this many more bytes. */
export const CREDIT = 3;
export const PING = 4;
/** No more data will follow. */
export const END = 5;
/** The sender has let go of the tunnel. */
export const CLOSE = 6;

export interface Frame {
  readonly kind: number;
  /** From `randomId`. */
  readonly tunnel: string;
  /** Each end counts its frames from 0, since Redis does not say when it drops one. */
  readonly number: number;
  readonly body: Buffer;
}

/** The body of `OPEN`: the request as it arrived. */
export interface Opening {
  readonly from: string;
  readonly upgrade: boolean;
  readonly method: string | undefined;
  readonly url: string | undefined;
  readonly headers: IncomingHttpHeaders;
  readonly rawHeaders: string[];
  readonly remoteAddress: string | undefined;
  readonly encrypted: boolean;
  /** A parser has read the body, and kept no bytes. */
  readonly spent: boolean;
}

const TUNNEL_AT = 5;
const BODY_AT = TUNNEL_AT + 22;

export function encodeFrame({ kind, tunnel, number, body }: Frame): Buffer {
  const data = Buffer.allocUnsafe(BODY_AT + body.length);
  data[0] = kind;
  data.writeUInt32BE(number, 1);
  data.write(tunnel, TUNNEL_AT, "latin1");
  body.copy(data, BODY_AT);
  return data;
}

export function decodeFrame(data: Buffer): Frame {
  const tunnel = data.toString("latin1", TUNNEL_AT, BODY_AT);
  return { kind: data.readUInt8(0), number: data.readUInt32BE(1), tunnel, body: data.subarray(BODY_AT) };
}
