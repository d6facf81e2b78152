import { expect, test } from "vitest";
import { angleAt, arcPath, fractionOf, rangeOf } from "./gauge-geometry.js";

test("the needle points up at the middle and rests at the ends", () => {
  expect([-99, 10, 20, 30, 99].map((value) => angleAt(fractionOf(value, 10, 30)))).toEqual([-120, -120, 0, 120, 120]);
});

test("an arc of more than half a turn goes the long way", () => {
  expect(arcPath(0, 1, 100)).toBe("M-86.6 50A100 100 0 1 1 86.6 50");
  expect(arcPath(0, 0.5, 100)).toBe("M-86.6 50A100 100 0 0 1 0 -100");
});

test("a range includes its upper end, and the last takes all beyond", () => {
  const ranges = [
    { upTo: 70, color: "green" },
    { upTo: 100, color: "red" },
  ];
  expect([70, 70.1, 500].map((value) => rangeOf(value, ranges)?.color)).toEqual(["green", "red", "red"]);
});
