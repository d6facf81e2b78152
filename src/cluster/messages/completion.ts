import { deserialize, serialize } from "node:v8";
import type { Completion } from "../../protocol/messages.js";

/** Keeps dates, bytes and 64-bit integers, so that the server that asked validates what the client really sent. */
export function packCompletion({ exact, received: _, ...completion }: Completion): Uint8Array {
  return serialize([completion, exact?.()]);
}

export function unpackCompletion(bytes: Uint8Array): Completion {
  const [completion, exact] = deserialize(bytes) as [Completion, unknown];
  return exact === undefined ? completion : { ...completion, exact: () => exact };
}
