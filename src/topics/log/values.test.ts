import { expect, test } from "vitest";
import { decodeValue, encodeValue } from "./values.js";

test.for([
  ["function", () => 1],
  ["symbol", Symbol("s")],
  ["function", [1, () => 1]],
  ["symbol", { at: new Date(0), tags: [Symbol("s")] }],
])("a %s that would be stored as null is refused", ([kind, value]) => {
  const message = expect.stringContaining(`a ${kind} would come back as null`);
  expect(() => encodeValue(value)).toThrow(expect.objectContaining({ code: "INVALID_VALUE", message }));
});

test("an object's methods are left out, as in JSON", () => {
  expect(decodeValue(encodeValue({ id: 1, save() {} }))).toStrictEqual({ id: 1 });
});
