import { named, type Shape, shaped, typed } from "hubwire";
import * as net from "hubwire/dotnet";
import * as v from "valibot";
import { describe, expect, test } from "vitest";
import * as z from "zod";
import * as mini from "zod/mini";
import * as zod3 from "zod-3.25";
import * as zod41 from "zod-4.1";
import { ValueParser } from "../contract/parse.js";
import { valueLayout } from "../protocol/arguments.js";
import { json } from "../protocol/json.js";
import { messagePack } from "../protocol/messagepack.js";

const noon = new Date("2024-02-29T12:00:00Z");
const [SHORT, LONG] = ["2024-02-29T12:00:00Z", "2024-02-29T12:00:00.000Z"];

const parse = (schema: any, decoded: unknown) => new ValueParser(schema, "The value").parse(decoded);
function wire(schema: any, item: unknown, codec = json) {
  const encoded = codec.encode(
    { type: 2, invocationId: "1", item },
    valueLayout(new ValueParser(schema, "It"), "pascal"),
  );
  return (codec.decode(Buffer.from(encoded as string), 64) as any).item;
}

describe("withShape", () => {
  describe.each<[string, any]>([
    ["Zod", z],
    ["zod/mini", mini],
    ["Zod 4.1", zod41],
    ["Zod 3.25", zod3],
  ])("in %s", (_name, z) => {
    test("states one part's shape, and leaves the other parts and the original as they were", () => {
      const number = z.number();
      const money = net.withShape(number, net.decimal);
      const schema = z.object({ prices: z.array(z.nullable(money)), count: number, at: z.date() });
      const value = { prices: [1.5, null], count: 2, at: noon };
      const packed = { Prices: ["1.5", null], Count: 2, At: noon };
      expect(wire(schema, value, messagePack)).toEqual(packed);
      expect(parse(schema, packed)).toEqual(value);
    });

    test("keeps the shape through further checks, and the checks that were there", () => {
      const between = z === mini ? z.number().check(z.gte(1)) : z.number().min(1);
      const money = net.withShape(between, net.decimal);
      const schema = named("price", z === mini ? money.check(z.lte(5)) : money.max(5).describe("A price"));
      expect(parse(schema, "1.5")).toBe(1.5);
      for (const text of ["0.5", "5.5"]) expect(() => parse(schema, text)).toThrow("The value is invalid");
    });
  });

  test("an enum may be a union's tag", () => {
    const kind = (value: number) => net.withShape(z.literal(value), net.enumeration({ Card: 0, Cash: 1 }));
    const schema = z.discriminatedUnion("kind", [
      z.object({ kind: kind(0), value: z.string() }),
      z.object({ kind: kind(1), value: net.withShape(z.number(), net.decimal) }),
    ]);
    expect(wire(schema, { kind: 1, value: 2.5 }, messagePack)).toEqual({ Kind: "Cash", Value: "2.5" });
    expect(parse(schema, { Kind: "Cash", Value: "2.5" })).toEqual({ kind: 1, value: 2.5 });
    expect(parse(schema, { Kind: "Card", Value: "2.5" })).toEqual({ kind: 0, value: "2.5" });
  });

  test("a default is still made for each value, and a description is kept", () => {
    let made = 0;
    const schema = net.withShape(
      z
        .number()
        .default(() => ++made)
        .describe("A price"),
      net.decimal,
    );
    expect(schema.parse(undefined)).not.toBe(schema.parse(undefined));
    expect(schema.description).toBe("A price");
  });

  test("what is not a Zod schema is refused, with the way to do it", () => {
    for (const schema of [v.number(), named("price", z.number()), net.decimal as any]) {
      expect(() => net.withShape(schema, net.decimal)).toThrow(/takes a Zod schema.*shaped\(\)/);
    }
  });
});

describe("dateTime", () => {
  const dated = net.fields({ at: ["At", net.dateTime], plain: ["Plain", "date"] });

  test.each<[string, Shape, unknown, unknown]>([
    ["alone", net.dateTime, noon, SHORT],
    ["in a tuple", { tuple: [net.dateTime, "date"] }, [noon, noon], [SHORT, LONG]],
    ["among fields", dated, { at: noon, plain: noon }, { at: SHORT, plain: LONG }],
    ["in a dictionary", net.dictionary("integer", net.dateTime), { 7: noon }, { 7: SHORT }],
    [
      "in a union",
      net.union("$type", [{ tag: 1, shape: () => dated }]),
      { $type: 1, at: noon },
      { $type: 1, at: SHORT },
    ],
    ["beside a bigint", { properties: { at: net.dateTime, id: "bigint" } }, { at: noon, id: 1n }, { at: SHORT, id: 1 }],
  ])("is written as .NET does and read as a date, %s", (_name, shape, value, written) => {
    expect(wire(typed(shape), value)).toEqual(written);
    expect(parse(typed(shape), written)).toEqual(value);
    expect(parse(typed(shape), wire(typed(shape), value, messagePack))).toEqual(value);
  });

  test("changes nothing else in JSON, nor the program's value", () => {
    const own = { at: noon, toJSON: () => "its own" };
    const shape: Shape = {
      properties: { at: net.dateTime, bad: net.dateTime, price: net.decimal, own: { values: net.dateTime } },
    };
    const value = { AT: noon, bad: new Date(Number.NaN), price: 1.5, own };
    expect(wire(typed(shape), value)).toEqual({ AT: SHORT, bad: null, price: 1.5, own: "its own" });
    expect(value.AT).toBe(noon);
  });
});

test("a TypeScript enum gives an enumeration its members, and flags may share bits", () => {
  const Access = { 1: "Read", 3: "Edit", 4: "Share", Read: 1, Edit: 3, Share: 4 };
  const schema = shaped(z.int(), net.enumeration(Access));
  expect(wire(schema, 3, messagePack)).toBe("Edit");
  expect(parse(schema, "Read, Edit, Share")).toBe(7);
});

test.each<[string, any, Shape, unknown[]]>([
  ["a decimal", z.number(), net.decimal, ["", " ", "ten", true, []]],
  ["an enum", z.int(), net.enumeration({ Open: 0 }), ["", "Closed", "Open, ", true]],
  ["a char", z.string(), net.char, [-1, 1.5, 65_536]],
  ["a DateOnly", z.string(), net.dateOnly, [-1, 1.5, 3_652_059, 1e18]],
  ["a TimeSpan", z.string(), net.timeSpan, [1.5, true]],
])("what is not %s is left for the schema to refuse", (_name, schema, shape, values) => {
  for (const value of values)
    expect(() => parse(shaped(schema, shape), value), `${value}`).toThrow("The value is invalid");
});
