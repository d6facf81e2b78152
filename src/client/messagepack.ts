import type { Protocol } from "../protocol/codec.js";
import { messagePack as codec } from "../protocol/messagepack.js";

/** For a client's `protocol` option. It is a separate entry so that a page that uses JSON does not load it. */
export const messagePack: Protocol = codec;
