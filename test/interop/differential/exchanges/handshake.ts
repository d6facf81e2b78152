import { invocation, RS, record } from "../../../support/raw.js";
import { inBothModes, type Script, type Table } from "../exchange.js";
import { JSON_HANDSHAKE, PACKED_HANDSHAKE, PING, packed, type Sendable } from "../wire.js";

/** Reads the answer and, after a refusal, how the socket closes. */
const greeting =
  (handshake: Sendable): Script =>
  async (t) => {
    const socket = (await t.socket()).send(handshake);
    if ((await socket.read()).includes("error")) await socket.readToEnd();
  };

export const handshake: Table = {
  JSON: greeting(JSON_HANDSHAKE),
  "JSON, in a binary frame": greeting(Buffer.from(record(JSON_HANDSHAKE))),
  MessagePack: greeting(PACKED_HANDSHAKE),
  "a protocol in capitals": greeting({ protocol: "JSON", version: 1 }),
  "unknown keys, in any order": greeting({ extra: { nested: [1] }, version: 1, protocol: "json" }),
  "white space": greeting(` {\n"protocol" : "json", "version" : 1 } ${RS}`),
  "version 0": greeting({ protocol: "json", version: 0 }),
  "version 2": greeting({ protocol: "json", version: 2 }),
  "version 3": greeting({ protocol: "json", version: 3 }),
  "version 3 of MessagePack": greeting({ protocol: "MessagePack", version: 3 }),
  "a negative version": greeting({ protocol: "json", version: -1 }),
  "an unknown protocol": greeting({ protocol: "xml", version: 1 }),
  "an empty protocol": greeting({ protocol: "", version: 1 }),
  "too large": greeting({ ...JSON_HANDSHAKE, padding: "x".repeat(40_000) }),
  ...inBothModes("no protocol", greeting({ version: 1 })),
  ...inBothModes("no version", greeting({ protocol: "json" })),
  ...inBothModes("a message in its place", greeting(PING)),
  ...inBothModes("a protocol that is a number", greeting({ protocol: 1, version: 1 })),
  ...inBothModes("a version that is a string", greeting({ protocol: "json", version: "1" })),
  ...inBothModes("an array", greeting([])),
  ...inBothModes("not JSON", greeting(`hello${RS}`)),
  "with a call in the same frame": async (t) =>
    (await t.socket()).send(record(JSON_HANDSHAKE) + record(invocation("1", "Add", 1, 2))).read(2),
  "with a MessagePack call in the same frame": async (t) =>
    (await t.socket())
      .send(Buffer.concat([Buffer.from(record(PACKED_HANDSHAKE)), packed([1, {}, "1", "Add", [1, 2]])]))
      .read(2),
  "a character at a time": async (t) => (await t.socket()).send(...record(JSON_HANDSHAKE)).read(),
};
