// Run by `node --test`, on the built package.
import { test } from "node:test";
import { memoryBroker, memoryStore } from "hubwire/server";
import { brokerSuite, storeSuite } from "hubwire/testing";

function setUp() {
  let store = memoryStore();
  return { open: () => store, wipe: () => (store = memoryStore()) };
}

for (const { name, run } of [...brokerSuite(memoryBroker), ...storeSuite(setUp)]) test(name, run);
