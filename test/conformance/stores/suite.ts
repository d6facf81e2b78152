import { type StoreFixture, type StoreSuiteOptions, storeSuite } from "hubwire/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { declare } from "../../support/suites.js";
import { modelTest } from "./model.js";

/** For a store that reads this process's clock. */
function advanceDate(_topic: string, ms: number) {
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + ms });
  onTestFinished(() => void vi.useRealTimers());
}

/** The public suite, and a model test with real clients. */
export function testStore(
  name: string,
  setUp: () => StoreFixture | Promise<StoreFixture>,
  options?: StoreSuiteOptions,
) {
  describe(`the ${name} store`, () => {
    declare(storeSuite(async () => ({ age: advanceDate, ...(await setUp()) }), options));

    test.each([1, 2, 3])(
      "subscribers see exactly the log or a gap, through cuts and restarts (seed %i)",
      async (seed) => {
        const { values, gaps, restarts } = await modelTest(await setUp(), seed);
        // The run must have met what it is there to test.
        expect(Math.min(values, gaps, restarts)).toBeGreaterThan(0);
      },
    );
  });
}
