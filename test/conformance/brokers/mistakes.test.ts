import { type Broker, type BrokerConnection, memoryBroker, memoryStore, type Store } from "hubwire/server";
import { brokerSuite, type SuiteTest, storeSuite } from "hubwire/testing";
import { expect, test } from "vitest";

const runOne = (suite: SuiteTest[], name: string) => suite.find((it) => it.name.includes(name))!.run();

function altered(change: (connection: BrokerConnection) => Partial<BrokerConnection>): Broker {
  const broker = memoryBroker();
  return {
    name: "altered",
    connect(host) {
      const connection = broker.connect(host);
      return { ...connection, ...change(connection) };
    },
  };
}

test.each<[string, string, Parameters<typeof altered>[0]]>([
  ["gives a lease to everyone", "gives a lease", () => ({ lease: async () => true })],
  ["has one log for all names", "recent entries", (it) => ({ readLog: (_, ms) => it.readLog("other", ms) })],
  ["has one table for all hubs", "answers queries", (it) => ({ presence: () => it.presence("all") })],
  [
    "hides that a lease has ended",
    "whether its lease",
    (it) => ({
      presence: (hub) => ({
        ...it.presence(hub),
        update: (...args) =>
          it
            .presence(hub)
            .update(...args)
            .then(() => true),
      }),
    }),
  ],
])("the suite fails a broker that %s", async (_, name, change) => {
  const suite = brokerSuite(() => altered(change));
  await expect(runOne(suite, name)).rejects.toMatchObject({ code: "ERR_ASSERTION" });
});

test("the suite fails a shared store that ignores the head, and no other", async () => {
  const open = (store = memoryStore()): Store => ({
    append: (topic, values, retain) => store.append(topic, values, retain),
    read: (...args) => store.read(...args),
    listen: (...args) => store.listen(...args),
    close: () => store.close(),
  });
  const setUp = () => ({ open, wipe() {} });
  await expect(runOne(storeSuite(setUp), "moved on")).rejects.toMatchObject({ code: "ERR_ASSERTION" });
  expect(storeSuite(setUp, { shared: false }).filter(({ name }) => name.includes("head"))).toEqual([]);
});
