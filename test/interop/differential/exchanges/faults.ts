import { invocation, RS, record } from "../../../support/raw.js";
import { detailed, inBothModes, sending, type Table } from "../exchange.js";
import { PING } from "../wire.js";

const add = invocation("1", "Add", 1, 2);

/** A call of exactly this many bytes, with its separator. */
const sized = (bytes: number) => ({ ...add, padding: "x".repeat(bytes - record({ ...add, padding: "" }).length) });
const nested = (depth: number) => ({ ...add, padding: JSON.parse("[".repeat(depth - 1) + "]".repeat(depth - 1)) });

export const framing: Table = {
  "several messages in a frame": sending(record(add) + record(PING) + record(invocation("2", "Add", 3, 4))),
  "a byte to a frame": sending(
    ...Array.from(Buffer.from(record(invocation("1", "Echo", "é漢"))), (b) => Uint8Array.of(b)),
  ),
  "a separator in the next frame": sending(JSON.stringify(add), RS),
  "empty frames": sending("", add, new Uint8Array(0)),
  "a frame in fragments": async (t) => {
    const socket = await t.client();
    socket.ws.send(record(add).slice(0, 9), { fin: false });
    await socket.send(record(add).slice(9)).read();
  },
  "white space around a message": sending(`\r\n ${JSON.stringify(add)}\n${RS}`),
  "a frame over the limit, of messages under it": sending(record(sized(20_000)).repeat(3)),
  "a message at the size limit": sending(sized(32_768)),
  "a message at the depth limit": sending(nested(64)),
  "a ping with other keys": sending({ ...PING, extra: 1 }),
  // The ping arms the client timeout, which ends the exchange if the server has stopped reading.
  "an unknown type": { profile: "brief", run: sending(PING, { type: 99 }) },
  "an Ack without stateful reconnect": sending({ type: 8, sequenceId: 1 }),
  "a Sequence without stateful reconnect": sending({ type: 9, sequenceId: 5 }),
};

export const faults: Table = {
  ...inBothModes("a message one byte over the limit", sending(sized(32_769))),
  ...inBothModes("not JSON", sending(`hello${RS}`)),
  ...inBothModes("no type", sending({})),
  "a message that never ends": detailed(sending("x".repeat(40_000))),
  "a message over the depth limit": detailed(sending(nested(65))),
  "only a separator": detailed(sending(RS)),
  "JSON that breaks off": detailed(sending(`{"type":1${RS}`)),
  "text after the object": detailed(sending(`${JSON.stringify(add)}x${RS}`)),
  "an array": detailed(sending([])),
  "a number": detailed(sending(`5${RS}`)),
  null: detailed(sending(`null${RS}`)),
  true: detailed(sending(`true${RS}`)),
  "a key in another case": detailed(sending({ Type: 6 })),
  "a type that is a string": detailed(sending({ type: "1" })),
  "a type that is null": detailed(sending({ type: null })),
  "a type that is a fraction": detailed(sending({ type: 1.5 })),
  "no target": detailed(sending({ ...add, target: undefined })),
  "no arguments": detailed(sending({ ...add, arguments: undefined })),
  "neither target nor arguments": detailed(sending({ type: 1 })),
  "a target that is a number": detailed(sending({ ...add, target: 5 })),
  "a target that is null": detailed(sending({ ...add, target: null })),
  "arguments that are an object": detailed(sending({ ...add, arguments: {} })),
  "arguments that are null": detailed(sending({ ...add, arguments: null })),
  "an id that is a number": detailed(sending({ ...add, invocationId: 1 })),
  "an id that is null": detailed(sending({ ...add, invocationId: null })),
  "headers that are an array": detailed(sending({ ...add, headers: [] })),
  "headers that are null": detailed(sending({ ...add, headers: null })),
  "a header that is a number": detailed(sending({ ...add, headers: { a: 1 } })),
  "stream ids that are a string": detailed(sending({ ...add, streamIds: "up" })),
  "stream ids that are null": detailed(sending({ ...add, streamIds: null })),
  "a stream with no id": detailed(sending({ type: 4, target: "Count", arguments: [1] })),
  "an item with no id": detailed(sending({ type: 2, item: 1 })),
  "an item with no value": detailed(sending({ type: 2, invocationId: "9" })),
  "a completion with no id": detailed(sending({ type: 3 })),
  "a completion with an error and a result": detailed(sending({ type: 3, invocationId: "9", error: "No.", result: 1 })),
  "an error that is a number": detailed(sending({ type: 3, invocationId: "9", error: 1 })),
  "an error that is null": detailed(sending({ type: 3, invocationId: "9", error: null })),
  "a cancel with no id": detailed(sending({ type: 5 })),
  "a cancel with an empty id": detailed(sending({ type: 5, invocationId: "" })),
  "an allowReconnect that is a string": detailed(sending({ type: 7, allowReconnect: "yes" })),
  "an Ack with no number": detailed(sending({ type: 8 })),
  "an Ack whose number is a string": detailed(sending({ type: 8, sequenceId: "1" })),
};
