import { type } from "arktype";
import { type Shape, shaped, typed } from "hubwire";
import * as v from "valibot";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { valueLayout } from "../protocol/arguments.js";
import { json } from "../protocol/json.js";
import { messagePack } from "../protocol/messagepack.js";
import { ValueParser } from "./parse.js";

const at = new Date("2026-03-01T10:20:30.456Z");
const bytes = Uint8Array.of(0, 255, 7);
const big = 2n ** 63n - 1n;

describe.each([json, messagePack])("over $name", (codec) => {
  function carry(schema: any, item: unknown, propertyCase?: "pascal") {
    const parser = new ValueParser(schema, "The value");
    const encoded = codec.encode({ type: 2, invocationId: "1", item }, valueLayout(parser, propertyCase));
    const message: any = codec.decode(Buffer.from(encoded as string), 64);
    return { wire: message.item, parsed: parser.parse(message.item, message.exact) };
  }

  const stated: Shape = { properties: { at: "date", bytes: "bytes", big: "bigint" } };
  test.each([
    ["zod", z.object({ at: z.date(), bytes: z.instanceof(Uint8Array), big: z.bigint() })],
    ["ArkType", type({ at: "Date", bytes: type.instanceOf(Uint8Array), big: "bigint" })],
    [
      "Valibot with a shape",
      shaped(v.object({ at: v.date(), bytes: v.instance(Uint8Array), big: v.bigint() }), stated),
    ],
    ["typed with a shape", typed(stated)],
  ])("%s: dates, bytes and 64-bit integers arrive as such, in any case", (_name, schema) => {
    expect(carry(schema, { at, bytes, big }).parsed).toEqual({ at, bytes, big });
    expect(carry(schema, { At: at, BYTES: bytes, Big: -big }).parsed).toEqual({ at, bytes, big: -big });
  });

  test("shapes reach through wrappers, collections, unions and recursion", () => {
    const Tree = z.object({
      at: z.date().nullish(),
      pair: z.tuple([z.bigint(), z.number()]),
      byName: z.record(z.string(), z.date().optional()),
      stamp: z.date().transform(Number),
      note: z.discriminatedUnion("kind", [
        z.object({ kind: z.literal("text"), value: z.string() }),
        z.object({ kind: z.literal("time"), value: z.date() }),
      ]),
      both: z.object({ a: z.bigint() }).and(z.object({ b: z.date() })),
      get children() {
        return z.array(Tree);
      },
    });
    const common = { pair: [big, 2 ** 60], byName: { Ann: at }, both: { a: 1n, b: at } };
    const leaf = { ...common, at: null, stamp: at, note: { kind: "text", value: at.toISOString() }, children: [] };
    const root = { ...common, at, stamp: at, note: { kind: "time", value: at }, children: [leaf] };
    const expected = { ...root, stamp: +at, children: [{ ...leaf, stamp: +at }] };
    expect(carry(Tree, root).parsed).toEqual(expected);
    expect(carry(Tree, root, "pascal").parsed).toEqual(expected);
  });

  test("only MessagePack changes the case of properties, and never of a dictionary's keys", () => {
    const schema = z.object({ userName: z.string(), scores: z.record(z.string(), z.object({ best: z.int() })) });
    const value = { userName: "ann", scores: { chess: { best: 1 } } };
    const pascal = { UserName: "ann", Scores: { chess: { Best: 1 } } };
    expect(carry(schema, value, "pascal")).toEqual({ wire: codec.binary ? pascal : value, parsed: value });
    expect(carry(schema, value).wire).toEqual(value);
  });

  test("a value with no shape passes as decoded", () => {
    const { wire, parsed } = carry(typed(), { When: at.toISOString() });
    expect(parsed).toBe(wire);
  });

  test("a misfit is left for the schema to refuse", () => {
    expect(() => carry(z.date(), "next Tuesday")).toThrow("expected date");
    expect(() => carry(z.date(), "2026-13-45")).toThrow("expected date");
    expect(() => carry(z.instanceof(Uint8Array), "not base64!")).toThrow("The value is invalid");
    expect(() => carry(z.bigint(), 1.5)).toThrow("expected bigint");
  });

  test("a time with no zone is UTC, and a DateTimeOffset keeps its instant", () => {
    expect(carry(z.date(), "2026-03-01T10:20:30.4560000").parsed).toEqual(at);
    expect(
      carry(z.date(), codec.binary ? [new Date(+at + 7_200_000), 120] : "2026-03-01T12:20:30.456+02:00").parsed,
    ).toEqual(at);
    expect(carry(typed("dateTimeOffset"), at)).toEqual({ wire: codec.binary ? [at, 0] : at.toISOString(), parsed: at });
  });

  test("a key in the declared case wins, and __proto__ stays data when keys are renamed", () => {
    const item = JSON.parse('{"Name":"other","name":"mine","Age":1,"__proto__":{"admin":true}}');
    const { parsed } = carry(typed({ properties: { name: "any", age: "any" } }), item);
    expect(JSON.stringify(parsed)).toBe('{"Name":"other","name":"mine","age":1,"__proto__":{"admin":true}}');
  });

  test("a record is copied only if it changes, whichever keys are missing or out of order", () => {
    const schema = typed({ properties: { id: "any", note: "any", name: "any", at: "date" } });
    for (const same of [{ id: 1, note: "", name: "ann" }, { id: 1, name: "ann" }, { name: "ann", id: 1 }, {}]) {
      const { wire, parsed } = carry(schema, same);
      expect(parsed).toBe(wire);
    }
    expect(carry(schema, { id: 1, Name: "ann" }).parsed).toEqual({ id: 1, name: "ann" });
    expect(carry(schema, { id: 1, name: "ann", at }).parsed).toEqual({ id: 1, name: "ann", at });
  });

  test("__proto__ stays data when its own value is translated", () => {
    const { parsed } = carry(typed({ values: "date" }), Object.fromEntries([["__proto__", at]]));
    expect(Object.entries(parsed as object)).toEqual([["__proto__", at]]);
    expect(Object.getPrototypeOf(parsed)).toBe(Object.prototype);
  });
});
