import type { SuiteTest } from "hubwire/testing";
import { expect, test } from "vitest";

/** Declares the tests of one of the package's own suites, whose assertions Vitest cannot count. */
export function declare(tests: SuiteTest[]) {
  for (const { name, run } of tests) test(name, async () => expect(await run()).toBeUndefined());
}
