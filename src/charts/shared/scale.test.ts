import { expect, test } from "vitest";
import { fitScale, multiples, roundScale } from "./scale.js";

test.each([
  [0, 100, { min: 0, max: 100, step: 25 }],
  [0, 10, { min: 0, max: 10, step: 5 }],
  [0, 1234, { min: 0, max: 1500, step: 500 }],
  [-3, 4, { min: -4, max: 4, step: 2 }],
  [7, 7, { min: 7, max: 8, step: 0.5 }],
])("%d to %d gets a round scale", (min, max, scale) => {
  expect(roundScale(min, max)).toEqual(scale);
});

test("rounding does not lose the last tick", () => {
  expect(multiples(0, 0.3, 0.1)).toHaveLength(4);
});

test("a scale that is still shrinking toward a fine step has few ticks", () => {
  expect(multiples(0, 1e9, 1, 7).length).toBeLessThanOrEqual(7);
});

test("a fixed end stays, and the other fits the data", () => {
  expect(fitScale(-5, 37, 0)).toMatchObject({ min: 0, max: 40 });
  expect(fitScale(3, 500, 1, 99)).toMatchObject({ min: 1, max: 99 });
});

test.each([
  [0, 0],
  [50, 50],
  [0.3, 0.1 + 0.2],
  [1e20, 1e20],
  [Infinity, -Infinity],
])("data from %d to %d still gets a few ticks", (low, high) => {
  const { min, max, step } = fitScale(low, high);
  expect(multiples(min, max, step).length).toBeOneOf([2, 3, 4, 5, 6, 7]);
});
