import { contract, event, method, typed } from "hubwire";
import { redisBackplane } from "hubwire/redis";
import { implement } from "hubwire/server";
import { describe, expect, test } from "vitest";
import { AsyncQueue, failure } from "../../support/async.js";
import { startProxy } from "../../support/proxy.js";
import { owned, redisServer, startRedis } from "../../support/redis.js";
import { startLink } from "../../support/redis-link.js";
import { ask, untilSaid } from "../../support/redis-topologies.js";
import { serve } from "../../support/serve.js";

const rooms = contract("Rooms", {
  server: { whoAmI: method({ returns: typed<string>() }) },
  client: { said: event({ args: [typed<string>()] }), confirm: method({ returns: typed<string>() }) },
});
const roomsHub = implement(rooms, { whoAmI: (call) => call.connection.id });

async function startServer(url: string, leaseMs = 15_000) {
  const served = await serve(roomsHub, { backplane: redisBackplane(url, { leaseMs }) });
  async function enter() {
    const client = served.client({ retry: () => 20 });
    const heard = new AsyncQueue<string>();
    client.on.said((text) => heard.put(text));

    return { client, heard, id: await client.server.whoAmI() };
  }
  return { ...served, ...served.server.hub(rooms), enter };
}

/** The connection is on `there`, in the group "old". */
async function startPair(leaseMs?: number) {
  const redis = await owned(startRedis());
  const link = await startLink(redis);
  const [here, there] = [await startServer(redis.url, leaseMs), await startServer(link.url, leaseMs)];
  const bob = await there.enter();
  await here.groups.add(bob.id, "old");
  return { redis, link, here, there, bob };
}

describe.skipIf(!redisServer)("while a server's subscriber reconnects", () => {
  test("group changes and closes wait for it, and take effect", async () => {
    const { link, here, there, bob } = await startPair();
    const cat = await there.enter();
    await link.dropSubscriber();
    const calls = Promise.all([
      here.groups.remove(bob.id, "old"),
      here.groups.add(bob.id, "new"),
      here.connections.close(cat.id, "Bye."),
    ]);
    await link.untilRefused(4);
    link.restore();
    await calls;
    expect(await there.groups.of(bob.id)).toEqual(["new"]);
    for (const group of ["old", "new"]) here.clients.group(group).said(group);
    expect(await bob.heard.take()).toBe("new");
    await expect.poll(() => cat.client.state).toMatchObject({ status: "closed", error: { message: "Bye." } });
  });

  test("a change that was lost does not undo a later one", async () => {
    const { link, here, there, bob } = await startPair();
    await link.dropSubscriber();
    const earlier = failure(here.groups.add(bob.id, "new"));
    const later = here.groups.remove(bob.id, "new");
    await link.untilRefused(1);
    link.restore();
    await later;
    expect(await earlier).toMatchObject({ code: "STORE_UNAVAILABLE" });
    expect(await there.groups.of(bob.id)).toEqual(["old"]);
  });

  test("a question is not told that the connection has ended", async () => {
    const { link, here, bob } = await startPair();
    bob.client.on.confirm(() => "yes");
    await link.dropSubscriber();
    const answer = failure(here.clients.client(bob.id).confirm());
    await link.untilRefused(4);
    link.restore();
    expect(await answer).toMatchObject({ code: "STORE_UNAVAILABLE" });
    expect(await here.clients.client(bob.id).confirm()).toBe("yes");
  });

  test("a change rejects if the subscriber stays away", async () => {
    const { link, here, bob } = await startPair(2000);
    await link.dropSubscriber();
    expect(await failure(here.groups.remove(bob.id, "old"))).toMatchObject({ code: "TIMEOUT" });
  });
});

describe.skipIf(!redisServer)("a server without a lease", () => {
  test("is waited for after Redis has come back empty", async () => {
    const redis = await owned(startRedis());
    const proxy = await startProxy(redis.port);
    const [here, there] = [await startServer(redis.url), await startServer(`redis://127.0.0.1:${proxy.port}`)];
    const bob = await there.enter();
    await here.groups.add(bob.id, "old");
    proxy.refuse(true);
    await redis.kill();
    await redis.start();
    await expect.poll(() => here.log.at("warn")).toContainEqual(expect.objectContaining({ message: "Redis is back." }));
    const removal = here.groups.remove(bob.id, "old");
    await untilSaid(redis, /cmdstat_publish:calls=[4-9]/, "info", "commandstats");
    proxy.refuse(false);
    await removal;
    expect(await there.groups.of(bob.id)).toEqual([]);
    expect(await bob.client.server.whoAmI()).toBe(bob.id);
  });

  test("is not taken for gone while it answers", async () => {
    const { redis, here, bob } = await startPair(600_000);
    bob.client.on.confirm(() =>
      untilSaid(redis, /cmdstat_publish:calls=\d\d/, "info", "commandstats").then(() => "yes"),
    );
    await ask(redis, "flushall");
    await ask(redis, "config", "resetstat");
    expect(await here.clients.client(bob.id).confirm()).toBe("yes");
  });

  test("ends, on its return, the connections whose changes it has missed", async () => {
    const { link, here, there, bob } = await startPair(1000);
    const [cat, dan] = [await there.enter(), await there.enter()];
    link.cut();
    await expect.poll(() => here.connections.count()).toBe(0);
    await here.groups.remove(bob.id, "old");
    await here.groups.add(cat.id, "new");
    await here.connections.close(cat.id, "Bye.");
    link.restore();
    await expect.poll(() => cat.client.state).toMatchObject({ status: "closed", error: { message: "Bye." } });
    await expect.poll(() => bob.client.server.whoAmI()).not.toBe(bob.id);
    expect(await here.groups.members("old")).toEqual([]);
    expect(await dan.client.server.whoAmI()).toBe(dan.id);
  });

  test("is not waited for if it has closed, or never was", async () => {
    // Any wait for a lease would outlast the test.
    const { here, there, bob } = await startPair(600_000);
    await there.server.close();
    for (const id of [bob.id, "x".repeat(22), "nobody"]) {
      await Promise.all([here.groups.add(id, "new"), here.groups.remove(id, "old"), here.connections.close(id)]);
      expect(await failure(here.clients.client(id).confirm())).toMatchObject({ code: "NO_SUCH_CONNECTION" });
    }
  });
});
