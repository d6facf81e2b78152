import { contract, dynamic, event, HubError, liveDocument, method, stream, subscription, upload } from "hubwire";
import { callerState } from "hubwire/classic";
import { type Disconnect, implement, type ServerOptions } from "hubwire/server";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { AsyncQueue, deferred, range, take } from "../../../test/support/async.js";
import { CLASSIC_TRANSPORTS, RawClassic, serveBoth } from "../../../test/support/classic-raw.js";
import { open } from "../../../test/support/serve.js";
import type { ClassicOptions } from "./options.js";

const chat = contract("Chat", {
  server: {
    join: method({ args: [z.string()] }),
    say: method({ args: [z.string(), z.string()] }),
    note: event({ args: [] }),
    big: method({ args: [z.bigint()], returns: z.bigint() }),
    fail: method({ args: [z.boolean()] }),
    count: stream({ args: [z.int()], yields: z.number() }),
    news: subscription({ yields: z.string() }),
    board: liveDocument({ value: z.object({ title: z.string() }) }),
    sum: method({ args: [upload(z.number())], returns: z.number() }),
    ask: method({ returns: z.string() }),
    visit: method({ args: [z.string()] }),
    wait: method({ returns: z.string() }),
  },
  client: {
    said: event({ args: [z.string()] }),
    tick: event({ args: [z.string()], whenSlow: "skip" }),
    confirm: method({ returns: z.boolean() }),
  },
});
const desk = contract("Desk", {
  server: { who: method({ returns: z.unknown() }) },
  client: { rang: event() },
});

async function serveChat(options: ServerOptions = {}, classic: ClassicOptions = {}) {
  const left = new AsyncQueue<Disconnect & { hub: string }>();
  const [waiting, gate] = [deferred(), deferred<string>()];
  const onDisconnected = ({ hubName }: { hubName: string }, end: Disconnect) => left.put({ ...end, hub: hubName });
  const served = await serveBoth(
    (server) => {
      const chatHub = implement(
        chat,
        {
          join(call, name) {
            call.connection.data.room = name;
            return call.groups.add(call.connection.id, name);
          },
          say: (call, name, text) => call.clients.group(name).said(text),
          note() {},
          big: (_call, n) => n + 1n,
          fail(_call, deliberate) {
            throw deliberate ? new HubError("FULL", "The room is full.", { data: { seats: 3 } }) : new Error("secret");
          },
          count: (_call, n) => range(n),
          news: () => server.topic<string>("news"),
          board: () => server.document<{ title: string }>("board"),
          sum: () => 0,
          ask: (call) => call.clients.caller.confirm().then(String, (error) => error.message),
          visit(call, page) {
            const state = callerState<{ visits: number; page: string; old: number }>(call)!;
            Object.assign(state, { visits: (state.visits ?? 0) + 1, page });
            delete state.old;
          },
          wait() {
            waiting.resolve();
            return gate.promise;
          },
        },
        { onDisconnected },
      );
      const deskHub = implement(
        desk,
        {
          who({ connection: { id, protocol, data }, clients }) {
            clients.caller.rang();
            return { id, protocol, data };
          },
        },
        { onDisconnected },
      );
      const anyHub = implement(dynamic("Any"), { receive: (_call, name, ...args) => [name, args] });
      server.map("/chat", chatHub).map("/modules", [deskHub, anyHub]);
    },
    options,
    classic,
  );
  return { ...served, left, waiting, gate, room: served.server.hub(chat) };
}

const said = (text: string) => ({ H: "Chat", M: "said", A: [text] });

describe.each(CLASSIC_TRANSPORTS)("over %s", (transport) => {
  const start = (url: string, hubs = ["chat"]) => new RawClassic(url, transport, hubs).start();

  test("a classic client shares a group with a modern one", async () => {
    const { url } = await serveChat();
    const old = await start(url);
    const modern = open(chat, `${url}/chat`);
    const heard = new AsyncQueue<string>();
    modern.on.said((text) => heard.put(text));
    await modern.server.join("ops");
    expect(await old.call("chat", "JOIN", ["ops"])).toEqual({ I: "0" });
    expect(await old.call("chat", "say", ["ops", "héllo 🙂\n"])).toEqual(said("héllo 🙂\n"));
    expect(await old.messages.take()).toEqual({ I: "1" });
    expect(await heard.take()).toBe("héllo 🙂\n");
    await modern.server.say("ops", "hi");
    expect(await old.messages.take()).toEqual(said("hi"));
  });

  test("a stream's items are progress, and its result follows them", async () => {
    const client = await start((await serveChat()).url);
    await client.send('{"H":"chat","M":"count","A":[20000],"I":"7"}');
    const progress = range(20_000).map((D) => ({ I: "P|7", P: { I: "7", D } }));
    expect(await take(client.messages, 20_001)).toEqual([...progress, { I: "7" }]);
  });

  test("a reconnect replays what followed its cursor, and results too unless it is a new WebSocket", async () => {
    const { url, room, waiting, gate } = await serveChat();
    const client = await start(url);
    room.clients.all.said("one");
    await client.messages.take();
    const { cursor } = client;
    room.clients.all.said("two");
    await client.messages.take();
    await client.send('{"H":"chat","M":"wait","I":1}');
    await waiting.promise;
    client.drop();
    room.clients.all.said("three");
    gate.resolve("late");
    client.cursor = cursor;
    await client.open("reconnect");
    const results = transport === "webSockets" ? [] : [{ I: "1", R: "late" }];
    expect(await take(client.messages, 2 + results.length)).toEqual([said("two"), said("three"), ...results]);
    room.clients.all.said("four");
    expect(await client.messages.take()).toEqual(said("four"));
  });

  test("a cursor that cannot be served ends the client", async () => {
    const { url, room, left } = await serveChat({}, { replayBytes: 10 });
    const client = await start(url);
    room.clients.all.said("more than is kept");
    await client.messages.take();
    client.drop();
    client.cursor = "0";
    await client.open("reconnect");
    expect((await client.messages.take()).ended).toMatch(/missed.*replayBytes/);
    expect(await left.take()).toMatchObject({ reason: "lost", error: { code: "GAP" } });
  });

  test("a server that does not know the connection ends the client, or refuses one too old to be told", async () => {
    const client = await start((await serveChat()).url);
    client.drop();
    client.origin = (await serveChat()).url;
    await client.open("reconnect");
    expect((await client.messages.take()).ended).toMatch(/Start the connection again/);
    client.query.clientProtocol = "1.5";
    await expect(client.open("reconnect")).rejects.toThrow("404");
  });

  test("a kick gives its reason after what is queued, and ends the place in every hub", async () => {
    const { url, room, left } = await serveChat();
    const client = await start(url, ["chat", "desk"]);
    room.clients.all.said("bye");
    await room.connections.close(client.id, "Banned.");
    expect(await take(client.messages, 2)).toEqual([said("bye"), { ended: "Banned." }]);
    expect(await take(left, 2)).toMatchObject([{ reason: "kicked" }, { reason: "kicked" }]);
  });

  test("a shutdown lets a running call finish, then tells the client to start again", async () => {
    const { url, server, waiting, gate } = await serveChat({ drainTimeoutMs: 20_000, closeTimeoutMs: 20_000 });
    const client = await start(url, ["chat", "desk"]);
    await client.send('{"H":"chat","M":"wait","I":1}');
    await waiting.promise;
    const closed = server.close();
    gate.resolve("done");
    expect(await take(client.messages, 2)).toEqual([{ I: "1", R: "done" }, { ended: expect.stringMatching(/again/) }]);
    await closed;
  });

  test("an abort is a clean disconnect", async () => {
    const { url, server, left } = await serveChat();
    const client = await start(url);
    expect((await client.request("abort", {})).status).toBe(200);
    expect(await left.take()).toMatchObject({ reason: "closed" });
    expect(server.stats()).toMatchObject({ connections: 0, pendingNegotiations: 0 });
  });

  test("an idle client hears from the server, and one that stays away is disconnected", async () => {
    const { url, left } = await serveChat({}, { keepAliveMs: 20, pollTimeoutMs: 20, disconnectTimeoutMs: 1500 });
    const client = await start(url);
    await expect.poll(() => client.frames[1]).toBe(transport === "longPolling" ? '{"C":"0","M":[]}' : "{}");
    client.drop();
    expect(await left.take()).toMatchObject({ reason: transport === "longPolling" ? "timeout" : "lost" });
  });

  test("calls keep their order while a hub is entered and while its queue is full", async () => {
    const client = await start((await serveChat({ maxWaitingCalls: 2 })).url, []);
    for (const I of range(20)) await client.send(JSON.stringify({ H: "chat", M: "join", A: ["ops"], I }));
    expect(await take(client.messages, 20)).toEqual(range(20).map((id) => ({ I: `${id}` })));
  });

  test.each([
    ["{", /reading JSON/],
    ["null", /must be like/],
    ['{"H":"chat","M":"note","I":"close"}', /must be like/],
    ['{"H":"chat","M":"note","A":{},"I":0}', /must be like/],
    [`{"H":"chat","M":"join","A":["${"x".repeat(300)}"],"I":0}`, /maxMessageBytes/],
    ['{"H":"chat","M":"join","A":[[[[[[[]]]]]]],"I":0}', /maxDepth/],
  ])("bad message %# ends the connection with its cause", async (text, cause) => {
    const client = await start((await serveChat({ maxMessageBytes: 200, maxDepth: 5 })).url);
    await client.send(text);
    expect((await client.messages.take()).ended).toMatch(cause);
  });
});

describe("calls", () => {
  const start = async (hubs = ["chat"], options: ServerOptions = {}) => {
    const served = await serveChat(options);
    return { ...served, client: await new RawClassic(served.url, "webSockets", hubs).start() };
  };

  test("only a HubError's text and data reach the caller", async () => {
    const { client } = await start();
    expect(await client.call("chat", "fail", [true])).toEqual({
      I: "0",
      H: true,
      E: "The room is full.",
      D: { seats: 3 },
    });
    expect(await client.call("chat", "fail", [false])).toEqual({
      I: "1",
      E: "There was an error invoking Hub method 'Chat.fail'.",
    });
    const detailed = await start(["chat"], { detailedErrors: true });
    expect((await detailed.client.call("chat", "fail", [false])).E).toContain("secret");
  });

  test("what cannot be called says why, and the connection goes on", async () => {
    const { client } = await start();
    expect((await client.call("nope", "say")).E).toMatch(/no hub named 'nope'/);
    expect((await client.call("chat", "nope")).E).toMatch(/does not exist/);
    expect((await client.call("chat", "join", [1])).E).toMatch(/string/);
    expect((await client.call("chat", "sum", [[1]])).E).toMatch(/takes an upload/);
    expect((await client.call("chat", "ask")).R).toMatch(/cannot return a result/);
    expect(await client.call("chat", "note")).toEqual({ I: "5" });
  });

  test("64-bit integers keep their digits both ways", async () => {
    const { client } = await start();
    await client.send('{"H":"chat","M":"big","A":[9007199254740993],"I":0}');
    await client.messages.take();
    expect(client.frames.at(-1)).toContain('"R":9007199254740994,');
    await client.send('{"H":"chat","M":"big","A":[9007199254740994],"I":1}');
    await client.messages.take();
    expect(client.frames.at(-1)).toContain('"R":9007199254740995,');
  });

  test("hubs share the connection's id and data, and a module has no prefix", async () => {
    const { client } = await start(["chat", "desk"]);
    await client.call("chat", "join", ["ops"]);
    expect(await client.call("desk", "who")).toEqual({ H: "Desk", M: "rang", A: [] });
    expect((await client.messages.take()).R).toEqual({ id: client.id, protocol: "classic", data: { room: "ops" } });
  });

  test("a hub that was not listed can be called, and sends no events", async () => {
    const { client } = await start();
    expect(await client.call("desk", "who")).toMatchObject({ I: "0", R: { id: client.id } });
    expect(await client.call("any", "Thing", [1])).toEqual({ I: "1", R: ["Thing", [1]] });
  });

  test("a subscription's batches are progress", async () => {
    const { client, server } = await start();
    await client.send('{"H":"chat","M":"news","I":0}');
    await expect.poll(() => server.stats().subscribers).toBe(1);
    await server.topic("news").publish("extra");
    await expect.poll(() => client.frames.join()).toMatch(/"P":\{"I":"0","D":.*"extra"/);
  });

  test("a live document's states are progress", async () => {
    const { client, server } = await start();
    await server.document<{ title: string }>("board").open({ title: "Plans" });
    expect(JSON.stringify((await client.call("chat", "board")).P.D)).toContain("Plans");
  });

  test("caller state comes back as the keys that changed, and has a limit both ways", async () => {
    const { client } = await start();
    const state = { visits: 1, page: "a", old: 1, kept: true };
    expect(await client.call("chat", "visit", ["a"], state)).toEqual({ I: "0", S: { visits: 2, old: null } });
    expect((await client.call("chat", "note", [], { long: "x".repeat(4096) })).E).toMatch(/4096/);
    expect(await client.call("chat", "visit", ["x".repeat(4096)])).toEqual({ I: "2", E: expect.any(String) });
  });

  test("clients that are sent the same broadcast share its envelope", async () => {
    const { client, url, room } = await start();
    const other = await new RawClassic(url, "webSockets", ["chat"]).start();
    await other.call("chat", "note");
    room.clients.all.said("all");
    await Promise.all([client.messages.take(), other.messages.take()]);
    expect(client.frames.at(-1)).toBe(other.frames.at(-1));
  });

  test.each(["chat", "nope"])("the rate limit counts calls to %s", async (H) => {
    const { client } = await start(["chat"], { rateLimit: { messagesPerSecond: 0.001, burst: 1 } });
    await client.call(H, "note");
    expect((await client.call(H, "note")).ended).toMatch(/rateLimit/);
  });
});

describe("a client that does not keep up", () => {
  const stalled = async (options: ServerOptions) => {
    const served = await serveChat(options);
    const client = await new RawClassic(served.url, "longPolling", ["chat"]).start();
    client.drop();
    return served;
  };
  const long = "x".repeat(100_000);

  test("is closed at the hard limit, after events that may be skipped were", async () => {
    const { room, server, left } = await stalled({ hardLimitBytes: 1_000_000 });
    for (const _ of range(50)) room.clients.all.tick(long);
    expect(server.stats()).toMatchObject({ slowClientsClosed: 0, connections: 1 });
    expect(server.stats().messagesDropped).toBeGreaterThan(40);
    for (const _ of range(50)) room.clients.all.said(long);
    expect(await left.take()).toMatchObject({ reason: "slow" });
  });

  test("is closed after sendTimeoutMs", async () => {
    const { room, left } = await stalled({ sendTimeoutMs: 50 });
    for (const _ of range(10)) room.clients.all.said(long);
    expect((await left.take()).error?.message).toMatch(/sendTimeoutMs/);
  });
});
