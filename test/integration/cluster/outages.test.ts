import { type Broker, brokerBackplane, memoryBroker } from "hubwire/server";
import { expect, test } from "vitest";
import { range, take } from "../../support/async.js";
import { onEachBroker } from "../../support/brokers.js";
import { seeded } from "../../support/random.js";
import { application, rooms } from "./rooms.js";

const gapsOf = ({ log }) => log.entries.filter(({ message }) => message.includes("may have been lost")).length;

/** Loses what `drops` picks, and tells nobody. */
function lossy(broker: Broker, drops: (text: string, channel: string) => boolean): Broker {
  return {
    name: broker.name,
    connect(host) {
      const connection = broker.connect(host);
      const subscribe: typeof connection.subscribe = (channel, receive) =>
        connection.subscribe(channel, (data) => drops(Buffer.from(data).toString(), channel) || receive(data));
      return new Proxy(connection, { get: (target, name) => (name === "subscribe" ? subscribe : target[name]) });
    },
  };
}

onEachBroker((newBroker) => {
  async function setUp(cutSide: string, options = {}) {
    const { broker, link: newLink } = newBroker();
    const [app, link] = [application(broker), await newLink()];
    const node = (side: string) =>
      app.node({ backplane: brokerBackplane(side === cutSide ? link.broker : broker, options) });
    const [sender, receiver] = [await node("sender"), await node("receiver")];
    const bob = await receiver.enter("bob");
    await sender.groups.add(bob.id, "ops");
    const targets = [
      sender.clients.all,
      sender.clients.group("ops"),
      sender.clients.user("bob"),
      sender.clients.client(bob.id),
    ];
    return { app, link, sender, receiver, bob, say: (n: number, value: unknown = n) => targets[n % 4].said(value) };
  }

  test.each(["sender", "receiver"])(
    "what a short outage of the %s hides comes once, in order across targets",
    async (side) => {
      const { link, receiver, bob, say } = await setUp(side);
      say(0);
      expect(await bob.heard.take()).toBe(0);
      link.cut();
      let next = 1;
      while (next < 20) say(next++);
      await receiver.enter("cat");
      link.restore();
      // These are sent while the servers connect, subscribe and catch up.
      while (bob.heard.length < 40) {
        say(next++);
        await new Promise((resolve) => setTimeout(resolve, 1));
      }
      say(next++);
      expect(await take(bob.heard, next - 1)).toEqual(range(next).slice(1));
      expect(gapsOf(receiver)).toBe(0);
    },
  );

  test("more than one page is sent again, and not to those who joined after it was sent", async () => {
    const { link, sender, receiver, bob } = await setUp("receiver");
    const cat = await receiver.enter("cat");
    link.cut();
    const said = range(30).map((n) => `${n}`.repeat(20_000));
    for (const text of said) sender.clients.group("ops").said(text);
    sender.clients.all.said("to all");
    await sender.enter("someone");
    const dan = await receiver.enter("dan");
    await receiver.groups.add(cat.id, "ops");
    link.restore();
    expect(await take(bob.heard, 31)).toEqual([...said, "to all"]);
    sender.clients.group("ops").said("later");
    sender.clients.all.said("last");
    expect(await take(cat.heard, 3)).toEqual(["to all", "later", "last"]);
    expect(await dan.heard.take()).toBe("last");
  });

  test.each([
    ["receiver", { replayBytes: 1000 }],
    ["receiver", { replayMs: 0 }],
    ["sender", { replayBytes: 1000 }],
  ])("an outage of the %s beyond %o is reported once, and events go on", async (side, options) => {
    const { link, sender, receiver, bob, say } = await setUp(side, options);
    link.cut();
    for (const n of range(20)) say(n);
    await sender.enter("someone");
    link.restore();
    await bob.missed.take();
    say(0, "afterwards");
    while ((await bob.heard.take()) !== "afterwards");
    expect([gapsOf(receiver), gapsOf(sender), bob.missed.length]).toEqual([1, 0, 0]);
  });

  test("a worker that starts, sends and ends within an outage leaves a gap", async () => {
    const { app, link, bob } = await setUp("receiver");
    link.cut();
    const worker = app.worker();
    worker.hub(rooms).clients.all.said("lost");
    await worker.close();
    link.restore();
    await bob.missed.take();
    expect(bob.heard.length).toBe(0);
  });

  test("an outage in which nothing was sent is no gap, however little is kept", async () => {
    const { app, link, sender, receiver, bob, say } = await setUp("receiver", { replayMs: 0 });
    const worker = app.worker();
    worker.hub(rooms).clients.all.said("before");
    await worker.close();
    expect(await bob.heard.take()).toBe("before");
    link.cut();
    await receiver.enter("cat");
    link.restore();
    await expect.poll(() => sender.users.online(), { timeout: 10_000 }).toHaveLength(2);
    say(0);
    expect([await bob.heard.take(), gapsOf(receiver)]).toEqual([0, 0]);
  });
});

async function onLossyBroker(drops: Parameters<typeof lossy>[1]) {
  const broker = memoryBroker();
  const app = application(broker);
  const [sender, receiver] = [await app.node(), await app.node({ backplane: app.backplane(lossy(broker, drops)) })];
  return { sender, receiver, bob: await receiver.enter("bob") };
}

test("the last event is found missing though nothing follows it, and its digest is lost too", async () => {
  let lost = 0;
  const { sender, bob } = await onLossyBroker(() => lost++ < 2);
  sender.clients.all.said("only");
  expect(await bob.heard.take()).toBe("only");
});

test.each([1, 2, 3])(
  "with a third of all messages dropped, each target's events come once and in order (seed %i)",
  async (seed) => {
    const random = seeded(seed);
    const { sender, receiver, bob } = await onLossyBroker(() => random.below(3) === 0);
    const groups = ["a", "b", "c"];
    for (const group of groups) await receiver.groups.add(bob.id, group);
    const sent = range(300).map((n) => [random.pick(groups), n] as const);
    for (const event of sent) {
      sender.clients.group(event[0]).said(event);
      if (random.below(2) === 0) await new Promise(setImmediate);
    }
    const heard = (await take(bob.heard, sent.length)) as typeof sent;
    const byGroup = (events: typeof sent) => groups.map((group) => events.filter(([name]) => name === group));
    expect(byGroup(heard)).toEqual(byGroup(sent));
    expect(gapsOf(receiver)).toBe(0);
  },
);

test("events that a full queue to the broker refuses are reported to the other servers' clients", async () => {
  const { sender, bob } = await onLossyBroker(() => false);
  for (const _ of range(20)) sender.clients.group("nobody").said("a".repeat(2 ** 20));
  expect(sender.server.totals().messagesNotRelayed).toBeGreaterThan(0);
  await bob.missed.take();
});

test.each(["replayMs", "replayBytes"])("%s is checked", (name) => {
  expect(() => brokerBackplane(memoryBroker(), { [name]: -1 })).toThrow(`${name} must be`);
});
