import { HttpTransportType, HubConnectionBuilder, LogLevel } from "@microsoft/signalr";
import type { ServerOptions } from "hubwire/server";
import { expect, onTestFinished, test } from "vitest";
import { AsyncQueue, failure, range, take } from "../../support/async.js";
import { onEachBroker } from "../../support/brokers.js";
import { invocation, negotiate, rawClient, rawSocket } from "../../support/raw.js";
import { balance, EVENTS, startServer, statusOf } from "./crossing.js";

const connectionsOf = (...servers: { server: { totals(): { connections: number } } }[]) =>
  servers.map(({ server }) => server.totals().connections);

onEachBroker((newBroker) => {
  test.each(["WebSockets", "ServerSentEvents", "LongPolling"] as const)(
    "a stock client on %s lives where it lands, and outlasts the server that negotiated",
    async (transport) => {
      const { broker, link } = newBroker();
      const cuttable = await link();
      const [first, second, third] = await Promise.all([cuttable.broker, broker, broker].map((it) => startServer(it)));
      let postsTo = second;
      const url = await balance(({ url, method }) =>
        url!.includes("/negotiate") ? first : method === "POST" ? postsTo : second,
      );
      const client = new HubConnectionBuilder()
        .withUrl(url, HttpTransportType[transport])
        .configureLogging(LogLevel.None)
        .build();
      const heard = new AsyncQueue();
      client.on("said", (text) => heard.put(text));
      client.on("ask", () => "answer");
      await client.start();
      onTestFinished(() => client.stop());
      const id = client.connectionId!;
      expect(connectionsOf(first, second, third)).toEqual([0, 1, 0]);

      // To the others, this is the same as a kill.
      cuttable.cut();
      postsTo = third;
      expect(await client.invoke("whoAmI")).toBe(id);
      await third.hub.groups.add(id, "room");
      third.hub.clients.group("room").said("to the group");
      third.hub.clients.client(id).said("to it alone");
      expect(await take(heard, 2)).toEqual(["to the group", "to it alone"]);
      expect(await third.hub.clients.client(id).ask()).toBe("answer");
      const closed = new Promise<Error | undefined>((resolve) => client.onclose(resolve));
      await third.hub.connections.close(id, "Enough.");
      expect((await closed)?.message).toContain("Enough.");
    },
  );

  test("of the servers that claim a token at once, one opens it, and it is dead afterwards", async () => {
    const { broker } = newBroker();
    const servers = await Promise.all(range(3).map(() => startServer(broker)));
    for (const round of range(10)) {
      const { connectionToken } = await negotiate(servers[round % 3].url);
      const urls = [...servers, ...servers].map(({ url }) => `${url}?id=${connectionToken}`);
      const tries = await Promise.allSettled(urls.map((url) => rawClient(url)));
      const refusals = tries.flatMap((it) => (it.status === "rejected" ? it.reason.message : []));
      expect(refusals).toEqual(Array(5).fill("Unexpected server response: 409"));
      for (const it of tries) if (it.status === "fulfilled") it.value.ws.close();
      await expect.poll(() => connectionsOf(...servers)).toEqual([0, 0, 0]);
      for (const url of urls) expect((await failure(rawSocket(url))).message).toContain("404");
    }
  });

  test("an adopted token stays bound to its user and hub", async () => {
    const as = (user: string) => ({ headers: { authorization: `Bearer ${user}` } });
    const options: ServerOptions = { authenticate: ({ token }) => (token ? { id: token } : undefined) };
    const { broker } = newBroker();
    const [first, second] = await Promise.all(range(2).map(() => startServer(broker, { options })));
    const newUrl = async () => `${second.url}?id=${(await negotiate(first.url, undefined, as("ann"))).connectionToken}`;
    const url = await newUrl();
    expect([await statusOf(url, as("bob")), await statusOf(url)]).toEqual([403, 403]);
    for (const it of [url, await newUrl()]) expect(await statusOf(it.replace("/hub", "/other"), as("ann"))).toBe(404);
    await rawClient(url, as("ann"));
    expect(await first.hub.users.online()).toEqual(["ann"]);
    expect(connectionsOf(first, second)).toEqual([0, 1]);
  });

  test("a claim whose answer is lost is answered again", async () => {
    const { broker } = newBroker();
    const [first, second] = await Promise.all(range(2).map(() => startServer(broker)));
    const { connectionToken } = await negotiate(first.url);
    let lost = 0;
    first.wire.drops = (text) => text.includes('"session"') && lost++ === 0;
    await rawClient(`${second.url}?id=${connectionToken}`);
    expect([lost, ...connectionsOf(first, second)]).toEqual([2, 0, 1]);
  });

  test("a server that is closing still hands over what it has just negotiated", async () => {
    const { broker } = newBroker();
    const [first, second] = await Promise.all(
      range(2).map(() => startServer(broker, { options: { drainTimeoutMs: 5000 } })),
    );
    const { connectionToken, connectionId } = await negotiate(first.url);
    const closing = first.server.close();
    const raw = await rawClient(`${second.url}?id=${connectionToken}`);
    await closing;
    raw.send(invocation("1", "whoAmI"));
    expect((await raw.next()).result).toBe(connectionId);
  });

  test("a server that is full, and a token that is also the id, fall back to the relay", async () => {
    const { broker } = newBroker();
    const [first, full] = await Promise.all([
      startServer(broker),
      startServer(broker, { options: { maxConnections: 1 } }),
    ]);
    const { connectionId } = await negotiate(first.url, "negotiateVersion=0");
    await rawClient(`${full.url}?id=${connectionId}`);
    await rawClient(full.url);
    expect(await statusOf(`${full.url}?id=${(await negotiate(first.url)).connectionToken}`, EVENTS)).toBe(200);
    expect(connectionsOf(first, full)).toEqual([2, 1]);
  });

  test("a send to many connections is published once", async () => {
    const { broker } = newBroker();
    const [first, second] = await Promise.all(range(2).map(() => startServer(broker)));
    const negotiated = await Promise.all(range(21).map(() => negotiate(first.url)));
    const [left, ...clients] = await Promise.all(
      negotiated.map((it) => rawClient(`${second.url}?id=${it.connectionToken}`)),
    );
    first.hub.clients.clients(negotiated.slice(1).map((it) => it.connectionId)).said("to the list");
    first.hub.clients.all.said("to all");
    for (const client of clients) expect((await client.next()).arguments).toEqual(["to the list"]);
    expect((await left.next()).arguments).toEqual(["to all"]);
    expect(first.wire.published.filter((text) => text.includes("to the list"))).toHaveLength(1);
  });

  test("a request for an address that nobody has is settled", async () => {
    const { hub } = await startServer(newBroker().broker);
    const id = "n".repeat(22);
    await hub.groups.add(id, "room");
    expect(await failure(hub.clients.client(id).ask())).toMatchObject({ code: "NO_SUCH_CONNECTION" });
  });
});
