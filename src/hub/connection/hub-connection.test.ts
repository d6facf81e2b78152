import { contract, method, typed } from "hubwire";
import { type Disconnect, implement, type ServerOptions } from "hubwire/server";
import { expect, test } from "vitest";
import { AsyncQueue } from "../../../test/support/async.js";
import { invocation, RS, rawClient, rawSocket, record } from "../../../test/support/raw.js";
import { serve } from "../../../test/support/serve.js";

const room = contract("Room", {
  server: { echo: method({ args: [typed()], returns: typed() }), kick: method(), forget: method() },
  client: { confirm: method({ returns: typed() }) },
});

async function start(options?: ServerOptions) {
  const ends = new AsyncQueue<Disconnect>();
  const hub = implement(
    room,
    {
      echo: (_call, value) => value,
      kick: (call) => call.connection.close("Be kind."),
      forget: (call) => void call.clients.caller.confirm(),
    },
    {
      onConnected: (call) => call.groups.add(call.connection.id, "lobby"),
      onDisconnected: (_call, disconnect) => ends.put(disconnect),
    },
  );
  return { ...(await serve(hub, options)), ends };
}

test.each([
  ["not JSON", `{nope${RS}`, "Error reading JSON."],
  ["not UTF-8", Buffer.from([0x22, 0xff, 0x22, 0x1e]), "It is not UTF-8."],
  ["missing a key", record({ type: 1, arguments: [] }), "Missing required property 'target'."],
  [
    "oversized",
    record(invocation("1", "echo", "x".repeat(32_768))),
    "32768B was exceeded. Send it as a stream, or raise maxMessageBytes.",
  ],
  ["oversized and never finished", "x".repeat(40_000), "32768B was exceeded"],
  ["in an oversized frame", "x".repeat(200_000), "100000-byte limit. Send less at once, or raise maxFrameBytes."],
])("a message that is %s closes that one connection with the reason", async (_name, data, reason) => {
  const { url, ends } = await start({ maxFrameBytes: 100_000 });
  const [bad, good] = [await rawClient(url), await rawClient(url)];
  bad.ws.send(data);
  expect(await bad.next()).toEqual({ type: 7, error: expect.stringContaining(reason), allowReconnect: true });
  await bad.closed;
  expect(await ends.take()).toMatchObject({ reason: "error", error: { message: expect.stringContaining(reason) } });
  good.send(invocation("1", "echo", "fine"));
  expect((await good.next()).result).toBe("fine");
});

test("frames mean nothing: a call may follow the handshake at once, and be cut inside a character", async () => {
  const { url } = await start();
  const raw = await rawSocket(url);
  const bytes = Buffer.from(record({ protocol: "JSON", version: 1 }) + record(invocation("1", "echo", "🙂")));
  raw.ws.send(bytes.subarray(0, -6), { binary: false });
  raw.ws.send(bytes.subarray(-6), { binary: false });
  expect([await raw.next(), await raw.next()]).toEqual([{}, { type: 3, invocationId: "1", result: "🙂" }]);
});

test.each([
  [record({ protocol: "xml", version: 1 }), "The protocol 'xml' is not supported."],
  [record({ protocol: "json", version: 3 }), "The server does not support version 3 of the 'json' protocol."],
  [record({ protocol: "json" }), "Missing required property 'version'."],
  ["{", "Handshake was canceled."],
])("a failed handshake is answered, and no hook runs: %s", async (data, reason) => {
  const { url, server } = await start({ handshakeTimeoutMs: 200 });
  const raw = await rawSocket(url);
  raw.ws.send(data);
  expect(await raw.next()).toEqual({ error: expect.stringContaining(reason) });
  expect(await raw.closed).toBe(1000);
  expect(server.stats().groups).toBe(0);
});

test("the disconnected hook is told why, and which groups were left", async () => {
  const { url, ends, server } = await start();
  (await rawClient(url)).ws.close();
  expect(await ends.take()).toEqual({ reason: "closed", error: undefined, groups: ["lobby"] });
  (await rawClient(url)).ws.terminate();
  expect(await ends.take()).toMatchObject({ reason: "lost" });

  const rude = await rawClient(url);
  expect(await server.hub(room).groups.members("lobby")).toEqual([
    { connectionId: expect.any(String), userId: undefined },
  ]);
  rude.send(invocation("1", "kick"));
  expect(await rude.next()).toEqual({ type: 7, error: "Be kind." });
  expect(await ends.take()).toMatchObject({ reason: "kicked", error: { message: "Be kind." } });

  const last = await rawClient(url);
  await server.close();
  expect(await last.next()).toEqual({ type: 7, allowReconnect: true });
  expect(await ends.take()).toMatchObject({ reason: "shutdown" });
  expect(await server.hub(room).groups.members("lobby")).toEqual([]);
});

test("a result that nobody awaits cannot end the process when its client leaves", async () => {
  const { url, log } = await start();
  const raw = await rawClient(url);
  raw.send(invocation("1", "forget"));
  await raw.next();
  raw.ws.terminate();
  await expect
    .poll(() => log.at("debug").map(({ message }) => message))
    .toContain("'confirm' got no result from a client.");
});

test("one client cannot answer for another", async () => {
  const { url, server } = await start();
  const [asked, other] = [await rawClient(url), await rawClient(url)];
  const [{ connectionId }] = await server.hub(room).groups.members("lobby");
  const answer = server.hub(room).clients.client(connectionId).confirm();
  const { invocationId } = await asked.next();
  other.send({ type: 3, invocationId, result: "forged" }, invocation("1", "echo", 1));
  await other.next();
  asked.send({ type: 3, invocationId, result: "true" });
  expect(await answer).toBe("true");
  await expect(server.hub(room).clients.client("nobody").confirm()).rejects.toMatchObject({
    code: "NO_SUCH_CONNECTION",
  });
});
