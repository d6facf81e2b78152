import fc from "fast-check";
import { expect, test } from "vitest";
import { fieldsOf, objectOf, replaceOutsideStrings } from "./json-text.js";

test("any object is cut into its fields, and put together again", () => {
  const objects = fc.dictionary(fc.string(), fc.jsonValue());
  const property = fc.property(objects, fc.nat(2), (object, indent) => {
    const text = JSON.stringify(object, null, indent);
    expect(JSON.parse(objectOf(Object.fromEntries(fieldsOf(text))))).toEqual(JSON.parse(text));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("a repeated key has its last value, as for JSON.parse, however it is spelt", () => {
  expect(fieldsOf('{"A":1,"\\u0041":[9007199254740993]}').get("A")).toBe("[9007199254740993]");
});

test("a long text that is all escapes is passed over", () => {
  expect(fieldsOf(JSON.stringify({ a: '"'.repeat(4_000_000), b: 1 })).get("b")).toBe("1");
});

test("only what lies outside strings is replaced, however many escapes they have", () => {
  const long = JSON.stringify('1"\\'.repeat(2_000_000));
  expect(replaceOutsideStrings(`[1,${long},"",1]`, /1/g, () => "2") === `[2,${long},"",2]`).toBe(true);
});
