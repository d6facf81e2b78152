import type { MountedHub } from "../../hub/mounted-hub.js";
import type { Encoder } from "../../hub/outbound/outgoing-message.js";
import { layOutJson, stringify } from "../../protocol/json.js";
import { objectOf } from "../../protocol/json-text.js";
import { INVOCATION, payloadOf } from "../../protocol/messages.js";

const encoders = new WeakMap<MountedHub, Encoder>();

/** Encodes an event as a whole message, since all clients get the same. For an item or a result, only its value. */
export function encoderOf(hub: MountedHub): Encoder {
  const { name, prefix } = hub;
  const encoder = encoders.get(hub) ?? {
    name: "classic",
    binary: false,
    listsMessages: true,
    encode(message, layout) {
      const value = stringify(layOutJson(payloadOf(message), layout) ?? null) ?? "null";
      if (message.type !== INVOCATION) return value;
      const method = message.target.startsWith(prefix) ? message.target.slice(prefix.length) : message.target;
      return objectOf({ H: JSON.stringify(name), M: JSON.stringify(method), A: value });
    },
  };
  encoders.set(hub, encoder);
  return encoder;
}
