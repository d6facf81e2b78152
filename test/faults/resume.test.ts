import { describe, expect, onTestFinished, test } from "vitest";
import { AsyncQueue, failure, range, take } from "../support/async.js";
import { drivers } from "../support/drivers.js";
import { invocation, negotiate, rawClient, rawSocket } from "../support/raw.js";
import { open } from "../support/serve.js";
import { relay, startRelay } from "./relay.js";

const STATEFUL = "negotiateVersion=1&useStatefulReconnect=true";

describe.each(Object.values(drivers))("$name", (driver) => {
  test.each(["json", "messagepack"] as const)(
    "resumes across a cut, with its groups and streams, in %s",
    async (protocol) => {
      const { proxy, proxied, everyone, ups, connections } = await startRelay();
      const heard = new AsyncQueue<number | string>();
      const handlers = { hello: () => heard.put("hello"), down: (n) => heard.put(n) };
      const client = await driver.open(proxied, {
        contract: relay,
        handlers,
        transport: "WebSockets",
        protocol,
        statefulReconnect: true,
      });
      onTestFinished(() => client.close());
      const numbers = new AsyncQueue<number>();
      const mirrored = client.stream("mirror", numbers);
      numbers.put(0);
      everyone.down(0, "");
      expect([await take(heard, 2), await take(mirrored, 1)]).toEqual([["hello", 0], [0]]);

      // These vanish on the way, in both directions, and the server's socket stays half open.
      proxy.stall();
      everyone.down(1, "");
      await client.send("up", 1, "");
      numbers.put(1);
      proxy.sever("client");
      everyone.down(2, "");

      expect([await take(heard, 2), await take(mirrored, 1)]).toEqual([[1, 2], [1]]);
      expect(await client.invoke("double", 4)).toBe(8);
      everyone.down(3, "");
      expect(await heard.take()).toBe(3);
      expect(ups).toEqual([1]);
      expect(connections).toHaveLength(1);
    },
  );
});

test("our client keeps trying through the grace period, and its calls wait meanwhile", async () => {
  const { proxy, proxied, connections } = await startRelay();
  const client = open(relay, proxied);
  await client.start();
  const before = proxy.accepted;
  proxy.refuse(true);
  proxy.cut();
  await expect.poll(() => proxy.accepted).toBeGreaterThan(before + 4);
  expect(client.state).toMatchObject({ status: "reconnecting", resuming: true });
  const answer = client.server.double(21);
  proxy.refuse(false);
  expect(await answer).toBe(42);
  expect(connections).toHaveLength(1);
});

test("our client resumes when its socket dies with neither end noticing", async () => {
  const { proxy, proxied, connections, everyone } = await startRelay({ keepAliveMs: 100, clientTimeoutMs: 500 });
  const heard = new AsyncQueue<number>();
  const client = open(relay, proxied, {
    keepAliveMs: 100,
    serverTimeoutMs: 1000,
    handlers: { down: (n) => heard.put(n) },
  });
  await client.server.double(1);
  proxy.sever();
  everyone.down(1, "");
  expect([await client.server.double(2), await heard.take()]).toEqual([4, 1]);
  expect(connections).toHaveLength(1);
});

test("after the grace period the server lets go, and a call that was sent is lost, not repeated", async () => {
  const { proxy, proxied, connections, ends, server } = await startRelay({ disconnectTimeoutMs: 600 });
  const client = open(relay, proxied);
  await client.server.double(1);
  proxy.stall();
  const sent = failure(client.server.double(2));
  proxy.refuse(true);
  proxy.cut();
  expect(await ends.take()).toMatchObject({ reason: "lost", groups: ["all"] });
  expect(await sent).toMatchObject({ code: "CONNECTION_LOST" });
  proxy.refuse(false);
  expect(await client.server.double(3)).toBe(6);
  expect(connections).toHaveLength(2);
  expect(server.stats().messagesReceived).toBe(2);
});

test("a server that does not know the connection is not asked for the whole grace period", async () => {
  const first = await startRelay({ disconnectTimeoutMs: 3_600_000 });
  const second = await startRelay();
  const client = open(relay, first.proxied);
  await client.start();
  first.proxy.redirect(second.port);
  first.proxy.cut();
  await expect.poll(() => second.connections).toHaveLength(1);
});

test("nothing numbered reaches a stateful stock client before its first ping", async () => {
  const { url, connections, server } = await startRelay();
  const raw = await rawClient(`${url}?id=${(await negotiate(url, STATEFUL)).connectionToken}`, { version: 2 });
  await rawClient(url).then((other) => other.next());
  expect(connections).toHaveLength(2);
  expect(server.stats().messagesSent).toBe(1);
  raw.send({ type: 6 });
  expect(await raw.next()).toMatchObject({ target: "hello" });
});

test("the server replays from its oldest unacknowledged message, and drops what it is sent twice", async () => {
  const { url, everyone, ups, server } = await startRelay();
  const link = `${url}?id=${(await negotiate(url, STATEFUL)).connectionToken}`;
  const first = await rawClient(link, { version: 2 });
  first.send(invocation(undefined, "up", 1, ""));
  await first.next();
  first.send({ type: 8, sequenceId: 1 });
  await expect.poll(() => server.stats().backlogBytes).toBe(0);
  everyone.down(7, "");
  await first.next();

  const second = await rawSocket(link);
  expect([await second.next(), await second.next()]).toMatchObject([
    { type: 9, sequenceId: 2 },
    { arguments: [7, ""] },
  ]);
  await first.closed;
  second.send({ type: 9, sequenceId: 1 }, invocation(undefined, "up", 1, ""), invocation(undefined, "up", 2, ""));
  await expect.poll(() => ups).toEqual([1, 2]);
  second.send({ type: 9, sequenceId: 4 });
  expect((await second.next()).error).toContain("Sequence ID greater than amount of messages we've received.");
});

test("the server acknowledges by volume, without waiting for its sweep", async () => {
  const { url } = await startRelay();
  const raw = await rawClient(`${url}?id=${(await negotiate(url, STATEFUL)).connectionToken}`, { version: 2 });
  const acks: number[] = [];
  for (const round of range(5)) {
    raw.send(
      ...range(2).map((n) => invocation(undefined, "up", n, "x".repeat(20_000))),
      invocation(`${round}`, "double", 1),
    );
    for (let message = await raw.messages.take(); message.type !== 8; message = await raw.messages.take());
    acks.push(
      JSON.parse(
        raw.frames
          .at(-1)!
          .split("\x1e")
          .find((text) => text.includes('"type":8'))!,
      ).sequenceId,
    );
    expect(raw.frames.at(-1)).toContain(`"invocationId":"${round}"`);
  }
  expect(acks).toEqual([3, 6, 9, 12, 15]);
});

test("a close frame is final, and the option turns resuming off", async () => {
  const { url, ends } = await startRelay({ disconnectTimeoutMs: 3_600_000 });
  const raw = await rawClient(`${url}?id=${(await negotiate(url, STATEFUL)).connectionToken}`, { version: 2 });
  raw.ws.close();
  expect(await ends.take()).toMatchObject({ reason: "closed" });
  const plain = await startRelay({ statefulReconnect: false });
  expect(await negotiate(plain.url, STATEFUL)).not.toHaveProperty("useStatefulReconnect");
});
