import { scope, type } from "arktype";
import * as ark21 from "arktype-2.1";
import * as ark210 from "arktype-2.1.0";
import { named, optional, shaped, upload } from "hubwire";
import * as v from "valibot";
import { describe, expect, test } from "vitest";
import * as z from "zod";
import * as mini from "zod/mini";
import * as zod3 from "zod-3.25";
import * as zod3v4 from "zod-3.25/v4";
import * as zod41 from "zod-4.1";
import * as mini41 from "zod-4.1/mini";
import { valueLayout } from "../../protocol/arguments.js";
import { json } from "../../protocol/json.js";
import { messagePack } from "../../protocol/messagepack.js";
import { ValueParser } from "../parse.js";

const at = new Date("2026-03-01T10:20:30.456Z");
const text = at.toISOString();
const bytes = Uint8Array.of(0, 255, 7);
const big = 2n ** 63n - 1n;

function carry(schema: any, item: unknown, codec = json) {
  const parser = new ValueParser(schema, "The value");
  const encoded = codec.encode({ type: 2, invocationId: "1", item }, valueLayout(parser, "pascal"));
  const message: any = codec.decode(Buffer.from(encoded as string), 64);
  return parser.parse(message.item, message.exact);
}

function expectCarried(schema: unknown, ...values: unknown[]) {
  for (const codec of [json, messagePack]) {
    for (const value of values) expect(carry(schema, value, codec), codec.name).toStrictEqual(value);
  }
}

const ZOD_4: [string, any][] = [
  ["Zod", z],
  ["zod/mini", mini],
  ["Zod 4.1", zod41],
  ["zod/mini 4.1", mini41],
  ["zod/v4 of Zod 3.25", zod3v4],
];

describe.each([...ZOD_4, ["Zod 3.25", zod3]])("%s", (_name, z: any) => {
  test("dates and bigints, alone and in collections", () => {
    expectCarried(z.date(), at);
    expectCarried(z.bigint(), big, -1n);
    expectCarried(z.literal(5n), 5n);
    expectCarried(z.literal(big), big);
    expectCarried(z.array(z.object({ at: z.date(), text: z.string() })), [{ at, text }]);
    expectCarried(z.record(z.string(), z.bigint()), { a: big, A: 1n });
    expectCarried(z.tuple([z.date(), z.number()]), [at, 2 ** 60]);
    expectCarried(z.object({ at: z.optional(z.nullable(z.date())) }), { at }, { at: null }, {});
  });

  test("an argument keeps its shape when it is named, optional or an upload", () => {
    expectCarried(optional(named("at", z.date())), at);
    expectCarried(upload(z.bigint()), big);
  });

  test("a recursive type", () => {
    const Tree: any = z.lazy(() => z.object({ at: z.date(), children: z.array(Tree) }));
    expectCarried(Tree, { at, children: [{ at, children: [{ at, children: [] }] }] });
  });

  test("a union whose tag is an enum", () => {
    const cases = [
      z.object({ kind: z.enum(["note", "label"]), value: z.string() }),
      z.object({ kind: z.enum(["opened", "closed"]), value: z.date() }),
      z.object({ kind: z.union([z.literal("serial"), z.literal("count")]), value: z.bigint() }),
    ];
    const values = [
      { kind: "label", value: text },
      { kind: "closed", value: at },
      { kind: "count", value: big },
    ];
    expectCarried(z.union(cases), ...values);
    expectCarried(z.union(cases.toReversed()), ...values);
    expectCarried(z.nullable(z.discriminatedUnion("kind", cases.slice(0, 2))), values[0], values[1], null);
  });

  test("a union with no tag", () => {
    expectCarried(z.union([z.date(), z.bigint()]), at, big);
    expectCarried(z.union([z.enum(["never"]), z.date()]), at, "never");
    expectCarried(z.union([z.nullable(z.date()), z.string()]), text, null);
    expectCarried(z.union([z.object({ a: z.number() }), z.object({ a: z.date() })]), { a: 1 }, { a: at });
    expectCarried(z.union([z.array(z.number()), z.array(z.date())]), [1], [at], []);
    const either = z.union([z.object({ id: z.number() }), z.object({ at: z.date(), note: z.optional(z.string()) })]);
    expectCarried(either, { at }, { id: 1 });
  });

  test("an integer that a number would round takes a union's bigint", () => {
    const odd = 2n ** 53n + 1n;
    const int = z.int?.() ?? z.number().int().safe();
    expectCarried(z.union([z.number(), z.bigint()]), odd, -odd, 2 ** 53 - 1, 0.5, 1e300);
    expectCarried(z.array(z.union([z.bigint(), int])), [odd, 1, big]);
    expectCarried(z.union([z.array(z.number()), z.array(z.bigint())]), [1n, odd], [1]);
    const cases = [z.object({ id: z.number() }), z.object({ id: z.bigint() })];
    expectCarried(z.union(cases), { id: odd }, { id: 1 });
    expectCarried(z.intersection(z.object({ at: z.date() }), z.union(cases)), { at, id: odd });
  });

  test("a large number stays one where no bigint fits, or where MessagePack says that it is a float", () => {
    const cases = [z.object({ id: z.number(), x: z.boolean() }), z.object({ id: z.number(), x: z.date() })];
    expectCarried(z.union(cases), { id: 2 ** 60, x: at });
    expect(carry(z.union([z.number(), z.bigint()]), 2 ** 60, messagePack)).toBe(2 ** 60);
  });

  test("a union whose tag is a large bigint", () => {
    const cases = [
      z.object({ tag: z.literal(big), x: z.date() }),
      z.object({ tag: z.literal(big - 1n), x: z.string() }),
    ];
    expectCarried(z.union(cases), { tag: big, x: at }, { tag: big - 1n, x: text });
  });

  test("an intersection, also with a union", () => {
    const Change = z.union([z.object({ from: z.date() }), z.object({ serial: z.bigint() })]);
    expectCarried(z.intersection(z.object({ at: z.date() }), Change), { at, from: at }, { at, serial: big });
  });
});

describe.each(ZOD_4)("%s", (_name, z: any) => {
  test("instances, also when they are checked further", () => {
    const nonEmpty = z.refine((value: Uint8Array) => value.length > 0);
    expectCarried(z.instanceof(Uint8Array), bytes);
    expectCarried(z.instanceof(Uint8Array).check(nonEmpty), bytes);
    expectCarried(z.object({ file: z.instanceof(Buffer).check(nonEmpty) }), { file: Buffer.from(bytes) });
    expectCarried(z.instanceof(Date), at);
    expectCarried(z.instanceof(Object), { at: text });
    expectCarried(z.union([z.date(), z.instanceof(Buffer)]), at, Buffer.from(bytes));
  });

  test("a literal of several kinds", () => expectCarried(z.literal([5n, "five", 6]), 5n, "five", 6));

  test("a check of the application's own runs only on what arrives", () => {
    const seen: unknown[] = [];
    const schema = z.custom((value: unknown) => seen.push(value) && !(value instanceof Date));
    expect(carry(schema, "a")).toBe("a");
    expect(seen).toEqual(["a"]);
  });
});

describe.each<[string, any]>([
  ["Zod", z],
  ["Zod 4.1", zod41],
  ["Zod 3.25", zod3],
])("%s", (_name, z) => {
  test("refinements, descriptions, defaults, brands and transforms", () => {
    const schema = z.object({
      refined: z.date().refine(Boolean).describe("When"),
      filled: z.date().default(() => new Date(0)),
      caught: z.bigint().catch(0n),
      branded: z.bigint().brand("Serial").readonly(),
      piped: z.date().transform(Number).pipe(z.number()),
      rest: z.tuple([z.string()]).rest(z.date()),
      others: z.object({ text: z.string() }).catchall(z.date()),
    });
    const value = { refined: at, filled: at, caught: big, branded: big, rest: [text, at], others: { text, at } };
    expect(carry(schema, { ...value, piped: at })).toEqual({ ...value, piped: +at });
  });

  test("the tag decides a union's case, though another property is coerced", () => {
    const schema = z.discriminatedUnion("kind", [
      z.object({ kind: z.literal("a"), count: z.string(), value: z.string() }),
      z.object({ kind: z.literal("b"), count: z.coerce.number(), value: z.date() }),
    ]);
    expect(carry(schema, { kind: "b", count: "2", value: at })).toEqual({ kind: "b", count: 2, value: at });
  });
});

test.each<[string, any]>([
  ["Zod", z],
  ["Zod 4.1", zod41],
])("%s: bytes that are refined or described", (_name, z) => {
  expectCarried(z.instanceof(Uint8Array).refine(Boolean), bytes);
  expectCarried(z.instanceof(Uint8Array).describe("A photo"), bytes);
});

test.each<[string, any]>([
  ["Zod", z],
  ["zod/mini", mini],
])("%s: a loose record has dates only under the keys that it checks", (_name, z) => {
  expectCarried(z.looseRecord(z.string().check(z.regex(/^at/)), z.date()), { atStart: at, note: text });
  expectCarried(z.looseRecord(z.string(), z.date()), { start: at });
});

test.each<[string, any]>([
  ["Zod 4.1", zod41],
  ["Zod 3.25", zod3],
])("%s: a function that reads a date's text itself gets that text", (_name, z) => {
  const schema = z.preprocess((value: string) => new Date(value.trim()), z.date());
  expect(carry(schema, at)).toEqual(at);
});

test.each<[string, any]>([
  ["Zod", z],
  ["Zod 4.1", zod41],
  ["Zod 3.25", zod3],
])("%s: a preprocessed schema has the shape of the schema inside", async (_name, z) => {
  const preprocessed = (inside: unknown) => z.preprocess((value: unknown) => value ?? {}, inside);
  expectCarried(preprocessed(z.date()), at);
  expectCarried(preprocessed(z.object({ at: z.date() })), { at });
  expectCarried(z.object({ at: z.date(), serial: z.optional(preprocessed(z.bigint())) }), { at, serial: big });
  expectCarried(z.union([z.number(), preprocessed(z.date())]), at, 1);
  expect(await carry(preprocessed(z.date().refine(async () => true)), at)).toEqual(at);
  expect(() => carry(preprocessed(z.date().max(new Date(0))), at)).toThrow(/^The value is invalid(?!.*shaped)/);
});

test("a refused value is checked once where nothing is preprocessed", () => {
  let checks = 0;
  const schema = zod41.object({ file: zod41.instanceof(Uint8Array) }).refine(() => ++checks < 0);
  expect(() => carry(schema, { file: bytes })).toThrow("invalid");
  expect(checks).toBe(1);
});

describe.each<[string, any]>([
  ["ArkType", { type, scope }],
  ["ArkType 2.1", ark21],
  ["ArkType 2.1.0", ark210],
])("%s", (_name, { type, scope }) => {
  test("dates, bytes and bigints", () => {
    expectCarried(named("at", type("Date")), at);
    expectCarried(type("5n"), 5n);
    expectCarried(type.instanceOf(Uint8Array).describe("a photo"), bytes);
    expectCarried(type.instanceOf(Buffer), Buffer.from(bytes));
    expectCarried(type({ at: "Date | null", "serial?": "bigint" }), { at, serial: big }, { at: null });
    expectCarried(type(["Date", "...", "bigint[]"]), [at, big, 1n]);
    expectCarried(type({ "[string]": "Date[]" }), { a: [at] });
    expectCarried(type({ "[/^at/]": "Date" }), { atStart: at, note: text });
  });

  test("defaults, narrowing and morphs", () => {
    const schema = type({
      filled: ["Date", "=", () => new Date(0)],
      serial: "bigint = 5n",
      narrowed: type("Date").narrow(() => true),
      piped: type("Date").pipe((date: Date) => +date),
    });
    const value = { filled: at, serial: big, narrowed: at };
    expect(carry(schema, { ...value, piped: at })).toEqual({ ...value, piped: +at });
  });

  test("unions and recursion", () => {
    expectCarried(type("number | bigint"), 2n ** 53n + 1n, 1, 1e300);
    const schema = type({ kind: "'note' | 'label'", value: "string" }).or({ kind: "'on' | 'off'", value: "Date" });
    expectCarried(schema, { kind: "label", value: text }, { kind: "off", value: at });
    const { tree } = scope({ tree: { at: "Date", children: "tree[]" } }).export();
    expectCarried(tree, { at, children: [{ at, children: [] }] });
  });
});

describe("where a shape cannot be derived", () => {
  test.each([
    ["a date", v.object({ list: v.array(v.date("Give a time")) }), { list: [at] }],
    ["a date", v.union([v.number(), v.date()]), at],
    ["bytes", v.instance(Uint8Array), bytes],
    ["bytes", zod3.object({ file: zod3.instanceof(Buffer) }), { file: bytes }],
    ["bytes", zod3.union([zod3.instanceof(Uint8Array), zod3.date()]), bytes],
    ["bytes", zod3.union([zod3.null(), zod3.object({ file: zod3.instanceof(Uint8Array) })]), { file: bytes }],
    ["a date", shaped(z.object({ at: z.union([z.null(), z.object({ on: z.date() })]) }), "any"), { at: { on: at } }],
    ["a date", v.union([v.object({ on: v.date() }), v.object({ id: v.number() })]), { on: at }],
    ["a bigint", v.bigint(), big],
    ["a bigint", v.bigint(), "5"],
    ["a date", shaped(z.object({ at: z.date() }), { properties: {} }), { at }],
  ])("the refusal of %s says so, and names shaped", (kind, schema, value) => {
    expect(() => carry(schema, value)).toThrow(
      new RegExp(`arrived for ${kind}, whose shape could not be derived\\. State it with shaped\\(`),
    );
  });

  test.each([json, messagePack])("the refusal of bytes for a Buffer gives advice that works, in $name", (codec) => {
    expect(() => carry(zod3.instanceof(Buffer), bytes, codec)).toThrow(/shaped\(.*check for a Uint8Array/);
    expect(carry(shaped(zod3.instanceof(Uint8Array), "bytes"), bytes, codec)).toEqual(bytes);
  });

  test.each([
    ["a date", zod3.custom((value) => value instanceof Date), at],
    ["a date", zod3.instanceof(Date, { message: "Give a time" }), at],
    ["bytes", z.custom((value) => ArrayBuffer.isView(value)), Uint8Array.of(1)],
    ["a bigint", v.custom((value) => typeof value === "bigint"), big],
  ])("a check that does not say what it expects is asked whether that is %s", (kind, schema, value) => {
    expect(() => carry(schema, value)).toThrow(`If the check expects ${kind}, state that with shaped(`);
  });

  test.each([
    [z.string().refine(() => false), "word"],
    [z.string().refine(() => false, "Too early"), text],
    [z.number().refine(() => false), 5],
    [z.union([z.number(), z.boolean()]), text],
    [z.date(), "next Tuesday"],
    [z.date().max(new Date(0)), at],
    [z.iso.date(), at],
    [z.instanceof(Uint8Array), "not base64!"],
    [v.date(), "next Tuesday"],
    [v.number(), at],
  ])("a value that is wrong in any case gets no such advice (%#)", (schema, value) => {
    expect(() => carry(schema, value)).toThrow(/^The value is invalid(?!.*shaped)/);
  });
});
