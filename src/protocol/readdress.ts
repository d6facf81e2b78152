import { concat, encodeUtf8 } from "../util/bytes.js";
import type { Codec } from "./codec.js";
import { json } from "./json.js";
import { messagePack, withLength } from "./messagepack.js";
import { STREAM_ITEM } from "./messages.js";

/** Turns an encoded stream item into the same item of another stream, without encoding its value again. */
export function readdress(
  codec: Pick<Codec, "encode">,
  encoded: Uint8Array,
  from: string,
  to: string,
): Uint8Array | undefined {
  const empty = (invocationId: string) => codec.encode({ type: STREAM_ITEM, invocationId, item: null });
  if (codec === json) {
    const head = (id: string) => encodeUtf8((empty(id) as string).slice(0, -"null}\x1e".length));
    return concat([head(to), encoded.subarray(head(from).length)]);
  }
  if (codec !== messagePack) return undefined;
  const body = (frame: Uint8Array) => frame.subarray(frame.findIndex((byte) => byte < 0x80) + 1);
  const head = (id: string) => body(empty(id) as Uint8Array).subarray(0, -1);
  return withLength(concat([head(to), body(encoded).subarray(head(from).length)]));
}
