import { testHub } from "hubwire/testing";
import { describe, expect, test } from "vitest";
import { AsyncQueue, take } from "../../support/async.js";
import { scratch } from "../../support/command.js";
import { startProxy } from "../../support/proxy.js";
import { contractsOf, openClient, post, startApplication } from "./application.js";
import { BOTH_WAYS, current, release } from "./release.js";

describe.skipIf(!release).each(BOTH_WAYS)("the client of $one.name and the server of $other.name", ({ one, other }) => {
  describe.each(["json", "messagepack"])("%s", (name) => {
    const protocol = name === "json" ? undefined : one.messagePack;

    test("a connection resumes on a new socket, and loses no event", async () => {
      const { hub, port } = await startApplication(other);
      const proxy = await startProxy(port);
      const heard = new AsyncQueue();
      const handlers = { posted: (value) => heard.put(value) };
      const client = openClient(one, `http://127.0.0.1:${proxy.port}`, "board", { protocol, handlers });
      const id = await client.server.whoAmI();
      proxy.stall();
      hub.clients.all.posted(post("held"));
      proxy.cut();
      hub.clients.all.posted(post("later"));
      expect(await take(heard, 2)).toEqual([post("held"), post("later")]);
      expect(await client.server.whoAmI()).toBe(id);
    });

    test("a subscription and a document go on over a new connection", async () => {
      const { hub, url, topic, draft } = await startApplication(other);
      const editor = await draft("d").open({ text: "a" });
      await topic("t").publish(post("1"));
      const client = openClient(one, url, "board", { protocol });
      const [posts, states] = [client.server.posts("t"), client.server.draft("d")];
      expect(await take(posts, 1)).toEqual([post("1")]);
      expect(await take(states, 1)).toEqual([{ text: "a" }]);

      await hub.connections.close(await client.server.whoAmI(), undefined, { allowReconnect: true });
      await topic("t").publishMany([post("2"), post("3")]);
      editor.append(["text"], "b");
      expect(await take(posts, 2)).toEqual([post("2"), post("3")]);
      await expect.poll(() => states.value).toEqual({ text: "ab" });
    });

    test("an inbox is read and marked", async () => {
      const { url, inbox } = await startApplication(other);
      const id = await inbox.send("ann", "hello");
      const client = openClient(one, url, "notices", { protocol, query: { user: "ann" } });
      expect(await take(client.server.notifications(), 1)).toMatchObject([{ id, value: "hello", read: false }]);
      await client.server.markRead(id);
      expect((await client.server.list()).notifications).toMatchObject([{ id, read: true }]);
    });
  });
});

describe.skipIf(!release).each(BOTH_WAYS)("$one.name is replaced by $other.name", ({ one, other }) => {
  test("on the same SQLite file, and an open tab misses and repeats nothing", async () => {
    const file = scratch()("store.db");
    const before = await startApplication(one, { store: one.sqliteStore(file) });
    const proxy = await startProxy(before.port);
    const posts = openClient(one, `http://127.0.0.1:${proxy.port}`, "board").server.posts("t");
    await before.topic("t").publish(post("1"));
    await (await before.draft("d").open({ text: "kept" })).end();
    await before.inbox.markRead("ann", await before.inbox.send("ann", "read"));
    await before.inbox.send("ann", "unread");
    expect(await take(posts, 1)).toEqual([post("1")]);
    await before.server.close();

    const after = await startApplication(other, { store: other.sqliteStore(file) });
    await after.topic("t").publish(post("2"));
    proxy.redirect(after.port);
    expect(await take(posts, 1)).toEqual([post("2")]);
    expect(await after.draft("d").read()).toEqual({ value: { text: "kept" }, status: "ended" });
    expect((await after.inbox.list("ann")).notifications).toMatchObject([
      { value: "unread", read: false },
      { value: "read", read: true },
    ]);
  });
});

test.skipIf(!release)("the release's client cannot be told of missed events, so it is made to reconnect", async () => {
  const { server, url } = await startApplication(current, { reconnectOnMissedEvents: true });
  const client = openClient(release, url, "board");
  const id = await client.server.whoAmI();
  testHub(contractsOf(current).board, server).missEvents();
  await expect.poll(() => client.state.connectionId ?? id).not.toBe(id);
});
