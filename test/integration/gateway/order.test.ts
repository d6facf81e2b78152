import { expect, onTestFinished, test } from "vitest";
import { Upstreams } from "../../../src/fronts/gateway/upstream.js";
import { Webhooks } from "../../../src/fronts/gateway/webhooks.js";
import type { Call, Disconnect } from "../../../src/hub/types.js";
import { json } from "../../../src/protocol/json.js";
import { KEY, sign, upstream } from "./back-end.js";

// With no server, which would take 5 s to report the end of a connection whose calls are still waiting.
test("a call that starts after its connection has ended is still posted before disconnected", async () => {
  const { urlTemplate, hooks } = await upstream(({ response }) => response.end());
  const upstreams = new Upstreams([{ urlTemplate }], 30_000);
  onTestFinished(() => upstreams.close());
  const webhooks = new Webhooks(upstreams, KEY, console);
  const connection = { id: "c", headers: {}, query: new URLSearchParams({ access_token: sign({}) }) };
  const received = { codec: json, frame: Buffer.from("{}\x1e") };
  const call = (target: string) =>
    ({ connection, hubName: "chat", invocation: { type: 1, target, received } }) as unknown as Call;

  await Promise.all([
    webhooks.called(call("first")),
    webhooks.disconnected(call(""), { reason: "closed" } as Disconnect),
    webhooks.called(call("late")),
  ]);
  for (const event of ["messages/first", "messages/late", "connections/disconnected"])
    expect((await hooks.take()).url).toBe(`/chat/${event}`);
});
