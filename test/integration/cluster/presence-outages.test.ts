import { setImmediate as turn } from "node:timers/promises";
import { HubError } from "hubwire";
import { type Broker, brokerBackplane, createServer, memoryBroker, type PresenceTable } from "hubwire/server";
import { testHub } from "hubwire/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { redisBroker } from "../../../src/brokers/redis/broker.js";
import { PresenceReader } from "../../../src/cluster/presence/reader.js";
import { deferred, range } from "../../support/async.js";
import { onEachBroker } from "../../support/brokers.js";
import { seeded } from "../../support/random.js";
import { owned, redisServer, startRedis } from "../../support/redis.js";
import { recordingLogger } from "../../support/serve.js";
import { roomsHub } from "./rooms.js";

const LEASE_MS = 1000;
const GROUPS = ["a", "b"];
const PATIENCE = { timeout: 15_000, interval: 20 };

function node(broker: Broker, leaseMs = LEASE_MS) {
  const log = recordingLogger();
  let connected = false;
  const watched: Broker = {
    name: broker.name,
    connect(host) {
      const setConnected = (now: boolean) => {
        connected = now;
        host.setConnected(now);
      };
      return broker.connect({ ...host, setConnected });
    },
  };
  const hub = testHub(roomsHub, createServer({ backplane: brokerBackplane(watched, { leaseMs }), logger: log }));
  onTestFinished(hub.close);
  async function enter(user: string, ...groups: string[]) {
    const client = await hub.connect({ user: { id: user } });
    for (const group of groups) await hub.groups.add(client.connectionId, group);
    return client;
  }
  const until = (state: boolean) => vi.waitUntil(() => connected === state, PATIENCE);
  return { ...hub, log, enter, until };
}

type Node = ReturnType<typeof node>;

/** All that the queries give, as lines such as "a ann 5fJ…" and "online ann". */
async function ask({ groups, users }: Node) {
  const lines = (await users.online()).map((user) => `online ${user}`);
  for (const group of GROUPS)
    for (const { userId, connectionId } of await groups.members(group))
      lines.push(`${group} ${userId} ${connectionId}`);
  return lines.sort();
}

/** Folds events onto a first state. `wrong` has each that repeats the state. */
function listen({ groups, users }: Node, first: string[] = []) {
  const state = new Set(first);
  const [heard, wrong]: string[][] = [[], []];
  function fold(type: string, user: unknown, line: string) {
    heard.push(`${type} ${user}`);
    const arrives = type === "join" || type === "online";
    if (state.has(line) === arrives) wrong.push(`${type}: ${line}`);
    state[arrives ? "add" : "delete"](line);
  }
  const stops = [
    groups.watch(({ type, group, userId, connectionId }) => fold(type, userId, `${group} ${userId} ${connectionId}`)),
    users.watch(({ type, userId }) => fold(type, userId, `online ${userId}`)),
  ];
  return { heard, wrong, state: () => [...state].sort(), stop: () => stops.map((stop) => stop()) };
}

/** Listens to a hub that is at rest, from the state that it has. */
async function listenFromNow(hub: Node) {
  const stop = hub.users.watch(() => {});
  const listener = listen(hub, await ask(hub));
  stop();
  return listener;
}

/** A broker whose presence table a test can change. */
function withTable(broker: Broker, change: (table: PresenceTable) => Partial<PresenceTable>): Broker {
  return {
    name: broker.name,
    connect(host) {
      const connection = broker.connect(host);
      const presence = (hub: string) => {
        const table = connection.presence(hub);
        return { ...table, ...change(table) };
      };
      return { ...connection, presence };
    },
  };
}

/** A broker that drops presence events with no outage, and the call that the backplane makes when it finds that out. */
function lossy(broker: Broker) {
  const watch = vi.spyOn(PresenceReader.prototype, "watch");
  onTestFinished(() => watch.mockRestore());
  const link = {
    drops: false,
    dropped: 0,
    broker: withTable(broker, (table) => ({
      watch: (listener) => table.watch((event) => (link.drops ? link.dropped++ : listener(event))),
    })),
    resync: () => (watch.mock.contexts[0] as PresenceReader).resync(),
  };
  return link;
}

onEachBroker((newBroker) => {
  test.each(["dropSubscriber", "cut"] as const)("a listener hears what it missed after %s", async (fault) => {
    const { broker, link: newLink } = newBroker();
    const link = await newLink();
    const [here, there] = [node(link.broker), node(broker)];
    await here.enter("ann", "a");
    await there.enter("bob", "a");
    const cid = await there.enter("cid", "a");
    const listener = await listenFromNow(here);
    await link[fault]();
    await here.until(false);
    await cid.close();
    await there.enter("dee", "b");
    // The other server removes the one that is cut off, whose own listener must not hear that its members left.
    if (fault === "cut") await expect.poll(() => there.users.online(), PATIENCE).not.toContain("ann");
    link.restore();
    await expect.poll(() => listener.heard, PATIENCE).toEqual(["online dee", "join dee", "leave cid", "offline cid"]);
    expect(await ask(here)).toEqual(listener.state());
    expect(await ask(there)).toEqual(listener.state());
  });

  test("a listener that begins in an outage hears of everyone", async () => {
    const { broker, link: newLink } = newBroker();
    const link = await newLink();
    const [here, there] = [node(link.broker), node(broker)];
    await there.enter("bob", "a");
    await here.until(true);
    link.cut();
    await here.until(false);
    const listener = listen(here);
    await expect(here.users.online()).rejects.toMatchObject({ code: "STORE_UNAVAILABLE" });
    link.restore();
    await expect.poll(() => listener.heard, PATIENCE).toEqual(["online bob", "join bob"]);
  });

  test("one who comes and goes in an outage, and is in an answer, is heard to come and go", async () => {
    const { broker, link: newLink } = newBroker();
    const link = await newLink();
    const [here, there] = [node(link.broker), node(broker)];
    const listener = await listenFromNow(here);
    await link.dropSubscriber();
    await here.until(false);
    const bob = await there.enter("bob", "a");
    expect(await here.groups.users("a")).toEqual(["bob"]);
    await bob.close();
    await expect.poll(() => there.users.online()).toEqual([]);
    link.restore();
    await expect.poll(() => listener.heard, PATIENCE).toEqual(["online bob", "join bob", "leave bob", "offline bob"]);
  });

  test("events that are dropped with no outage are made up for at once", async () => {
    const { broker } = newBroker();
    const link = lossy(broker);
    const [here, there] = [node(link.broker, 600_000), node(broker, 600_000)];
    const bob = await there.enter("bob", "a");
    const listener = await listenFromNow(here);
    link.drops = true;
    await bob.close();
    await there.enter("cid", "a");
    await vi.waitUntil(() => link.dropped === 4);
    link.drops = false;
    link.resync();
    await expect.poll(() => listener.heard).toEqual(["online cid", "join cid", "leave bob", "offline bob"]);
  });

  test.each(range(Number(process.env.FAULT_SEEDS ?? 3)))("random changes and faults, from seed %i", async (seed) => {
    const random = seeded(seed + 1);
    const { broker, link: newLink } = newBroker();
    const link = await newLink();
    const dropping = lossy(link.broker);
    const nodes = [node(dropping.broker), node(broker), node(broker)];
    const [here] = nodes;
    await Promise.all(nodes.map((it) => it.enter("stays", "a")));
    const listener = await listenFromNow(here);
    const clients: { on: Node; user: string; client: Awaited<ReturnType<Node["enter"]>> }[] = [];
    const change = async (type: "add" | "remove") => {
      const { on, client } = random.pick(clients) ?? {};
      await on?.groups[type](client.connectionId, random.pick(GROUPS));
    };
    const enter = async () => {
      const [on, user] = [random.pick(nodes), `user${random.below(4)}`];
      clients.push({ on, user, client: await on.enter(user, random.pick(GROUPS)) });
    };
    const heal = () => {
      link.restore();
      dropping.drops = false;
      dropping.resync();
    };
    const steps = [
      ...[enter, enter, () => change("add"), () => change("remove")].flatMap((step) => [step, step]),
      ...range(3).map(() => () => clients.splice(random.below(clients.length || 1), 1)[0]?.client.close()),
      () => ask(here).catch(() => {}),
      () => listen(here).stop(),
      () => random.pick([link.cut, link.dropSubscriber, () => (dropping.drops = true)])(),
      () => Promise.all([heal(), here.until(true)]),
      heal,
    ];
    for (const _ of range(120)) await random.pick(steps)();
    heal();

    const truth = new Set(["online stays"]);
    for (const { on, user, client } of clients) {
      truth.add(`online ${user}`);
      for (const group of await on.groups.of(client.connectionId)) truth.add(`${group} ${user} ${client.connectionId}`);
    }
    const others = () => listener.state().filter((line) => !line.startsWith("a stays"));
    await expect.poll(others, PATIENCE).toEqual([...truth].sort());
    await expect.poll(() => ask(nodes[1]), PATIENCE).toEqual(listener.state());
    expect(await ask(here)).toEqual(listener.state());
    expect([listener.wrong, listener.heard.filter((it) => it.endsWith("stays"))]).toEqual([[], []]);
  });
});

describe.skipIf(!redisServer)("when Redis restarts empty", () => {
  test("those who stayed are not heard of, those who left are, and queries agree meanwhile", async () => {
    const redis = await owned(startRedis());
    const broker = redisBroker(redis.url, "test");
    let gate = Promise.resolve();
    const slow = withTable(broker, (table) => ({ update: (...args) => gate.then(() => table.update(...args)) }));
    const [here, there] = [node(broker, 3000), node(slow, 3000)];
    const [ann, dee] = [await here.enter("ann", "a"), await here.enter("dee")];
    await there.enter("bob", "a");
    await there.enter("dee");
    const cid = await there.enter("cid", "b");
    const listener = await listenFromNow(here);

    const opened = deferred();
    gate = opened.promise;
    onTestFinished(() => opened.resolve());
    await redis.kill();
    await here.until(false);
    await cid.close();
    await redis.start();
    await vi.waitUntil(async () => (await here.connections.count().catch(() => 0)) === 2, PATIENCE);
    // The table has only this server's connection of dee's, so it reports her as offline when that ends.
    await dee.close();
    await expect.poll(() => here.connections.count()).toBe(1);
    await here.groups.remove(ann.connectionId, "a");
    expect([await here.groups.users("a"), await here.groups.count("a")]).toEqual([["bob"], 1]);
    const late = listen(here, await ask(here));
    opened.resolve();

    await expect.poll(() => listener.heard, PATIENCE).toEqual(["leave ann", "leave cid", "offline cid"]);
    const truth = await ask(there);
    expect(truth.map((line) => line.slice(0, 10).trim())).toEqual([
      expect.stringMatching(/^a bob/),
      "online ann",
      "online bob",
      "online dee",
    ]);
    expect([listener.state(), late.state(), await ask(here)]).toEqual([truth, truth, truth]);
  });
});

describe("the copy that listeners are corrected from", () => {
  test("is listed once for listeners that come and go, and is dropped when there has long been none", async () => {
    const [list, stop] = [vi.fn(), vi.fn()];
    const here = node(
      withTable(memoryBroker(), (table) => ({
        list: () => table.list().finally(list),
        watch(listener) {
          const subscription = table.watch(listener);
          return { ...subscription, stop: () => stop(subscription.stop()) };
        },
      })),
    );
    await ask(here);
    expect(list).not.toHaveBeenCalled();
    for (const _ of range(20)) {
      const listener = listen(here);
      await ask(here);
      listener.stop();
    }
    expect([list.mock.calls.length, stop.mock.calls.length]).toEqual([1, 0]);
    await vi.waitUntil(() => stop.mock.calls.length === 1, PATIENCE);
    const listener = listen(here);
    await here.enter("ann");
    await expect.poll(() => listener.heard).toEqual(["online ann"]);
    expect(list).toHaveBeenCalledTimes(2);
  });

  test("takes the events that arrive during a list as newer than it", async () => {
    let gate = Promise.resolve();
    const link = lossy(withTable(memoryBroker(), (table) => ({ list: () => table.list().finally(() => gate) })));
    const here = node(link.broker);
    const ann = await here.enter("ann", "a");
    const listener = await listenFromNow(here);
    const opened = deferred();
    gate = opened.promise;
    link.resync();
    await turn();
    await ann.close();
    await here.enter("bob", "a");
    opened.resolve();
    await turn();
    expect(listener.heard).toEqual(["leave ann", "offline ann", "online bob", "join bob"]);
  });

  test("does not hide an event that the first list was ahead of", async () => {
    const [gate, late] = [deferred(), [] as (() => void)[]];
    const here = node(
      withTable(memoryBroker(), (table) => ({
        list: () => gate.promise.then(table.list),
        watch: (listener) => table.watch((event) => late.push(() => listener(event))),
      })),
    );
    const listener = listen(here);
    await here.enter("ann", "a");
    gate.resolve();
    await ask(here);
    for (const deliver of late) deliver();
    await expect.poll(() => listener.heard).toEqual(["online ann", "join ann"]);
  });

  test("keeps a user online who came between the reading of users and that of the list", async () => {
    const [gate, late] = [{ promise: Promise.resolve(), resolve() {} }, [] as (() => void)[]];
    const link = lossy(
      withTable(memoryBroker(), (table) => ({
        list: () => gate.promise.then(table.list),
        watch: (listener) => table.watch((event) => late.push(() => listener(event))),
      })),
    );
    const here = node(link.broker);
    const listener = await listenFromNow(here);
    Object.assign(gate, deferred());
    link.resync();
    await here.enter("ann", "a");
    gate.resolve();
    await turn();
    for (const deliver of late) deliver();
    await turn();
    expect(listener.heard).toEqual(["online ann", "join ann"]);
  });

  test("is listed again after a failure, which is logged", async () => {
    const list = vi.fn<() => void>();
    const link = lossy(withTable(memoryBroker(), (table) => ({ list: () => table.list().finally(list) })));
    const here = node(link.broker);
    const listener = await listenFromNow(here);
    link.drops = true;
    await here.enter("ann");
    list.mockRejectedValueOnce(new HubError("STORE_FAILED", "Busy.") as never);
    link.resync();
    await expect.poll(() => listener.heard, PATIENCE).toEqual(["online ann"]);
    expect(here.log.at("warn")).toMatchObject([{ details: { err: { message: "Busy." } } }]);
  });
});
