import { deepStrictEqual as equal, notStrictEqual, rejects } from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import { createServer } from "../../../server/server.js";
import { HEAD, type Run, type Store } from "../../../topics/store/store.js";
import { eventually, type SuiteTest, suiteOf } from "./suite.js";

/** Where a store's data lives during one test. It starts empty. */
export interface StoreFixture {
  /** A store on the data. Any earlier one has been closed. */
  open(): Store | Promise<Store>;
  /** Destroys the data, while no store is open. */
  wipe(): unknown;
  /** Makes what the store holds of a topic this much older. Without it, one test waits for 4 seconds. */
  age?(topic: string, ms: number): unknown;
}

/** The options of `storeSuite`. */
export interface StoreSuiteOptions {
  /** Whether several servers can share the store, which must then honour the `head` of an append. Default: yes. */
  readonly shared?: boolean | undefined;
}

interface StoreUnderTest {
  readonly store: Store;
  readonly fixture: StoreFixture;
  /** Opens another, once the test has closed the one before. */
  open(): Promise<Store>;
}

/**
 * The tests that every store must pass. `setUp` is called for each.
 *
 * @example
 * const setUp = () => ({ open: () => myStore(url), wipe: () => dropTables(url) });
 * for (const { name, run } of storeSuite(setUp)) test(name, run);
 */
export function storeSuite(
  setUp: () => StoreFixture | Promise<StoreFixture>,
  { shared = true }: StoreSuiteOptions = {},
): SuiteTest[] {
  return suiteOf({ ...TESTS, ...(shared && HEAD_TESTS) }, async (own) => {
    const fixture = await setUp();
    let latest = await fixture.open();
    own({ close: () => latest.close() });
    const open = async (): Promise<Store> => (latest = await fixture.open());
    return { store: latest, fixture, open };
  });
}

const keep = (count: number, ageMs = Infinity) => ({ count, ageMs });

/** The offsets that the topic "a" retains, and its values after one. */
async function read(store: Store, after = 0, count = 1e6, length = Infinity) {
  const { first, last, values } = await store.read("a", after, { count, length });
  return { first, last, values };
}

const TESTS: Record<string, (subject: StoreUnderTest) => Promise<void>> = {
  async "numbers values from 1, in the order of the calls, each topic on its own"({ store }) {
    const [one, other, last] = await Promise.all([
      store.append("a", ["1", "2"], keep(10)),
      store.append("b", ["x"], keep(10)),
      store.append("a", ["3"], keep(10)),
    ]);
    equal([one.offset, other.offset, last.offset], [2, 1, 3]);
    equal((await store.read("a", 0, HEAD)).epoch, one.epoch);
    equal(await read(store), { first: 1, last: 3, values: ["1", "2", "3"] });
    equal((await read(store, 2)).values, ["3"]);
    equal((await read(store, 99)).values, []);
  },

  async "a read stops at its count or its length, but gives one value of any length"({ store }) {
    await store.append("a", ["aaaa", "bb", "cc", "dd"], keep(10));
    equal((await read(store, 0, 2)).values, ["aaaa", "bb"]);
    equal((await read(store, 1, 10, 5)).values, ["bb", "cc"]);
    equal((await read(store, 0, 10, 1)).values, ["aaaa"]);
    equal(await read(store, 0, 0, 0), { first: 1, last: 4, values: [] });
  },

  async "keeps the newest values, by the count of the latest append"({ store }) {
    await store.append("a", [..."abcdefghij"], keep(4));
    equal(await read(store), { first: 7, last: 10, values: [..."ghij"] });
    await store.append("a", ["k"], keep(2));
    equal(await read(store, 3), { first: 10, last: 11, values: ["j", "k"] });
  },

  async "gives no value that is past its age"({ store, fixture }) {
    const stepMs = fixture.age ? 40_000 : 2000;
    const step = (): unknown => (fixture.age ? fixture.age("a", stepMs) : delay(stepMs));
    await store.append("a", ["old"], keep(Infinity, 1.5 * stepMs));
    await step();
    await store.append("a", ["new"], keep(Infinity, 1.5 * stepMs));
    equal((await read(store)).values, ["old", "new"]);
    await step();
    equal(await read(store), { first: 2, last: 2, values: ["new"] });
  },

  async "a listener hears each append, retained or not, until it stops"({ store }) {
    const [early, all]: [unknown[], (Run | undefined)[]] = [[], []];
    const stopEarly = await store.listen("a", (run) => early.push(run?.values));
    await store.listen("a", (run) => all.push(run && { epoch: run.epoch, offset: run.offset, values: run.values }));
    const { epoch } = await store.read("a", 0, HEAD);
    await store.append("b", ["other"], keep(1));
    await store.append("a", ["1", "2"], keep(0));
    await eventually(() => all, [{ epoch, offset: 2, values: ["1", "2"] }]);
    stopEarly();
    await store.append("a", ["3"], keep(0));
    await eventually(() => all.slice(1), [{ epoch, offset: 3, values: ["3"] }]);
    equal(early, [["1", "2"]]);
    equal(await read(store), { first: 4, last: 3, values: [] });
    equal((await store.read("a", 0, HEAD)).epoch, epoch);
  },

  async "a topic that was never written keeps its epoch for its first value"({ store }) {
    const { epoch } = await store.read("a", 0, HEAD);
    equal(await read(store), { first: 1, last: 0, values: [] });
    (await store.listen("a", () => {}))();
    equal(await store.append("a", ["1"], keep(1)), { epoch, offset: 1 });
  },

  async "never gives one position to two values, even when a topic vanishes in between"({ store }) {
    const seen = new Set<string>();
    for (const value of "abcde") {
      const stop = await store.listen("a", () => {});
      seen.add(JSON.stringify(await store.append("a", [value], keep(0))));
      stop();
      seen.add(JSON.stringify(await store.append("a", [value], keep(0))));
    }
    equal(seen.size, 10);
  },

  async "values and epochs outlast a close, and lost data gets a new epoch"({ store, fixture, open }) {
    const pending = store.append("a", ["1"], keep(5));
    await store.close();
    const second = await open();
    const { epoch } = await pending;
    equal(await second.append("a", ["2"], keep(5)), { epoch, offset: 2 });
    await second.close();
    await fixture.wipe();
    notStrictEqual((await (await open()).append("a", ["1"], keep(5))).epoch, epoch);
  },

  async "any value comes back as it went in, under any name"({ store }) {
    const server = createServer({ store });
    const values = [
      { at: new Date(1e12), bytes: new Uint8Array([0, 255]), big: -(2n ** 80n), nested: [[{ at: new Date(-5) }]] },
      ["~d5", "~", new Date(0), Number.NaN, -Infinity],
      "~d5",
      "\0 😀 \ud83d ' \" ; --",
      JSON.parse('{"__proto__": {"a": 1}}'),
      null,
    ];
    for (const name of ["plain", "a'b\"; DROP TABLE x; --", "{é} * \0 \ud83d", "PLAIN"]) {
      await server.topic(name).publishMany(values);
      const found = (await server.topic(name).history()).entries.map(({ value }) => value);
      equal(found, values);
    }
  },
};

const HEAD_TESTS: typeof TESTS = {
  async "an append at a head that has moved on is refused whole, and alone"({ store }) {
    const head = await store.append("a", ["1"], keep(10));
    const [first, , third] = await Promise.all([
      store.append("a", ["2"], keep(10), head),
      rejects(store.append("a", ["late", "too"], keep(10), head), { code: "INTERRUPTED" }),
      store.append("a", ["3"], keep(10)),
    ]);
    equal([first.offset, third.offset], [2, 3]);
    equal((await read(store)).values, ["1", "2", "3"]);
  },

  async "a head holds for an empty topic, but not in another epoch or past the end"({ store }) {
    const { epoch } = await store.read("a", 0, HEAD);
    await rejects(store.append("a", ["x"], keep(10), { epoch: `${epoch}x`, offset: 0 }), { code: "INTERRUPTED" });
    await rejects(store.append("a", ["x"], keep(10), { epoch, offset: 1 }), { code: "INTERRUPTED" });
    equal(await store.append("a", ["1"], keep(10), { epoch, offset: 0 }), { epoch, offset: 1 });
  },
};
