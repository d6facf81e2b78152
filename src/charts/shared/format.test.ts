import { expect, test } from "vitest";
import { formatTick } from "./format.js";

test("billions on an axis do not read as bytes", () => {
  expect([formatTick(8e7, 2e7), formatTick(8e10, 2e10), formatTick(-1.5e9, 5e8)]).toEqual(["80M", "80bn", "-1.5bn"]);
});
