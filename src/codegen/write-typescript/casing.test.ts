import { expect, test } from "vitest";
import { applyNaming } from "./casing.js";

test.each([
  ["URLValue", "urlValue", "url_value"],
  ["ID", "id", "id"],
  ["ID2x", "iD2x", "id2x"],
  ["A_B", "a_B", "a_b"],
  ["Sha512Hash", "sha512Hash", "sha512_hash"],
  ["iPhone", "iPhone", "i_phone"],
  ["Élan", "élan", "élan"],
])("%s is %s or %s, as in .NET", (name, camel, snake) => {
  expect([applyNaming(name, "camel"), applyNaming(name, "snake")]).toEqual([camel, snake]);
});
