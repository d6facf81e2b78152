import { detailed, inBothModes, type Script, sendingPacked, type Table } from "../exchange.js";
import { PACKED_HANDSHAKE, packed } from "../wire.js";

const call = (target: string, ...args: unknown[]) => [1, {}, "1", target, args, []];

const answering =
  (count: number, ...messages: unknown[][]): Script =>
  async (t) =>
    (await t.client("/hub", PACKED_HANDSHAKE)).send(...messages.map(packed)).read(count);

export const messagePack: Table = {
  "a result": sendingPacked(call("Add", 1, 2)),
  "no result": sendingPacked(call("Nothing")),
  "an event": sendingPacked(call("Tell", "é")),
  "integers of each width": sendingPacked(
    ...[127, 128, 256, 65_536, -32, -33, -129, -32_769].map((n) => [1, {}, `${n}`, "Add", [n, 0]]),
  ),
  "length prefixes of two and three bytes": sendingPacked(call("Echo", "x".repeat(200)), [
    1,
    {},
    "2",
    "Echo",
    ["x".repeat(20_000)],
  ]),
  "dates, bytes, 64-bit integers and dictionaries": sendingPacked(call("Read")),
  "a nil id and an empty one": sendingPacked([1, {}, null, "Tell", ["a"]], [1, {}, "", "Tell", ["b"]]),
  headers: sendingPacked([1, { trace: "abc" }, "1", "Add", [1, 2]]),
  "elements from the future": sendingPacked([...call("Add", 1, 2), "more"], [6, "more"]),
  "a byte to a frame": sendingPacked(
    ...Array.from(packed(call("Echo", "x".repeat(130))), (byte) => Uint8Array.of(byte)),
  ),
  "a HubException": sendingPacked(call("Fail", true)),
  "a failure, with the target in another case": sendingPacked(call("fail", false)),
  "an unknown method": sendingPacked(call("Missing")),
  "too few arguments": detailed(sendingPacked(call("Add", 1))),
  "a stream": answering(3, [4, {}, "1", "Count", [2], []]),
  "an upload": answering(1, [1, {}, "1", "Sum", [], ["up"]], [2, {}, "up", 5], [3, {}, "up", 2]),
  "closed by the server": answering(2, [1, {}, null, "Abort", []]),
  "closed by the client, in two elements": answering(2, [7, null]),
  "a ping from the server": { profile: "brief", run: answering(1) },
  "an unknown type": {
    profile: "brief",
    async run(t) {
      const socket = await t.client("/hub", PACKED_HANDSHAKE);
      socket.ignored = /^binary <02><91><06>$/;
      await socket.send(...[[6], [99], call("Add", 1, 2)].map(packed)).read();
    },
  },
  ...inBothModes("an unknown kind of completion", sendingPacked([3, {}, "9", 4])),
  "too large": detailed(sendingPacked(call("Echo", "x".repeat(40_000)))),
  "a length prefix of six bytes": detailed(sendingPacked(Uint8Array.of(0x80, 0x80, 0x80, 0x80, 0x80, 1))),
  "a length of zero": detailed(sendingPacked(Uint8Array.of(0))),
  "a map for a message": detailed(sendingPacked(packed({ type: 6 }))),
  "a type that is a string": detailed(sendingPacked(["1"])),
  "nil for headers": detailed(sendingPacked([1, null, "1", "Add", [1, 2]])),
  "nil for stream ids": detailed(sendingPacked([1, {}, "1", "Add", [1, 2], null])),
  "an error that is a number": detailed(sendingPacked([3, {}, "9", 1, 5])),
  "an allowReconnect that is a string": detailed(sendingPacked([7, null, "yes"])),
  "an Ack whose number is a string": detailed(sendingPacked([8, "1"])),
  "an id that is a number": detailed(sendingPacked([1, {}, 1, "Add", [1, 2]])),
  "a target that is a number": detailed(sendingPacked([1, {}, "1", 5, []])),
};
