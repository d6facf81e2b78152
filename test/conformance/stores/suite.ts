import { createServer, type Run, type Store } from "hubwire/server";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { AsyncQueue, range } from "../../support/async.js";
import { modelTest } from "./model.js";

/** Where a store's data lives during one test. */
export interface Place {
  /** A store on the data. Any earlier one has been closed. */
  open(): Store | Promise<Store>;
  /** Destroys the data, while no store is open. */
  wipe(): unknown;
  /** For a store with a clock of its own: makes what it holds of a topic this much older. */
  age?(topic: string, ms: number): unknown;
}

const ALL = { count: 1e6, length: Infinity };
const keep = (count: number, ageMs = Infinity) => ({ count, ageMs });
const texts = (count: number) => range(count).map((n) => `v${n + 1}`);

/** What every store must do. One that is not `shared` by servers may ignore the head of an append. */
export function storeSuite(name: string, makePlace: () => Place | Promise<Place>, { shared = true } = {}) {
  async function fresh(place?: Place) {
    const store = await (place ?? (await makePlace())).open();
    onTestFinished(() => store.close());
    return store;
  }

  describe(`the ${name} store`, () => {
    test("numbers values from 1, in the order of the calls, each topic on its own", async () => {
      const store = await fresh();
      const positions = await Promise.all([
        store.append("a", ["1", "2"], keep(10)),
        store.append("b", ["x"], keep(10)),
        store.append("a", ["3"], keep(10)),
      ]);
      expect(positions.map(({ offset }) => offset)).toEqual([2, 1, 3]);
      const { epoch } = positions[0];
      expect(await store.read("a", 0, ALL)).toEqual({ epoch, first: 1, last: 3, values: ["1", "2", "3"] });
      expect((await store.read("a", 2, ALL)).values).toEqual(["3"]);
      expect((await store.read("a", 99, ALL)).values).toEqual([]);
    });

    test("a read stops at its count or its length, but gives one value of any length", async () => {
      const store = await fresh();
      await store.append("a", ["aaaa", "bb", "cc", "dd"], keep(10));
      const read = async (after: number, count: number, length: number) =>
        (await store.read("a", after, { count, length })).values;
      expect(await read(0, 2, Infinity)).toEqual(["aaaa", "bb"]);
      expect(await read(1, 10, 5)).toEqual(["bb", "cc"]);
      expect(await read(0, 10, 1)).toEqual(["aaaa"]);
      expect(await store.read("a", 0, { count: 0, length: 0 })).toMatchObject({ first: 1, last: 4, values: [] });
    });

    test("keeps the newest values, by the count of the latest append", async () => {
      const store = await fresh();
      await store.append("a", texts(10), keep(4));
      expect(await store.read("a", 0, ALL)).toMatchObject({ first: 7, last: 10, values: ["v7", "v8", "v9", "v10"] });
      await store.append("a", ["v11"], keep(2));
      expect(await store.read("a", 3, ALL)).toMatchObject({ first: 10, last: 11, values: ["v10", "v11"] });
    });

    test("gives no value that is past its age", async () => {
      vi.useFakeTimers({ toFake: ["Date"] });
      onTestFinished(() => void vi.useRealTimers());
      const place = await makePlace();
      const store = await fresh(place);
      const pass = (ms: number) => (place.age ? place.age("a", ms) : vi.advanceTimersByTime(ms));
      await store.append("a", ["old"], keep(Infinity, 60_000));
      await pass(40_000);
      await store.append("a", ["new"], keep(Infinity, 60_000));
      expect((await store.read("a", 0, ALL)).values).toEqual(["old", "new"]);
      await pass(40_000);
      expect(await store.read("a", 0, ALL)).toMatchObject({ first: 2, last: 2, values: ["new"] });
    });

    test("a listener hears each append, retained or not, until it stops", async () => {
      const store = await fresh();
      const heard = new AsyncQueue<Run | undefined>();
      const early: unknown[] = [];
      const stopEarly = await store.listen("a", (run) => early.push(run?.values));
      await store.listen("a", (run) => heard.put(run));
      const { epoch } = await store.read("a", 0, ALL);
      await store.append("b", ["other"], keep(1));
      await store.append("a", ["1", "2"], keep(0));
      expect(await heard.take()).toEqual({ epoch, offset: 2, values: ["1", "2"] });
      stopEarly();
      await store.append("a", ["3"], keep(0));
      expect(await heard.take()).toEqual({ epoch, offset: 3, values: ["3"] });
      expect(early).toEqual([["1", "2"]]);
      expect(await store.read("a", 0, ALL)).toEqual({ epoch, first: 4, last: 3, values: [] });
    });

    test.runIf(shared)("an append at a head that has moved on is refused whole, and alone", async () => {
      const store = await fresh();
      const head = await store.append("a", ["1"], keep(10));
      const outcomes = await Promise.allSettled([
        store.append("a", ["2"], keep(10), head),
        store.append("a", ["late"], keep(10), head),
        store.append("a", ["3"], keep(10)),
      ]);
      expect(outcomes).toMatchObject([
        { value: { offset: 2 } },
        { reason: { code: "INTERRUPTED" } },
        { value: { offset: 3 } },
      ]);
      expect((await store.read("a", 0, ALL)).values).toEqual(["1", "2", "3"]);
    });

    test("a topic that was never written keeps its epoch for its first value", async () => {
      const store = await fresh();
      const empty = await store.read("a", 0, ALL);
      (await store.listen("a", () => {}))();
      expect(empty).toMatchObject({ first: 1, last: 0, values: [] });
      expect(await store.append("a", ["1"], keep(1))).toEqual({ epoch: empty.epoch, offset: 1 });
    });

    test("never gives one position to two values, even when a topic vanishes in between", async () => {
      const store = await fresh();
      const seen = new Set<string>();
      for (const value of texts(5)) {
        const stop = await store.listen("a", () => {});
        seen.add(JSON.stringify(await store.append("a", [value], keep(0))));
        stop();
        seen.add(JSON.stringify(await store.append("a", [value], keep(0))));
      }
      expect(seen.size).toBe(10);
    });

    test("values and epochs outlast a close, and lost data gets a new epoch", async () => {
      const place = await makePlace();
      const first = await place.open();
      const pending = first.append("a", ["1"], keep(5));
      await first.close();
      const second = await place.open();
      const { epoch } = await pending;
      expect(await second.append("a", ["2"], keep(5))).toEqual({ epoch, offset: 2 });
      await second.close();
      await place.wipe();
      const third = await place.open();
      onTestFinished(() => third.close());
      expect((await third.append("a", ["1"], keep(5))).epoch).not.toBe(epoch);
    });

    test("any value comes back as it went in, under any name", async () => {
      const server = createServer({ store: await fresh() });
      onTestFinished(() => server.close());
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
        const { entries } = await server.topic(name).history();
        expect(entries.map(({ value }) => value)).toStrictEqual(values);
      }
    });

    test.each([1, 2, 3])(
      "subscribers see exactly the log or a gap, through cuts and restarts (seed %i)",
      async (seed) => {
        const { values, gaps, restarts } = await modelTest(await makePlace(), seed);
        // The run must have met what it is there to test.
        expect(Math.min(values, gaps, restarts)).toBeGreaterThan(0);
      },
    );
  });
}
