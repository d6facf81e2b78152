import { deepStrictEqual as equal } from "node:assert/strict";
import type { Broker, BrokerConnection, PresenceChange, PresenceTable } from "../../../cluster/broker.js";
import type { PresenceEvent } from "../../../hub/types.js";
import { randomId } from "../../../util/bytes.js";
import { eventually, type SuiteTest, suiteOf } from "./suite.js";

/** The options of `brokerSuite`. */
export interface BrokerSuiteOptions {
  /** Cuts every connection of the broker that was set up last. It adds a test of reconnecting. */
  readonly interrupt?: (() => unknown) | undefined;
}

interface Server {
  readonly id: string;
  readonly broker: BrokerConnection;
  readonly table: PresenceTable;
  /** What it has given to `setConnected`. */
  readonly states: boolean[];
}

type Tests = Record<string, (servers: readonly [Server, Server, Server]) => Promise<void>>;

const LONG_MS = 60_000;
const ODD_NAME = `a'b"; -- {é} * \0 \n \ud83d ${"x".repeat(1000)}`;
const logger = { debug() {}, warn() {}, error() {} };

/**
 * The tests that every broker must pass. `setUp` is called for each, and gives a broker that holds nothing.
 *
 * @example
 * for (const { name, run } of brokerSuite(() => myBroker(url, crypto.randomUUID()))) test(name, run);
 */
export function brokerSuite(setUp: () => Broker | Promise<Broker>, options: BrokerSuiteOptions = {}): SuiteTest[] {
  return suiteOf({ ...TESTS, ...(options.interrupt && outageTests(options.interrupt)) }, async (own) => {
    const shared = await setUp();
    const connect = (): Server => {
      const [id, states] = [randomId(6), [] as boolean[]];
      const broker = own(shared.connect({ serverId: id, logger, setConnected: (state) => void states.push(state) }));
      return { id, broker, table: broker.presence("Chat"), states };
    };
    return [connect(), connect(), connect()] as const;
  });
}

async function listen({ broker }: Server, channel: string) {
  const heard: string[] = [];
  const subscription = broker.subscribe(channel, (data) => heard.push(Buffer.from(data).toString("latin1")));
  await subscription.ready;
  return { heard, stop: () => subscription.stop() };
}

/** Publishes a view into a larger buffer, to catch a broker that sends the whole buffer. */
function say({ broker }: Server, channel: string, text: string): Promise<void> {
  return broker.publish(channel, new Uint8Array(Buffer.from(`-${text}`, "latin1")).subarray(1));
}

async function watch({ table }: Server): Promise<PresenceEvent[]> {
  const events: PresenceEvent[] = [];
  await table.watch((event) => events.push(event)).ready;
  return events;
}

function enter(connectionId: string, userId?: string, ...groups: string[]): PresenceChange {
  return { type: "enter", connectionId, userId, groups };
}

const sorted = async (names: Promise<string[]>): Promise<string[]> => (await names).sort();
const typesOf = (events: PresenceEvent[]): string => events.map(({ type }) => type).join(" ");

const TESTS: Tests = {
  async "reports its first connection"([a]) {
    await eventually(() => a.states.at(-1), true);
  },

  async "gives messages of any size to each subscriber, once and in order"([a, b, c]) {
    const subscribers = [await listen(b, "news"), await listen(c, "news")];
    const everyByte = String.fromCharCode(...Array(256).keys());
    const texts = [1, 7999, 8000, 2 ** 20, 0, ...Array(200).keys()].map((size) => "".padEnd(size, everyByte));
    await Promise.all(texts.map((text) => say(a, "news", text)));
    for (const { heard } of subscribers) await eventually(() => heard, texts);
  },

  async "keeps channels apart, however their names differ"([a, b]) {
    const names = ["news", "NEWS", "news*", `{é}'"${"x".repeat(1000)}1`, `{é}'"${"x".repeat(1000)}2`];
    const subscribers = await Promise.all(names.map((name) => listen(b, name)));
    for (const [index, name] of names.entries()) await say(a, name, `${index}`);
    for (const [index, { heard }] of subscribers.entries()) await eventually(() => heard, [`${index}`]);
  },

  async "gives nothing to a subscription that has stopped, and all to the next"([a, b]) {
    const first = await listen(b, "news");
    first.stop();
    const second = await listen(b, "news");
    await say(a, "news", "1");
    await eventually(() => second.heard, ["1"]);
    equal(first.heard, []);
  },

  async "gives a lease to one server, until that gives it up"(servers) {
    const granted = await Promise.all(servers.map(({ broker }) => broker.lease("task", LONG_MS)));
    equal(granted.filter(Boolean), [true]);
    const [holder, other] = [true, false].map((state) => servers[granted.indexOf(state)]) as [Server, Server];
    await other.broker.lease("task", 0);
    equal([await other.broker.lease("task", LONG_MS), await other.broker.lease("other", LONG_MS)], [false, true]);
    equal(await holder.broker.lease("task", LONG_MS), true);
    await holder.broker.lease("task", 0);
    equal(await other.broker.lease("task", LONG_MS), true);
  },

  async "ends a lease after the time that was last asked for"([a, b]) {
    for (const ttlMs of [10, LONG_MS]) await a.broker.lease("renewed", ttlMs);
    for (const ttlMs of [LONG_MS, 20]) await a.broker.lease("shortened", ttlMs);
    await eventually(() => b.broker.lease("shortened", LONG_MS), true);
    equal(await b.broker.lease("renewed", LONG_MS), false);
  },

  async "gives a log's recent entries, and keeps the newest 10,000"([a, b]) {
    await a.broker.appendLog("other", ["x"]);
    await a.broker.appendLog("log", ["old"]);
    equal(await b.broker.readLog("log", LONG_MS), ["old"]);
    await eventually(() => b.broker.readLog("log", 20), []);
    const entries = [...Array(10_000).keys()].map(String).sort();
    await a.broker.appendLog("log", entries);
    const found = (await sorted(b.broker.readLog("log", LONG_MS))).filter((entry) => entry !== "old");
    equal(found, entries);
  },

  async "answers queries about all servers' connections, for each hub on its own"([a, b, c]) {
    await a.table.update([enter("a1", ODD_NAME, "ops", ODD_NAME), enter("a2")], LONG_MS);
    await b.table.update([enter("b1", "null"), { type: "join", connectionId: "b1", group: "ops" }], LONG_MS);
    await c.broker.presence("").update([enter("c1", "cat", "ops")], LONG_MS);
    const { table } = c;
    const members = (await table.members({})).sort((one, other) => one.connectionId.localeCompare(other.connectionId));
    const [first, anonymous, third] = members;
    equal([members.length, anonymous, third?.userId], [3, { connectionId: "a2", userId: undefined }, "null"]);
    equal(first, { connectionId: "a1", userId: ODD_NAME });
    for (const filter of [{ group: ODD_NAME }, { userId: ODD_NAME }, { connectionId: "a1" }])
      equal(await table.members(filter), [first]);
    const filters = [
      {},
      { group: "ops" },
      { userId: "null" },
      { group: "" },
      { connectionId: "a2" },
      { connectionId: "c1" },
    ];
    equal(await Promise.all(filters.map((filter) => table.count(filter))), [3, 2, 1, 0, 1, 0]);
    equal(await sorted(table.users()), [ODD_NAME, "null"]);
    equal([await sorted(table.groupsOf("a1")), await table.groupsOf("nobody")], [[ODD_NAME, "ops"], []]);
    equal(await sorted(a.table.ownConnections()), ["a1", "a2"]);
    equal(await sorted(table.servers()), [a.id, b.id].sort());
    equal(await Promise.all(["a1", "b1", "nobody"].map((id) => table.serverOf(id))), [a.id, b.id, undefined]);
  },

  async "lists every connection with its user and groups"([a, b]) {
    const ids = Array.from({ length: 700 }, (_, index) => `b${1000 + index}`);
    await a.table.update([enter("a1", ODD_NAME, ODD_NAME, "ops")], LONG_MS);
    await b.table.update(
      ids.map((id) => enter(id)),
      LONG_MS,
    );
    const entries = (await a.table.list()).map((it) => [it.connectionId, it.userId, [...it.groups].sort()]);
    equal(entries.sort(), [["a1", ODD_NAME, [ODD_NAME, "ops"]], ...ids.map((id) => [id, undefined, []])]);
  },

  async "reports each change once, and a user's first and last connection"([a, b]) {
    const [here, there] = [await watch(a), await watch(b)];
    const join = { type: "join", connectionId: "a1", group: "ops" } as const;
    await a.table.update([enter("a1", "ann"), join, join, { ...join, connectionId: "nobody" }], LONG_MS);
    await b.table.update([enter("b1", "ann"), enter("b2")], LONG_MS);
    const exit = { type: "exit", connectionId: "a1" } as const;
    await a.table.update([{ ...join, type: "leave", group: "other" }, exit, exit], LONG_MS);
    await b.table.update([{ type: "exit", connectionId: "b1" }], LONG_MS);
    const member = { ...join, userId: "ann" };
    const user = (type: string) => ({ type, userId: "ann" });
    for (const events of [here, there])
      await eventually(() => events, [user("online"), member, { ...member, type: "leave" }, user("offline")]);
  },

  async "changes only the groups that differ when a connection enters again"([a]) {
    await a.table.update([enter("a1", "ann", "kept", "dropped")], LONG_MS);
    const events = await watch(a);
    await a.table.update([enter("a1", "ann", "kept", "added")], LONG_MS);
    await a.table.update([enter("a2", "bob")], LONG_MS);
    await eventually(() => events.at(-1), { type: "online", userId: "bob" });
    equal(events.map((it) => ("group" in it ? it.group : it.userId)).sort(), ["added", "bob", "dropped"]);
    equal(await sorted(a.table.groupsOf("a1")), ["added", "kept"]);
  },

  async "tells a server whether its lease has held, and removes it once that has ended"([a, b]) {
    const events = await watch(b);
    await b.table.update([enter("b1")], LONG_MS);
    equal([await a.table.update([enter("a1", "ann", "ops")], LONG_MS), await a.table.update([], 20)], [false, true]);
    await eventually(() => b.table.servers(), [b.id]);
    equal(await b.table.serverOf("a1"), undefined);
    equal([await a.table.update([], LONG_MS), await a.table.update([], 0)], [false, true]);
    await eventually(() => b.table.removeExpired(), false);
    await eventually(() => typesOf(events), "online join leave offline");
    equal([await b.table.count({}), await b.table.users(), await a.table.ownConnections()], [1, [], []]);
  },
};

function outageTests(interrupt: () => unknown): Tests {
  return {
    async "reports an outage and its end, and keeps its subscriptions"([a, b]) {
      const [{ heard }, events] = [await listen(b, "news"), await watch(b)];
      for (const { states } of [a, b]) await eventually(() => states.at(-1), true);
      a.states.length = b.states.length = 0;
      await interrupt();
      for (const { states } of [a, b]) await eventually(() => [states[0], states.at(-1)], [false, true]);
      await say(a, "news", "1");
      await a.table.update([enter("a1", "ann")], LONG_MS);
      await eventually(() => [heard, typesOf(events)], [["1"], "online"]);
    },
  };
}
