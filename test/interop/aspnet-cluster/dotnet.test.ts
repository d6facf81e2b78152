import { HubConnectionBuilder, LogLevel } from "@microsoft/signalr";
import { MessagePackHubProtocol } from "@microsoft/signalr-protocol-msgpack";
import { messagePack } from "hubwire/messagepack";
import { aspNetBackplane } from "hubwire/redis";
import { createServer } from "hubwire/server";
import { Redis } from "ioredis";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { AsyncQueue } from "../../support/async.js";
import { dotnet } from "../../support/dotnet.js";
import { redisServer, startRedis } from "../../support/redis.js";
import { chat, connectTo, hubs, startDotnet, startNode } from "./chat.js";

const channelPrefix = "prod";

describe.skipIf(!dotnet || !redisServer)("one cluster with ASP.NET Core", () => {
  let redis: Awaited<ReturnType<typeof startRedis>>;
  let aspNet: Awaited<ReturnType<typeof startDotnet>>;

  beforeAll(async () => {
    redis = await startRedis();
    aspNet = await startDotnet(redis.port, channelPrefix);
  }, 180_000);

  afterAll(async () => {
    await aspNet?.stop();
    await redis?.close();
  });

  describe.each([
    ["Hubwire to .NET", "JSON", {}],
    ["Hubwire to .NET", "MessagePack", { protocol: messagePack }],
    [".NET to Hubwire", "JSON", {}],
    [".NET to Hubwire", "MessagePack", { protocol: messagePack }],
  ])("from %s, in %s", (direction, _encoding, options) => {
    /** The sender is on one kind of server, and the other two are on the other. */
    async function meet() {
      const node = await startNode(redis.url, { channelPrefix });
      const [here, there] = direction.startsWith("Hubwire") ? [node.url, aspNet.url] : [aspNet.url, node.url];
      const [sender, ann, bob] = await Promise.all([
        connectTo(here, options, "sam"),
        connectTo(there, options, "ann"),
        connectTo(there, options, "bob"),
      ]);
      onTestFinished(() => expect([...node.log.at("warn"), ...node.log.at("error")]).toEqual([]));
      return { sender, ann, bob };
    }

    test("everybody hears once, except those left out", async () => {
      const { sender, ann, bob } = await meet();
      await sender.server.all("not for ann", [ann.id]);
      await sender.server.post("héllo");
      const note = { text: "héllo", stars: 5 };
      expect(await ann.next()).toEqual(note);
      for (const other of [sender, bob])
        expect([await other.next(), await other.next()]).toEqual(["not for ann", note]);
    });

    test("connections on the other server join a group, are left out, and leave", async () => {
      const { sender, ann, bob } = await meet();
      for (const { id } of [sender, ann, bob]) await sender.server.join(id, "ops:é");
      await sender.server.group("ops:é", "not for bob", [bob.id]);
      expect(await ann.next()).toBe("not for bob");
      await sender.server.leave(ann.id, "ops:é");
      await sender.server.group("ops:é", "after", []);
      expect(await bob.next()).toBe("after");
      expect([await sender.next(), await sender.next()]).toEqual(["not for bob", "after"]);
      await sender.server.connections([ann.id], "end");
      expect(await ann.next()).toBe("end");
    });

    test("a send reaches only the users or connections that it names", async () => {
      const { sender, ann, bob } = await meet();
      await sender.server.users(["ann", "sam"], "to users");
      expect([await ann.next(), await sender.next()]).toEqual(["to users", "to users"]);
      await sender.server.connections([bob.id, sender.id], "to connections");
      expect([await bob.next(), await sender.next()]).toEqual(["to connections", "to connections"]);
      await sender.server.all("end", []);
      for (const client of [sender, ann, bob]) expect(await client.next()).toBe("end");
    });

    test("a client answers, refuses, leaves without answering, or does not exist", async () => {
      const { sender, ann } = await meet();
      expect(await sender.server.ask(ann.id, "four")).toBe("four:4");
      expect(await sender.server.ask(ann.id, "no")).toMatch(/^failed: .*Not that one/);
      expect(await sender.server.ask("nobody", "x")).toBe("failed: Connection 'nobody' does not exist.");
      const unanswered = sender.server.ask(ann.id, "wait");
      await ann.next();
      await ann.close();
      expect(await unanswered).toMatch(/^failed: .*disconnected/);
    });
  });

  test("a stock MessagePack client gets the same names from either server", async () => {
    const node = await startNode(redis.url, { channelPrefix });
    const notes = new AsyncQueue<unknown>();
    const stock = new HubConnectionBuilder()
      .withUrl(node.url)
      .withHubProtocol(new MessagePackHubProtocol())
      .configureLogging(LogLevel.None)
      .build();
    stock.on("noted", (note) => notes.put(note));
    await stock.start();
    onTestFinished(() => stock.stop());
    await stock.invoke("post", "a");
    await (await connectTo(aspNet.url)).server.post("b");
    expect([await notes.take(), await notes.take()]).toEqual([
      { Text: "a", Stars: 5 },
      { Text: "b", Stars: 5 },
    ]);
  });

  test("a worker that never listens groups, asks and sends, and closing it loses nothing", async () => {
    const ann = await connectTo(aspNet.url, { protocol: messagePack });
    const worker = createServer({ backplane: aspNetBackplane(redis.url, { hubs, channelPrefix }) });
    onTestFinished(() => worker.close());
    const { clients, groups } = worker.hub(chat, { messagePackCase: "pascal" });
    await groups.add(ann.id, "jobs");
    expect(await clients.client(ann.id).rate("job")).toEqual({ text: "job", stars: 3 });
    clients.group("jobs").heard("done");
    await worker.close();
    expect(await ann.next()).toBe("done");
  });

  test("with no prefix on either side, groups and results cross both ways", { timeout: 30_000 }, async () => {
    const plain = await startDotnet(redis.port, "");
    onTestFinished(plain.stop);
    const node = await startNode(redis.url);
    const [ann, bob] = await Promise.all([connectTo(node.url), connectTo(plain.url)]);
    for (const [from, to] of [
      [ann, bob],
      [bob, ann],
    ] as const) {
      await from.server.join(to.id, to.id);
      await from.server.group(to.id, "hello", []);
      expect(await to.next()).toBe("hello");
      expect(await from.server.ask(to.id, "one")).toBe("one:3");
    }
  });

  test("groups that differ only by case are two groups on .NET too", async () => {
    const node = await startNode(redis.url, { channelPrefix });
    const [ann, bob] = await Promise.all([connectTo(node.url), connectTo(aspNet.url)]);
    for (const group of ["ops", "OPS"]) await ann.server.join(bob.id, group);
    for (const group of ["OPS", "ops"]) await ann.server.group(group, group, []);
    expect([await bob.next(), await bob.next()].sort()).toEqual(["OPS", "ops"]);
  });

  test("another prefix is another cluster", async () => {
    const ann = await connectTo(aspNet.url);
    for (const prefix of ["test", channelPrefix]) {
      const worker = createServer({ backplane: aspNetBackplane(redis.url, { hubs, channelPrefix: prefix }) });
      worker.hub(chat).clients.all.heard(prefix);
      await worker.close();
    }
    expect(await ann.next()).toBe(channelPrefix);
  });

  test("local sends go on while Redis is away, and all else resumes when it is back", { timeout: 60_000 }, async () => {
    const node = await startNode(redis.url, { channelPrefix });
    const [ann, bob] = await Promise.all([connectTo(node.url), connectTo(aspNet.url)]);
    await ann.server.join(bob.id, "ops");
    await redis.kill();
    await ann.server.join(ann.id, "ops");
    await ann.server.group("ops", "meanwhile", []);
    expect(await ann.next()).toBe("meanwhile");
    await vi.waitFor(() => expect(node.server.stats().messagesNotRelayed).toBe(1));
    expect(await ann.server.ask(bob.id, "x")).toMatch(/Redis cannot be reached/);

    await redis.start();
    // Neither server tells when it has subscribed again, so Redis is asked.
    const probe = new Redis(redis.url);
    onTestFinished(() => probe.disconnect());
    const patience = { timeout: 40_000 };
    const listeners = async () => (await probe.pubsub("NUMSUB", `${channelPrefix}${hubs.Chat}:group:ops`))[1];
    await vi.waitFor(async () => expect(await listeners()).toBe(2), patience);
    await vi.waitFor(async () => expect(await bob.server.ask(ann.id, "up")).toBe("up:2"), patience);
    for (const { server } of [ann, bob]) {
      await server.group("ops", "again", []);
      expect([await ann.next(), await bob.next()]).toEqual(["again", "again"]);
    }
  });
});
