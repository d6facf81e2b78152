import { invocation } from "../../../support/raw.js";
import { answering, inBothModes, sending, type Table } from "../exchange.js";
import { streamCall } from "../wire.js";

export const calls: Table = {
  "a result": sending(invocation("1", "Add", 1, 2)),
  "no result": sending(invocation("1", "Nothing")),
  "an event before the result": sending(invocation("1", "Tell", "hello")),
  "a target in another case": sending(invocation("1", "eCHO", "hello")),
  "no id": sending(invocation(undefined, "Tell", "hello")),
  "an empty id": sending(invocation("", "Tell", "hello")),
  "an id used again": sending(invocation("1", "Add", 1, 2), invocation("1", "Add", 3, 4)),
  headers: sending({ ...invocation("1", "Add", 1, 2), headers: { trace: "abc" } }),
  "keys in any order, and unknown ones": sending({
    arguments: [1, 2],
    x: [{}],
    target: "Add",
    invocationId: "1",
    type: 1,
  }),
  "dates, bytes, 64-bit integers and dictionaries": sending(invocation("1", "Read")),
  "a date of whole seconds": answering(1, invocation("1", "Noon")),
  "text that needs escapes": sending(invocation("1", "Echo", "\"\\/<>&'+\n\té漢")),
  "text that may be escaped": sending(invocation("1", "Echo", "\u001e\u2028😀")),
  "failures with no id": sending(
    invocation(undefined, "Missing"),
    invocation(undefined, "Add"),
    invocation(undefined, "Fail", true),
    invocation(undefined, "Count", 1),
  ),
  "an optional argument left out": answering(1, invocation("1", "Greet", "Ann")),
  "null for a string": answering(1, invocation("1", "Echo", null)),
  ...inBothModes("an unknown method", sending(invocation("1", "Missing"))),
  ...inBothModes("too few arguments", sending(invocation("1", "add", 1))),
  ...inBothModes("too many arguments", sending(invocation("1", "Add", 1, 2, 3))),
  ...inBothModes("an argument of the wrong type", sending(invocation("1", "Add", 1, "two"))),
  ...inBothModes("a HubException", sending(invocation("1", "fail", true))),
  ...inBothModes("any other exception", sending(invocation("1", "Fail", false))),
  ...inBothModes("a stream called as a method", answering(1, invocation("1", "count", 1))),
  ...inBothModes("a method called as a stream", answering(1, streamCall("1", "add", 1, 2))),
  "an empty target": sending(invocation("1", "")),
  "a result that cannot be encoded": answering(1, invocation("1", "Cycle")),
  "a cancel behind a waiting call": {
    profile: "brief",
    async run(t) {
      const socket = await t.client();
      await socket.send(streamCall("1", "Idle")).read();
      await socket.send(invocation("2", "Hang")).read();
      await socket.send(invocation("3", "Nothing"), { type: 5, invocationId: "1" }).readWithin(2);
    },
  },
  "a cancel of a plain call": {
    profile: "brief",
    run: async (t) => {
      const socket = await t.client();
      await socket.send(invocation("1", "Hang")).read();
      await socket.send({ type: 5, invocationId: "1" }).readWithin(2);
    },
  },
};
