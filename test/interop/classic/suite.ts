import { redisBackplane } from "hubwire/redis";
import { describe, expect, test } from "vitest";
import { startBalancer } from "../../integration/cluster/balancers.js";
import { failure, range, take } from "../../support/async.js";
import { balancers } from "../../support/balancer.js";
import { startProxy } from "../../support/proxy.js";
import { owned, redisServer, startRedis } from "../../support/redis.js";
import { type ClassicClient, type Open, TRANSPORTS } from "./driver.js";
import { LONG_CLOSE_TIMEOUT, originOf, startSite } from "./site.js";

const TEXT = 'Grüße, 世界 🙂 "&=+%20\n\u2028</script>';

export const heard = async ({ reports }: ClassicClient, count: number) =>
  (await take(reports.events, count)).map(({ args }) => args[0]);

/** What every classic client must pass, on each transport. */
export function classicSuite(open: Open) {
  describe.each(TRANSPORTS)("over %s", (transport) => {
    test("calls give results, errors, caller state and progress", async () => {
      const { origin } = await startSite();
      const client = await open(origin, { transport });
      const call = async (name: string, ...args: unknown[]) => (await client.invoke("Room", name, ...args)).result;
      expect(client.transport).toBe(transport);

      const value = { Text: TEXT.repeat(200), list: [0, false, null, { deep: 1.5 }] };
      expect(await call("echo", value)).toEqual(value);
      expect(await Promise.all(range(10).map((n) => call("plus", n, -1)))).toEqual(range(10).map((n) => n - 1));
      expect([await call("ECHO", false), await call("echo", ""), await call("nothing")]).toEqual([false, "", null]);

      expect(await failure(call("refuse"))).toMatchObject({
        message: "The room is full.",
        isHubException: true,
        data: { seats: 4 },
      });
      const crash = await failure(call("crash"));
      expect(crash).toMatchObject({ isHubException: false, message: expect.stringContaining("crash") });
      expect(JSON.stringify(crash)).not.toContain("hunter2");
      expect((await failure(call("missing"))).message).toContain("missing");
      expect((await failure(call("plus", "one", 2))).message).toMatch(/plus|add/i);
      expect((await failure(call("sum", [1]))).message).toMatch(/upload/i);
      expect((await failure(call("ask"))).message).toMatch(/ask|classic/i);

      await client.setState("Room", "name", "Ada");
      expect([await call("visit"), await call("visit")]).toEqual(["Hello, Ada", "Hello, Ada"]);
      expect(await client.getState("Room", "visits")).toBe(2);
      expect(await client.getState("Clock", "visits")).toBeFalsy();

      expect(await client.invoke("Room", "count", 200)).toEqual({ result: null, progress: range(200) });
      expect(await failure(call("stumble"))).toMatchObject({ message: "Out of numbers.", isHubException: true });
    });

    test("it shares a group with a modern client, has two hubs on one connection, and says goodbye", async () => {
      const site = await startSite();
      const [client, modern] = await Promise.all([open(site.origin, { transport }), site.modern("lobby")]);
      await client.invoke("Room", "join", "lobby");
      await client.invoke("Room", "say", "lobby", TEXT);
      await modern.say("new");
      expect(await heard(client, 2)).toEqual([TEXT, "new"]);
      expect(await take(modern.heard, 2)).toEqual([TEXT, "new"]);

      // It takes many reads, and some of them end inside a character.
      const long = "世".repeat(50_000);
      site.room.clients.client(client.id).said(long);
      expect((await heard(client, 1))[0] === long).toBe(true);

      expect((await client.invoke("Clock", "id")).result).toBe(client.id);
      site.clock.clients.group("lobby").tick(0);
      await client.invoke("Clock", "join", "lobby");
      await client.invoke("Room", "leave", "lobby");
      await modern.say("unheard");
      site.clock.clients.group("lobby").tick(1);
      site.room.clients.client(client.id).said("last");
      expect(await take(client.reports.events, 2)).toEqual([
        { hub: "Clock", name: "tick", args: [1] },
        { hub: "Room", name: "said", args: ["last"] },
      ]);

      await client.stop();
      expect(await site.departures.take()).toEqual({ id: client.id, reason: "closed" });
    });

    test("what is sent during a cut arrives once and in order, whether or not the server saw the cut", async () => {
      const site = await startSite();
      const [client, modern] = await Promise.all([open(site.origin, { transport }), site.modern("lobby")]);
      await client.invoke("Room", "join", "lobby");
      for (const cut of [site.proxy.cut, () => site.proxy.sever("client")]) {
        await modern.say("before");
        expect(await heard(client, 1)).toEqual(["before"]);
        site.proxy.refuse(true);
        cut();
        const texts = range(20).map(String);
        for (const text of texts.slice(0, 10)) await modern.say(text);
        await client.reports.until("reconnecting");
        for (const text of texts.slice(10)) await modern.say(text);
        site.proxy.refuse(false);
        expect(await heard(client, 20)).toEqual(texts);
        await client.reports.until("reconnected");
        await client.invoke("Room", "say", "lobby", "after");
        expect(await heard(client, 1)).toEqual(["after"]);
      }
      expect(site.arrivals.filter((id) => id === client.id)).toHaveLength(1);
    });

    test("only a signed-in user connects, a role guards a method, and a kick is final", async () => {
      const site = await startSite({ ...LONG_CLOSE_TIMEOUT, authorize: "signedIn" });
      const [refusal, client] = await Promise.all([
        failure(open(site.origin, { transport })),
        open(site.origin, { transport, query: { user: "ada" } }),
      ]);
      expect(refusal).toMatchObject({ status: 401 });
      expect((await client.invoke("Room", "whoAmI")).result).toBe("ada");
      expect((await failure(client.invoke("Room", "purge"))).message).toMatch(/authoriz/i);

      site.room.clients.user("ada").said("Goodbye");
      await site.room.users.close("ada", "Banned.");
      expect(await heard(client, 1)).toEqual(["Goodbye"]);
      await client.reports.until("disconnected");
      expect(await site.departures.take()).toEqual({ id: client.id, reason: "kicked" });
      expect(site.arrivals).toEqual([client.id]);
    });
  });

  // The jQuery client numbers its calls from 0 again on each WebSocket.
  test("a call on a new WebSocket never gets the answer to one that was cut off", async () => {
    const site = await startSite({ maxParallelCalls: 10 });
    const client = await open(site.origin, { transport: "webSockets" });
    const cutOff = [failure(client.invoke("Room", "slow", "old"))];
    const finishOld = await site.slowCalls.take();
    cutOff.push(failure(client.invoke("Room", "endless")));
    const stream = await site.streams.take();
    site.proxy.cut();
    await Promise.all(cutOff);
    await client.reports.until("reconnected");

    const answer = client.invoke("Room", "slow", "new");
    const finishNew = await Promise.race([site.slowCalls.take(), answer.then(() => () => {})]);
    finishOld();
    expect(await client.invoke("Room", "count", 2)).toEqual({ result: null, progress: [0, 1] });
    finishNew();
    expect([(await answer).result, stream.aborted]).toEqual(["new", true]);
  });

  test("left to choose, it falls back to a transport that the server has", async () => {
    const { origin } = await startSite({ transports: ["LongPolling"] });
    const client = await open(origin, { transport: "auto" });
    expect([client.transport, (await client.invoke("Room", "plus", 1, 2)).result]).toEqual(["longPolling", 3]);
  });

  test.skipIf(!redisServer || !balancers.haproxy)("two servers need no sticky sessions, on any transport", async () => {
    const redis = await owned(startRedis());
    const [a, b] = await Promise.all(range(2).map(() => startSite({ backplane: redisBackplane(redis.url) })));
    const balancer = await owned(startBalancer("haproxy", [a.proxy.port, b.proxy.port, b.proxy.port]));
    const proxy = await startProxy(balancer.port);
    const moderns = await Promise.all([a.modern("lobby"), b.modern("lobby")]);
    const clients = await Promise.all(TRANSPORTS.map((transport) => open(originOf(proxy.port), { transport })));
    const each = <T>(run: (client: ClassicClient) => Promise<T>) => Promise.all(clients.map(run));
    const allHear = async (texts: string[]) => {
      expect(await each((client) => heard(client, texts.length))).toEqual(clients.map(() => texts));
      for (const modern of moderns) expect(await take(modern.heard, texts.length)).toEqual(texts);
    };

    await each((client) => client.invoke("Room", "join", "lobby"));
    for (const client of clients) {
      // Three requests in a row reach both servers.
      for (const _ of range(3)) expect((await client.invoke("Room", "count", 5)).progress).toEqual(range(5));
      await client.invoke("Room", "say", "lobby", client.transport);
      await allHear([client.transport]);
    }
    for (const modern of moderns) {
      proxy.refuse(true);
      proxy.cut();
      await each((client) => client.reports.until("reconnecting"));
      const texts = range(10).map(String);
      for (const text of texts) await modern.say(text);
      proxy.refuse(false);
      await allHear(texts);
      await each((client) => client.reports.until("reconnected"));
    }
    await moderns[0].say("last");
    await allHear(["last"]);
    await each((client) => client.stop());
    await expect.poll(() => a.room.groups.count("lobby")).toBe(2);
  });
}
