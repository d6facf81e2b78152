import { dynamic } from "hubwire";
import { implement } from "hubwire/server";
import { expect, test } from "vitest";
import { invocation, rawClient, record } from "../../../test/support/raw.js";
import { serve } from "../../../test/support/serve.js";
import { OutgoingMessage } from "../outbound/outgoing-message.js";

test("a handler sees the bytes of its call, and a message that it returns is the whole answer", async () => {
  const hub = implement(dynamic("Passing"), {
    receive({ invocation: sent }) {
      const error = Buffer.from(sent!.received!.frame).toString();
      return new OutgoingMessage({ type: 3, invocationId: sent!.invocationId!, error });
    },
  });
  const client = await rawClient((await serve(hub)).url);
  client.send(invocation("7", "any", 1));
  expect(await client.next()).toEqual({ type: 3, invocationId: "7", error: record(invocation("7", "any", 1)) });
});

test("a small call does not keep the large frame that it came in", async () => {
  const hub = implement(dynamic("Passing"), {
    receive: (call) => call.invocation!.received!.frame.buffer.byteLength,
  });
  const client = await rawClient((await serve(hub)).url);
  client.send(...Array(50).fill({ type: 6, padding: "x".repeat(20_000) }), invocation("1", "any"));
  expect((await client.next()).result).toBeLessThan(100_000);
});
