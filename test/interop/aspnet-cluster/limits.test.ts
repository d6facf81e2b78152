import { decode, encode } from "@msgpack/msgpack";
import { contract } from "hubwire";
import { messagePack } from "hubwire/messagepack";
import { aspNetBackplane } from "hubwire/redis";
import { createServer, implement } from "hubwire/server";
import { Redis } from "ioredis";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { WebSocket } from "ws";
import { AsyncQueue, deferred, failure } from "../../support/async.js";
import { redisServer, startRedis } from "../../support/redis.js";
import { startLink } from "../../support/redis-link.js";
import { chat, chatHub, connectTo, hubs, startNode } from "./chat.js";

describe.skipIf(!redisServer)("ASP.NET Core's format", () => {
  let redis: Awaited<ReturnType<typeof startRedis>>;

  beforeAll(async () => {
    redis = await startRedis();
  });
  afterAll(() => redis.close());

  function plainClient() {
    const client = new Redis(redis.url);
    onTestFinished(() => client.disconnect());
    return client;
  }
  const publish = (channel: string, fields: unknown[]) =>
    plainClient().publish(`${hubs.Chat}:${channel}`, Buffer.from(encode(fields)));

  test("options that cannot work are refused", () => {
    const make = (options: any) => () => aspNetBackplane(redis.url, options);
    expect(make(undefined)).toThrow("hubs must be");
    expect(make({ hubs: { Chat: "/chat" } })).toThrow("hubs must be");
    expect(make({ hubs: { A: "Same", B: "Same" } })).toThrow("one contract only");
    expect(make({ hubs, prefix: "prod" })).toThrow("channelPrefix");
  });

  test("a hub needs a .NET name, and a plain route does not", () => {
    const server = createServer({ backplane: aspNetBackplane(redis.url, { hubs }) });
    onTestFinished(() => server.close());
    const other = contract("Other", { server: {}, client: {} });
    expect(() => server.map("/other", implement(other, {}))).toThrow("The hub Other has no .NET name.");
    expect(() => server.hub(other)).toThrow("The hub Other has no .NET name.");
    expect(() => server.route("/health", () => {})).not.toThrow();
  });

  test("what the format cannot carry fails, and does not answer for one server only", async () => {
    const [here, there] = await Promise.all([startNode(redis.url), startNode(redis.url)]);
    const [, far] = await Promise.all([connectTo(here.url, {}, "ann"), connectTo(there.url, {}, "ann")]);
    const { clients, groups, users, connections } = here.server.hub(chat);
    const attempts = [
      () => groups.members("ops"),
      () => groups.count("ops"),
      () => groups.of(far.id),
      () => groups.watch(() => {}),
      () => users.online(),
      () => users.close("ann"),
      () => connections.count(),
      () => connections.close(far.id),
      () => clients.except(far.id).user("ann").heard("x"),
    ];
    for (const attempt of attempts) {
      const error = await failure((async () => attempt())());
      expect(error).toMatchObject({ code: "NOT_IMPLEMENTED", message: expect.stringContaining("redisBackplane") });
    }
  });

  test("a task cannot be given to one server, and does not take an uncounted group for empty", async () => {
    const { server, log } = await startNode(redis.url);
    expect(() => server.every(1, () => {}, { name: "tick", oneServer: true })).toThrow("redisBackplane");
    server.every(1, () => {}, { whileOccupied: { hub: chat, group: "ops" } });
    await vi.waitFor(() => expect(log.at("error")[0]?.details.err).toMatchObject({ code: "NOT_IMPLEMENTED" }));
  });

  test("a connection on this server has its groups listed, and can be closed", async () => {
    const node = await startNode(redis.url);
    const ann = await connectTo(node.url);
    const { groups, connections } = node.server.hub(chat);
    await groups.add(ann.id, "ops");
    expect(await groups.of(ann.id)).toEqual(["ops"]);
    await connections.close(ann.id);
    expect(await groups.of(ann.id)).toEqual([]);
  });

  test("a group change that nobody owns times out, except in the connection's own farewell", async () => {
    const left = deferred<unknown>();
    const hub = implement(chat, chatHub.handlers, {
      onDisconnected: (call) => left.resolve(call.groups.remove(call.connection.id, "ops")),
    });
    const node = await startNode(redis.url, { ackTimeoutMs: 50 }, hub);
    expect(await failure(node.server.hub(chat).groups.add("nobody", "ops"))).toMatchObject({ code: "TIMEOUT" });
    await (await connectTo(node.url)).close();
    await left.promise;
  });

  test("a question reaches a client whose server is subscribing again", async () => {
    const link = await startLink(redis);
    const [here, there] = await Promise.all([startNode(redis.url), startNode(link.url)]);
    const ann = await connectTo(there.url);
    const { clients } = here.server.hub(chat);
    await link.dropSubscriber();
    const answer = clients.client(ann.id).rate("good");
    await link.untilRefused(1);
    link.restore();
    expect(await answer).toEqual({ text: "good", stars: 4 });
    expect(await failure(clients.client("nobody").rate("?"))).toMatchObject({ code: "NO_SUCH_CONNECTION" });
  });

  test("only a server whose subscriber was away reports missed events, once it is back", async () => {
    const link = await startLink(redis);
    const [here, there] = await Promise.all([startNode(redis.url), startNode(link.url)]);
    const [near, far] = [here.client(), there.client()];
    const told: string[] = [];
    near.onMissedEvents(() => told.push("near"));
    far.onMissedEvents(() => told.push("far"));
    await Promise.all([near.server.id(), far.server.id()]);
    await link.dropSubscriber();
    await link.untilRefused(2);
    expect(told).toEqual([]);
    link.restore();
    await expect.poll(() => told, { timeout: 5000 }).toEqual(["far"]);
    expect(there.log.at("warn").filter(({ message }) => message.includes("did not reach")).length).toBe(1);
    expect(here.log.at("warn")).toEqual([]);
  });

  test("an exclusion from a list of connections holds on other servers", async () => {
    const [here, there] = await Promise.all([startNode(redis.url), startNode(redis.url)]);
    const ann = await connectTo(there.url);
    const { clients } = here.server.hub(chat);
    clients.except(ann.id).clients([ann.id]).heard("left out");
    clients.client(ann.id).heard("end");
    expect(await ann.next()).toBe("end");
  });

  test("an invocation and its result are passed on byte for byte", async () => {
    const node = await startNode(redis.url);
    const socket = new WebSocket(node.url.replace("http", "ws"));
    onTestFinished(() => socket.close());
    const frames = new AsyncQueue<string>();
    socket.onmessage = ({ data }) => frames.put(String(data));
    socket.onopen = () => socket.send('{"protocol":"json","version":1}\x1e');
    await frames.take();
    socket.send('{"type":1,"invocationId":"1","target":"id","arguments":[]}\x1e');
    const id = JSON.parse((await frames.take()).slice(0, -1)).result;
    const caller = plainClient();
    const result = new Promise<Buffer>((resolve) => caller.on("messageBuffer", (_channel, data) => resolve(data)));
    await caller.subscribe("back");

    const question = '{"type":1, "invocationId":"q","target":"rate","arguments":[9007199254740993,1.0]}\x1e';
    await publish(`connection:${id}`, [[], { json: Buffer.from(question) }, "q", "back"]);
    expect(await frames.take()).toBe(question);
    const answer = '{"type":3, "invocationId":"q","result":[9007199254740993,1.0]}\x1e';
    socket.send(answer);
    expect(decode(await result)).toEqual(["json", Buffer.from(answer)]);
  });

  test("a bad publication is logged, and a missing encoding is translated with a warning", async () => {
    const node = await startNode(redis.url);
    const ann = await connectTo(node.url, { protocol: messagePack });
    await publish("all", ["nonsense"]);
    await publish("all", [[], { json: Buffer.from('{"type":1,"target":"heard","arguments":["hi"]}\x1e') }]);
    expect(await ann.next()).toBe("hi");
    expect(node.log.at("error")).toHaveLength(1);
    expect(node.log.at("warn")).toMatchObject([{ message: expect.stringContaining("messagepack") }]);
  });
});
