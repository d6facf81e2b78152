import { deepStrictEqual } from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";

const MAX_WAIT_MS = 10_000;

/** One test of a suite, for any test runner. `run` rejects if the test fails. */
export interface SuiteTest {
  readonly name: string;
  run(): Promise<void>;
}

/** Closes something when the test ends. */
export type Own = <T extends { close(): unknown }>(opened: T) => T;

export function suiteOf<Subject>(
  tests: Record<string, (subject: Subject) => Promise<void>>,
  setUp: (own: Own) => Promise<Subject>,
): SuiteTest[] {
  return Object.entries(tests).map(([name, test]) => ({
    name,
    async run() {
      const owned: { close(): unknown }[] = [];
      const own: Own = (opened) => {
        owned.push(opened);
        return opened;
      };
      try {
        await test(await setUp(own));
      } finally {
        await Promise.all(owned.map((opened) => opened.close()));
      }
    },
  }));
}

/** Asks again until the answer is the expected one. */
export async function eventually(actual: () => unknown, expected: unknown): Promise<void> {
  const deadline = performance.now() + MAX_WAIT_MS;
  for (let found = await actual(); !isDeepStrictEqual(found, expected); found = await actual()) {
    if (performance.now() > deadline) return deepStrictEqual(found, expected);
    await delay(5);
  }
}
