import { expect, test } from "vitest";
import { current, release } from "./release.js";

// Vitest maps the package's name to today's source, which would make every test here compare it with itself.
test.skipIf(!release)("the release is other code than today's, and each of its exports is still there", () => {
  const names = Object.keys(release);
  expect(names).toEqual(expect.arrayContaining(["connect", "createServer", "redisBackplane"]));
  expect(names.filter((name) => release[name] === current[name])).toEqual([]);
  expect(names.filter((name) => typeof release[name] !== typeof current[name])).toEqual([]);
});
