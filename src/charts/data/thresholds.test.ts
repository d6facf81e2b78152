import { expect, test } from "vitest";
import { levelOf } from "./thresholds.js";

test("a value equal to a threshold is inside it", () => {
  const thresholds = [{ value: 0, below: true }, { value: 80 }, { value: 90, level: "alarm" as const }];
  const levels = [-0.1, 0, 80, 90, 90.1].map((value) => levelOf(value, thresholds));
  expect(levels).toEqual(["warning", "ok", "ok", "warning", "alarm"]);
});
