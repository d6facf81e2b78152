import { randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { AsyncQueue, take } from "../../support/async.js";
import { listenForTest } from "../../support/ports.js";
import { startProxy } from "../../support/proxy.js";
import { redisServer, startRedis } from "../../support/redis.js";
import { openClient, post, startApplication } from "./application.js";
import { BOTH_WAYS, release, type Version } from "./release.js";

describe.skipIf(!release || !redisServer).each(BOTH_WAYS)("from $one.name to $other.name", ({ one, other }) => {
  let redis: Awaited<ReturnType<typeof startRedis>>;
  beforeAll(async () => {
    redis = await startRedis();
  });
  afterAll(() => redis.close());

  async function startBoth() {
    const prefix = randomUUID();
    const start = (version: Version) =>
      startApplication(version, {
        backplane: version.redisBackplane(redis.url, { prefix }),
        store: version.redisStore(redis.url, { prefix }),
      });
    const [here, there] = await Promise.all([start(one), start(other)]);
    return { here, there, start };
  }

  async function connectTo(origin: string, options: object = {}) {
    const heard = new AsyncQueue();
    const handlers = { posted: (value) => heard.put(value), question: post };
    const client = openClient(other, origin, "board", { query: { user: "ann" }, handlers, ...options });
    return { client, heard, id: (await client.server.whoAmI()) as string };
  }

  test.each(["json", "messagepack"])("events reach each kind of target under %s", async (name) => {
    const { here, there } = await startBoth();
    const { heard, id } = await connectTo(there.url, { protocol: name === "json" ? undefined : other.messagePack });
    const { clients, groups } = here.hub;
    await groups.add(id, "room");
    clients.all.posted(post("all"));
    clients.allExcept(id).posted(post("excluded"));
    clients.group("room").posted(post("group"));
    clients.user("ann").posted(post("user"));
    clients.client(id).posted(post("connection"));
    await groups.remove(id, "room");
    clients.group("room").posted(post("removed"));
    clients.all.posted(post("last"));
    expect(await take(heard, 5)).toEqual(["all", "group", "user", "connection", "last"].map(post));
  });

  test("a client is asked for a result", async () => {
    const { here, there } = await startBoth();
    const { id } = await connectTo(there.url);
    expect(await here.hub.clients.client(id).question("why")).toEqual(post("why"));
  });

  test("presence is read and watched, and a user is closed", async () => {
    const { here, there } = await startBoth();
    const events = new AsyncQueue();
    here.hub.users.watch((event) => events.put(event));
    here.hub.groups.watch((event) => events.put(event));
    expect(await here.hub.users.online()).toEqual([]);
    const { client, id } = await connectTo(there.url);
    await there.hub.groups.add(id, "room");
    expect(await here.hub.groups.members("room")).toEqual([{ connectionId: id, userId: "ann" }]);
    expect(await here.hub.groups.of(id)).toEqual(["room"]);

    await here.hub.users.close("ann", "Signed out.");
    expect(await take(events, 4)).toMatchObject(["online", "join", "leave", "offline"].map((type) => ({ type })));
    await expect.poll(() => client.state).toMatchObject({ status: "closed", error: { message: "Signed out." } });
  });

  test("topics, documents and inboxes are shared, with no gap as the two take turns", async () => {
    const { here, there } = await startBoth();
    await here.topic("t").publish(post("1"));
    const editor = await here.draft("d").open({ text: "a" });
    const { client } = await connectTo(there.url);
    const [posts, states] = [client.server.posts("t"), client.server.draft("d")];
    await posts.ready;
    await there.topic("t").publish(post("2"));
    await here.topic("t").publish(post("3"));
    editor.append(["text"], "b");
    expect(await take(posts, 3)).toEqual(["1", "2", "3"].map(post));
    await expect.poll(() => states.value).toEqual({ text: "ab" });
    await there.inbox.markRead("ann", await here.inbox.send("ann", "hello"));
    expect((await here.inbox.list("ann")).notifications).toMatchObject([{ value: "hello", read: true }]);
  });

  test("a task with oneServer moves when its server closes", async () => {
    const { here, there } = await startBoth();
    const runs = new AsyncQueue<string>();
    here.server.every(10, () => runs.put("here"), { name: "task", oneServer: true });
    await runs.take();
    there.server.every(10, () => runs.put("there"), { name: "task", oneServer: true });
    expect(new Set(await take(runs, 10))).toEqual(new Set(["here"]));
    await here.server.close();
    while ((await runs.take()) === "here");
    expect(new Set(await take(runs, 3))).toEqual(new Set(["there"]));
  });

  test.each(["WebSockets", "ServerSentEvents", "LongPolling"])(
    "a negotiation is taken up over %s",
    async (transport) => {
      const { here, there } = await startBoth();
      const balancer = createServer((request, response) =>
        (request.url!.includes("/negotiate") ? here : there).server.handle(request, response),
      ).on("upgrade", (request, socket, head) => there.server.upgrade(request, socket, head));
      const { client, heard, id } = await connectTo(await listenForTest(balancer), { transports: [transport] });
      expect(client.state).toMatchObject({ connectionId: id, transport });
      for (const { hub } of [here, there]) {
        await hub.groups.add(id, "room");
        hub.clients.group("room").posted(post("hello"));
        expect(await heard.take()).toEqual(post("hello"));
        expect(await hub.clients.client(id).question("why")).toEqual(post("why"));
        await hub.groups.remove(id, "room");
      }
      await client.close();
    },
  );

  test("an adopted connection is reached, and its requests are relayed, by the other version", async () => {
    const { here, there, start } = await startBoth();
    const second = await start(one);
    const balancer = createServer((request, response) => {
      const to = request.url!.includes("/negotiate") ? here : request.method === "POST" ? there : second;
      to.server.handle(request, response);
    });
    const { client, heard, id } = await connectTo(await listenForTest(balancer), { transports: ["ServerSentEvents"] });
    await there.hub.groups.add(id, "room");
    const large = post("a".repeat(300_000));
    there.hub.clients.group("room").posted(large);
    there.hub.clients.client(id).posted(post("connection"));
    expect(await take(heard, 2)).toEqual([large, post("connection")]);
    expect(await there.hub.clients.client(id).question("why")).toEqual(post("why"));
    await there.hub.connections.close(id, "Enough.");
    await expect.poll(() => client.state.status).toBe("closed");
  });

  test("a resume lands on the other server, and loses nothing", async () => {
    const { here, there } = await startBoth();
    const proxy = await startProxy(here.port);
    const { client, heard, id } = await connectTo(`http://127.0.0.1:${proxy.port}`);
    proxy.stall();
    here.hub.clients.all.posted(post("held"));
    proxy.redirect(there.port);
    proxy.cut();
    expect(await heard.take()).toEqual(post("held"));
    expect(await client.server.whoAmI()).toBe(id);
  });
});
