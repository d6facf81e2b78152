import { contract, event, method, typed } from "hubwire";
import { type Broker, brokerBackplane, implement } from "hubwire/server";
import { describe, expect, test } from "vitest";
import { redisBroker } from "../../../src/brokers/redis/broker.js";
import { AsyncQueue, failure } from "../../support/async.js";
import { onEachBroker, type TestBroker } from "../../support/brokers.js";
import { startProxy } from "../../support/proxy.js";
import { owned, redisServer, startRedis } from "../../support/redis.js";
import { ask, untilSaid } from "../../support/redis-topologies.js";
import { serve } from "../../support/serve.js";

const rooms = contract("Rooms", {
  server: { whoAmI: method({ returns: typed<string>() }) },
  client: { said: event({ args: [typed<string>()] }), confirm: method({ returns: typed<string>() }) },
});
const roomsHub = implement(rooms, { whoAmI: (call) => call.connection.id });

async function startServer(broker: Broker, leaseMs = 15_000) {
  const served = await serve(roomsHub, { backplane: brokerBackplane(broker, { leaseMs }) });
  async function enter() {
    const client = served.client({ retry: () => 20 });
    const heard = new AsyncQueue<string>();
    client.on.said((text) => heard.put(text));

    return { client, heard, id: await client.server.whoAmI() };
  }
  return { ...served, ...served.server.hub(rooms), enter };
}

/** The connection is on `there`, in the group "old". */
async function startPair({ broker, link: newLink }: TestBroker, leaseMs?: number) {
  const link = await newLink();
  const [here, there] = [await startServer(broker, leaseMs), await startServer(link.broker, leaseMs)];
  const bob = await there.enter();
  await here.groups.add(bob.id, "old");
  return { link, here, there, bob };
}

onEachBroker((newBroker) => {
  describe("while a server's subscriber reconnects", () => {
    test("group changes and closes wait for it, and take effect", async () => {
      const { link, here, there, bob } = await startPair(newBroker());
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
      const { link, here, there, bob } = await startPair(newBroker());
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
      const { link, here, bob } = await startPair(newBroker());
      bob.client.on.confirm(() => "yes");
      await link.dropSubscriber();
      const answer = failure(here.clients.client(bob.id).confirm());
      await link.untilRefused(4);
      link.restore();
      expect(await answer).toMatchObject({ code: "STORE_UNAVAILABLE" });
      expect(await here.clients.client(bob.id).confirm()).toBe("yes");
    });

    test("a change rejects if the subscriber stays away", async () => {
      const { link, here, bob } = await startPair(newBroker(), 2000);
      await link.dropSubscriber();
      expect(await failure(here.groups.remove(bob.id, "old"))).toMatchObject({ code: "TIMEOUT" });
    });
  });

  describe("a server without a lease", () => {
    test("ends, on its return, the connections whose changes it has missed", async () => {
      const { link, here, there, bob } = await startPair(newBroker(), 1000);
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
      const { here, there, bob } = await startPair(newBroker(), 600_000);
      await there.server.close();
      for (const id of [bob.id, "x".repeat(22), "nobody"]) {
        await Promise.all([here.groups.add(id, "new"), here.groups.remove(id, "old"), here.connections.close(id)]);
        expect(await failure(here.clients.client(id).confirm())).toMatchObject({ code: "NO_SUCH_CONNECTION" });
      }
    });
  });
});

describe.skipIf(!redisServer)("a server whose lease Redis has lost", () => {
  const on = (url: string) => redisBroker(url, "test");

  test("is waited for after Redis has come back empty", async () => {
    const redis = await owned(startRedis());
    const proxy = await startProxy(redis.port);
    const [here, there] = [await startServer(on(redis.url)), await startServer(on(`redis://127.0.0.1:${proxy.port}`))];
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
    const redis = await owned(startRedis());
    const [here, there] = [await startServer(on(redis.url), 600_000), await startServer(on(redis.url), 600_000)];
    const bob = await there.enter();
    bob.client.on.confirm(() =>
      untilSaid(redis, /cmdstat_publish:calls=\d\d/, "info", "commandstats").then(() => "yes"),
    );
    await ask(redis, "flushall");
    await ask(redis, "config", "resetstat");
    expect(await here.clients.client(bob.id).confirm()).toBe("yes");
  });
});
