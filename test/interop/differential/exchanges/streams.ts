import { invocation } from "../../../support/raw.js";
import { answering, inBothModes, type Script, sending, type Table } from "../exchange.js";
import { streamCall } from "../wire.js";

const sum = (...streamIds: string[]) => ({ ...invocation("1", "Sum"), streamIds });
const item = (value: unknown) => ({ type: 2, invocationId: "up", item: value });
const done = (error?: string) => ({ type: 3, invocationId: "up", error });

/** Sends a message while stream 1 is open, and reads its answer. */
const whileStreaming =
  (message: object): Script =>
  async (t) => {
    const socket = await t.client();
    await socket.send(streamCall("1", "Idle")).read();
    await socket.send(message).read();
  };

export const streams: Table = {
  "items, then a completion": answering(3, streamCall("1", "Count", 2)),
  "no items": answering(1, streamCall("1", "Count", 0)),
  "an unknown method": answering(1, streamCall("1", "Missing")),
  "a cancel": whileStreaming({ type: 5, invocationId: "1" }),
  "a call beside an open stream": whileStreaming(invocation("2", "Add", 1, 2)),
  "a stream with the id of an open one": whileStreaming(streamCall("1", "Count", 0)),
  "a call with the id of an open stream": whileStreaming(invocation("1", "Add", 1, 2)),
  "a cancel, an item and a completion for unknown ids": sending({ type: 5, invocationId: "9" }, item(1), done()),
  ...inBothModes("a HubException after an item", answering(2, streamCall("1", "CountThenFail", true))),
  ...inBothModes("any other exception after an item", answering(2, streamCall("1", "CountThenFail", false))),
  ...inBothModes("null for a stream", answering(1, streamCall("1", "NoStream"))),
  "257 at once": async (t) => {
    const socket = await t.client();
    for (let id = 1; id <= 256; id++) socket.send(streamCall(`${id}`, "Idle"));
    for (let id = 1; id <= 256; id++) await socket.skip();
    await socket.send(streamCall("257", "Idle")).read();
  },
  "an upload": answering(1, sum("up"), item(1), item(2), done()),
  "an empty upload": answering(1, sum("up"), done()),
  "an upload that ends with a result": answering(1, sum("up"), item(1), { ...done(), result: 5 }),
  ...inBothModes("an upload that ends with an error", answering(1, sum("up"), item(1), done("Gave up."))),
  ...inBothModes("an uploaded item of the wrong type", answering(1, sum("up"), item("one"), done())),
  ...inBothModes("an upload left out", answering(1, sum())),
  "an upload too many": answering(1, sum("up", "other")),
  "an upload to a method that takes none": answering(1, { ...invocation("1", "Nothing"), streamIds: ["up"] }),
};
