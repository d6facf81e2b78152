import { createHmac } from "node:crypto";
import { expect, test } from "vitest";
import { range, take } from "../../support/async.js";
import { invocation, record } from "../../support/raw.js";
import { gateway, type Hook, KEY, upstream, V1 } from "./back-end.js";

const accept = ({ response }: Hook) => response.end();

async function hooked(answer?: (hook: Hook) => unknown, categoryPattern = "*", options = {}) {
  const { urlTemplate, hooks } = await upstream(answer);
  return { hooks, ...(await gateway({ upstreams: [{ urlTemplate, categoryPattern }], ...options })) };
}

test("a connection's events are signed and described, with no secret of the client's", async () => {
  const { connect, hooks, rest } = await hooked(accept);
  const client = await connect("ann", { claims: { role: ["admin", "ops"], age: 7 }, query: "&room=a%20b" });
  const connected = await hooks.take();
  expect([connected.url, String(connected.body)]).toEqual(["/chat/connections/connected", '{"type":10}']);
  expect(connected.headers).toMatchObject({
    "x-asrs-connection-id": client.id,
    "x-asrs-hub": "chat",
    "x-asrs-category": "connections",
    "x-asrs-event": "connected",
    "x-asrs-signature": `sha256=${createHmac("sha256", KEY).update(client.id).digest("hex")}`,
    "x-asrs-user-id": "ann",
    "x-asrs-user-claims": "nameid: ann, role: admin, role: ops, age: 7",
    "x-asrs-client-query": "?hub=chat&room=a+b",
  });
  await rest("DELETE", `${V1}/connections/${client.id}?reason=Bye`);
  expect(JSON.parse(String((await hooks.take()).body))).toEqual({ type: 11, error: "Bye" });
});

test("one connection's events come one at a time and in order, even after it has left", async () => {
  let open = 0;
  let most = 0;
  const { connect, hooks } = await hooked(({ response }) => {
    most = Math.max(most, ++open);
    setImmediate(() => response.end("", () => open--));
  });
  const client = await connect();
  const names = range(20).map((n) => `m${n}`);
  client.send(...names.map((name) => invocation(undefined, name)), { type: 7 });
  const all = await take(hooks, 22);
  expect(all.map(({ headers }) => headers["x-asrs-event"])).toEqual(["connected", ...names, "disconnected"]);
  expect([most, String(all[21].body), all[0].headers["x-asrs-user-id"]]).toEqual([1, '{"type":11}', undefined]);
});

test("a slow upstream call holds up no other connection", async () => {
  const { connect, hooks } = await hooked(undefined, "messages");
  const [slow, quick] = [await connect(), await connect()];
  slow.send(invocation("1", "slow"));
  const held = await hooks.take();
  quick.send(invocation("1", "quick"));
  accept(await hooks.take());
  expect(await quick.next()).toEqual({ type: 3, invocationId: "1" });
  accept(held);
});

test("users' text stays text in headers and in the URL", async () => {
  const { connect, hooks } = await hooked(accept, "messages");
  const user = " é😀\r\nX-Evil: 1%0A\0 ";
  const name = "../a?b#c\r\n名{hub}$&";
  const client = await connect(user, { claims: { nameid: undefined, "asrs.s.uid": user, "a: b": "x, role: admin" } });
  client.send(invocation("1", name), invocation("2", "\ud800"), invocation("3", ".."));
  const { url, headers } = await hooks.take();
  expect(url).toBe(`/chat/messages/${encodeURIComponent(name)}`);
  expect(decodeURIComponent(headers["x-asrs-event"] as string)).toBe(name);
  expect(decodeURIComponent(headers["x-asrs-user-id"] as string)).toBe(user);
  expect(headers["x-asrs-user-claims"]).toBe("a:%20b: x%2C role: admin");
  expect(headers).not.toHaveProperty("x-evil");
  expect((await hooks.take()).url).toBe("/chat/messages/%EF%BF%BD");
  const errors = (await take(client.messages, 3)).flatMap(({ invocationId, error }) => (error ? [invocationId] : []));
  expect(errors).toEqual(["3"]);
});

test("the first upstream that matches gets the event", async () => {
  const { url, hooks } = await upstream(accept);
  const { connect } = await gateway({
    upstreams: [
      { urlTemplate: `${url}/game`, hubPattern: "game" },
      { urlTemplate: `${url}/talk?e={event}`, hubPattern: "lobby, Chat", eventPattern: "say,shout" },
      { urlTemplate: `${url}/rest`, categoryPattern: "messages", eventPattern: "say,join" },
    ],
  });
  const client = await connect();
  client.send(invocation("1", "other"), invocation("2", "Say"), invocation("3", "join"));
  expect((await client.next()).error).toBe("Invocation failed, no upstream takes this method");
  expect((await take(hooks, 2)).map((hook) => hook.url)).toEqual(["/talk?e=Say", "/rest"]);
});

const NOT_FRAMED = "Invocation failed, the upstream's reply is not a framed json Completion of this call";

test.each<[string, (hook: Hook) => unknown, string | undefined]>([
  ["204", ({ response }) => response.writeHead(204).end(), undefined],
  ["an error of its own", ({ response }) => response.end(record({ type: 3, invocationId: "1", error: "No." })), "No."],
  ["500", ({ response }) => response.writeHead(500).end("secret"), "Invocation failed, status code 500"],
  [
    "a redirect",
    ({ response }) => response.writeHead(307, { location: "/b" }).end(),
    "Invocation failed, status code 307",
  ],
  ["no separator", ({ response }) => response.end('{"type":3,"invocationId":"1"}'), NOT_FRAMED],
  ["another call's answer", ({ response }) => response.end(record({ type: 3, invocationId: "9" })), NOT_FRAMED],
  ["a Close", ({ response }) => response.end(record({ type: 7 })), NOT_FRAMED],
  ["a broken socket", ({ response }) => response.destroy(), "Invocation failed, the upstream could not be reached"],
  [
    "too much",
    ({ response }) => response.write(Buffer.alloc(2 ** 24 + 1)),
    "Invocation failed, the upstream's reply is over 16777216 bytes",
  ],
])("an upstream that answers with %s ends that call only", async (_, answer, error) => {
  const { connect, hooks } = await hooked((hook) => (hook.url.endsWith("first") ? answer : accept)(hook), "messages");
  const client = await connect();
  client.send(invocation("1", "first"), invocation("2", "second"));
  expect(await take(client.messages, 2)).toEqual([
    { type: 3, invocationId: "1", error },
    { type: 3, invocationId: "2" },
  ]);
  expect((await take(hooks, 2)).map(({ url }) => url)).toEqual(["/chat/messages/first", "/chat/messages/second"]);
});

test("an upstream that never answers times out, and what no client can be told is logged", async () => {
  const { connect, logs } = await hooked(undefined, "*", { upstreamTimeoutMs: 20 });
  const client = await connect();
  client.send(invocation(undefined, "tell"), invocation("1", "ask"));
  expect((await client.next()).error).toBe("Invocation failed, the upstream did not answer within 20 ms");
  expect(logs.map((line) => /"event":"(\w+)"/.exec(line)?.[1])).toEqual(["connected", "tell", "ask"]);
});

test("streams are refused in both directions", async () => {
  const client = await (await hooked(accept)).connect();
  client.send({ ...invocation("1", "down"), type: 4 }, { ...invocation("2", "up"), streamIds: ["0"] });
  for (const { error } of await take(client.messages, 2)) expect(error).toContain("The gateway carries no streams.");
});

test("with no upstream, a client that sends is closed", async () => {
  const client = await (await gateway()).connect();
  client.send(invocation("1", "say"));
  expect(await client.next()).toEqual({ type: 7, error: expect.stringContaining("no upstream") });
});

test("closing tells clients to reconnect, and the upstream that they have gone", async () => {
  const { connect, close, hooks, logs } = await hooked(accept);
  const client = await connect();
  await close();
  expect(await client.next()).toEqual({ type: 7, allowReconnect: true });
  expect((await take(hooks, 2)).map(({ headers }) => headers["x-asrs-event"])).toEqual(["connected", "disconnected"]);
  expect(logs).toEqual([]);
});
