// Run by `node --test`, on the built package.
import { test } from "node:test";
import { memoryStore } from "hubwire/server";
import { storeSuite } from "hubwire/testing";

function setUp() {
  let store = memoryStore();
  return { open: () => store, wipe: () => (store = memoryStore()) };
}

for (const { name, run } of storeSuite(setUp)) test(name, run);
