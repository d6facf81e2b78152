import { allocate, decodeUtf8, encodeUtf8, viewOf } from "../../../util/bytes.js";

/** Its body is a JSON object: the id of the server that it is `from`, and whatever describes the request. */
export const OPEN = 1;
export const DATA = 2;
/** The receiver has room for this many more bytes. */
export const CREDIT = 3;
export const PING = 4;
/** No more data will follow. */
export const END = 5;
/** The sender has closed the tunnel. */
export const CLOSE = 6;

export interface TunnelFrame {
  readonly kind: number;
  /** 22 characters. */
  readonly tunnel: string;
  /** Each end counts its frames from 0, since a broker does not say when it drops one. */
  readonly number: number;
  readonly body: Uint8Array;
}

const TUNNEL_AT = 5;
const BODY_AT = TUNNEL_AT + 22;

export function encodeFrame({ kind, tunnel, number, body }: TunnelFrame): Uint8Array {
  const data = allocate(BODY_AT + body.length);
  data[0] = kind;
  viewOf(data).setUint32(1, number);
  data.set(encodeUtf8(tunnel), TUNNEL_AT);
  data.set(body, BODY_AT);
  return data;
}

export function decodeFrame(data: Uint8Array): TunnelFrame {
  const tunnel = decodeUtf8(data.subarray(TUNNEL_AT, BODY_AT));
  return { kind: data[0] ?? 0, number: viewOf(data).getUint32(1), tunnel, body: data.subarray(BODY_AT) };
}
