// For each row of the tables in docs/contract-changes.md, pairs of an old and a new version. The page has the outcomes.
import { type } from "arktype";
import { type Schema, shaped } from "hubwire";
import { z } from "zod";
import * as net from "../../../src/codegen/read-contracts/dotnet-shapes.js";
import type { Kind, Member, Value, Version } from "./trial.js";

type Pair<T> = [old: T, next: T];
type Rows<T> = Record<string, Pair<T>[]>;

const value = (schema: Schema, ...samples: unknown[]): Value => ({ schema, samples });
const backwards = <T>(pairs: Pair<T>[]) => pairs.map(([old, next]): Pair<T> => [next, old]);
const text = value(z.string(), "a");
const optionalText: Value = { ...text, optional: true };
const numbers: Value = { ...value(z.int(), 1, 2), upload: true };
const [first, second] = ["first", "second"].map((name): Value => ({ ...value(z.string(), name), name })) as Pair<Value>;

const CALLS: Kind[] = ["method", "event"];
const UPLOADING: Kind[] = [...CALLS, "stream"];
const KINDS: Kind[] = [...UPLOADING, "subscription", "liveDocument"];

function member(side: Member["side"], kind: Kind, parts: Partial<Member> = {}): Version {
  return { member: { side, kind, args: [], result: CALLS.includes(kind) ? undefined : text, ...parts } };
}

/** The same change to each kind of member. `undefined` is a contract without it. */
function changing(side: Member["side"], kinds: Kind[]) {
  return (old: Partial<Member> | undefined, next: Partial<Member> | undefined): Pair<Version>[] =>
    kinds.map((kind) => [old ? member(side, kind, old) : {}, next ? member(side, kind, next) : {}]);
}

function rowsOfBothSides(side: Member["side"], kinds: Kind[]): Rows<Version> {
  const each = changing(side, kinds);
  const method = changing(side, ["method"]);
  return {
    "Rename a member": each({}, { key: "other" }),
    "Rename a member, and keep the old name as its `wireName`": each({}, { key: "other", wireName: "subject" }),
    "Turn an event into a method with no result": [[member(side, "event"), member(side, "method")]],
    "Turn a method with no result into an event": [[member(side, "method"), member(side, "event")]],
    "Add a result to a method": method({}, { result: text }),
    "Remove the result of a method": method({ result: text }, {}),
    "Add an `optional` argument at the end": each({ args: [text] }, { args: [text, optionalText] }),
    "Remove an `optional` argument from the end": each({ args: [text, optionalText] }, { args: [text] }),
    "Make an argument `optional`": each({ args: [text] }, { args: [optionalText] }),
    "Make an argument required": each({ args: [optionalText] }, { args: [text] }),
    "Rename a `named` argument": each({ args: [first] }, { args: [second] }),
    "Reorder arguments": [
      ...each({ args: [first, second] }, { args: [second, first] }),
      ...each({ args: [text, value(z.int(), 1)] }, { args: [value(z.int(), 1), text] }),
    ],
  };
}

const onServer = changing("server", KINDS);
const uploading = changing("server", UPLOADING);
const serverMembers: Rows<Version> = {
  ...rowsOfBothSides("server", KINDS),
  "Add a member": onServer(undefined, {}),
  "Remove a member": onServer({}, undefined),
  "Change only the case of its name": onServer({}, { key: "Subject" }),
  "Change its kind in any other way": KINDS.flatMap((old, index) =>
    KINDS.slice(Math.max(index + 1, CALLS.length)).map(
      (next): Pair<Version> => [member("server", old), member("server", next)],
    ),
  ),
  "Add a result that may be `null` or `undefined` to a method": [z.string().nullable(), z.string().optional()].flatMap(
    (schema) => changing("server", ["method"])({}, { result: value(schema, "a") }),
  ),
  "Add a required argument": onServer({}, { args: [text] }),
  "Remove a required argument": onServer({ args: [text] }, {}),
  "Add an upload to a method, event or stream": uploading({}, { args: [numbers] }),
  "Remove an upload from a method, event or stream": uploading({ args: [numbers] }, {}),
  "Move an upload among the other arguments": uploading({ args: [numbers, text] }, { args: [text, numbers] }),
  "Rename a contract that is served as a [module](modules.md)": [
    [
      { ...member("server", "method"), module: "Old" },
      { ...member("server", "method"), module: "New" },
    ],
  ],
};

const onClient = changing("client", CALLS);
const clientMembers: Rows<Version> = {
  ...rowsOfBothSides("client", CALLS),
  "Add an event": changing("client", ["event"])(undefined, {}),
  "Remove an event": changing("client", ["event"])({}, undefined),
  "Add a method": changing("client", ["method"])(undefined, {}),
  "Remove a method": changing("client", ["method"])({}, undefined),
  "Add a required argument at the end": onClient({}, { args: [text] }),
  "Remove a required argument from the end": onClient({ args: [text] }, {}),
};

const Text = z.object({ kind: z.literal("text"), body: z.string() });
const Image = z.object({ kind: z.literal("image"), url: z.string() });
const Poll = z.object({ kind: z.literal("poll"), votes: z.int() });
const Unknown = z.object({ kind: z.string() });
const posts = [
  { kind: "text", body: "a" },
  { kind: "image", url: "b" },
  { kind: "poll", votes: 1 },
];
const twoKinds = z.discriminatedUnion("kind", [Text, Image]);
const threeKinds = z.discriminatedUnion("kind", [Text, Image, Poll]);
const onlyA = value(z.object({ a: z.int() }), { a: 1 });
const optionalB = value(z.object({ a: z.int(), b: z.int().optional() }), { a: 1, b: 2 }, { a: 1 });
const requiredB = value(z.object({ a: z.int(), b: z.int() }), { a: 1, b: 2 });

const widened: Pair<Value>[] = [
  [text, value(z.string().nullable(), "a", null)],
  [value(z.array(z.int()), [1]), value(z.array(z.number()), [1.5])],
  [value(type({ a: "string" }), { a: "a" }), value(type({ a: "string | number" }), { a: "a" }, { a: 1 })],
];
const loosened: Pair<Value>[] = [
  [value(z.string().max(2), "ab"), value(z.string().max(3), "abc")],
  [value(z.email(), "a@example.com"), text],
];
const withVariant: Pair<Value>[] = [
  [value(twoKinds, ...posts.slice(0, 2)), value(threeKinds, ...posts)],
  [value(z.enum(["a", "b"]), "a", "b"), value(z.enum(["a", "b", "c"]), "a", "b", "c")],
];
const strictWithB: Pair<Value>[] = [
  [
    value(z.strictObject({ a: z.int() }), { a: 1 }),
    value(z.strictObject({ a: z.int(), b: z.int().optional() }), ...optionalB.samples),
  ],
];

const packed = (schema: Schema, ...samples: unknown[]): Value => ({ schema, samples, messagePack: true });
const withShape = (schema: Schema, shape: any, ...samples: unknown[]) =>
  packed(net.withShape(schema, shape), ...samples);
const adding = (schema: Schema, shape: any, sample: unknown): Pair<Value> => [
  packed(schema, sample),
  withShape(schema, shape, sample),
];
const status = (members: Record<string, number>) =>
  withShape(z.int(), net.enumeration(members), ...Object.values(members));
const Item = z.object({ name: z.string(), price: z.number() });
const item = { name: "Tea", price: 1.5 };
const withConversion: Pair<Value>[] = [
  adding(z.number(), net.decimal, 1.5),
  adding(z.iso.date().nullable(), net.dateOnly, "2024-01-31"),
  adding(z.enum({ Open: 0, Paid: 1 }), net.enumeration({ Open: 0, Paid: 1 }), 1),
  adding(Item, net.fields({ name: [0], price: [1] }), item),
  [
    packed(Item, item),
    packed(Item.extend({ price: net.withShape(z.number(), net.decimal).optional().nonoptional() }), item),
  ],
  [packed(Item, item), packed(shaped(Item, { properties: { price: net.decimal } }), item)],
];

const values: Rows<Value> = {
  "Widen a type: allow `null`, another type, or fractions": widened,
  "Narrow a type": backwards(widened),
  "Replace a type with another": [[text, value(z.int(), 1)]],
  "Loosen or remove a limit or a format": loosened,
  "Tighten or add a limit or a format": backwards(loosened),
  "Add a variant to a union, or a value to an enum": withVariant,
  "Remove a variant or a value": backwards(withVariant),
  "Rename a variant or a value": [
    [value(twoKinds, ...posts.slice(0, 2)), value(z.discriminatedUnion("kind", [Text, Poll]), posts[0], posts[2])],
    [value(z.enum(["a", "b"]), "a", "b"), value(z.enum(["a", "c"]), "a", "c")],
  ],
  "Add an optional property, or one with a default": [
    [onlyA, optionalB],
    [onlyA, value(z.object({ a: z.int(), b: z.int().default(0) }), ...optionalB.samples)],
  ],
  "Remove an optional property": [[optionalB, onlyA]],
  "Add a required property": [[onlyA, requiredB]],
  "Remove a required property": [[requiredB, onlyA]],
  "Rename a required property": [[onlyA, value(z.object({ b: z.int() }), { b: 1 })]],
  "Make a property optional": [[requiredB, optionalB]],
  "Make a property required": [[optionalB, requiredB]],
  "Add an optional property to a strict object": strictWithB,
  "Remove an optional property from a strict object": backwards(strictWithB),
  "Add a variant to a union that has a fallback": [
    [value(twoKinds.nullable().catch(null), ...posts.slice(0, 2)), value(threeKinds.nullable().catch(null), ...posts)],
    [value(twoKinds.or(Unknown), ...posts.slice(0, 2)), value(threeKinds.or(Unknown), ...posts)],
  ],
  "Add a shape that converts": withConversion,
  "Remove a shape that converts": backwards(withConversion),
  "Replace such a shape with another": [
    [
      withShape(Item, net.union("name", [{ tag: "Tea", key: 0, shape: "any" }]), item),
      withShape(Item, net.fields({ name: [0], price: [1] }), item),
    ],
  ],
  "Add a member to an `enumeration`": [[status({ Open: 0 }), status({ Open: 0, Paid: 1 })]],
  "Rename a member of an `enumeration`": [[status({ Open: 0, Paid: 1 }), status({ Open: 0, Settled: 1 })]],
  "Change a key of `fields`": [
    [
      withShape(Item, net.fields({ name: [0], price: [1] }), item),
      withShape(Item, net.fields({ name: [1], price: [0] }), item),
    ],
  ],
};

/** No shape converts the value of a live document. */
const isPackedDocument = ({ member }: Version) => member?.kind === "liveDocument" && member.result?.messagePack;

function inPlaces(places: ((value: Value) => Version)[]): Rows<Version> {
  const placed = (pairs: Pair<Value>[]) =>
    pairs.flatMap((pair) => places.map((place) => pair.map(place))).filter(([old]) => !isPackedDocument(old!));
  return Object.fromEntries(Object.entries(values).map(([row, pairs]) => [row, placed(pairs) as Pair<Version>[]]));
}

/** By the page's headings. */
export const CASES: Record<string, Rows<Version>> = {
  "Server members": serverMembers,
  "Client members": clientMembers,
  "Values that clients send": inPlaces([
    ...KINDS.map((kind) => (it: Value) => member("server", kind, { args: [it] })),
    (it) => member("server", "method", { args: [{ ...it, upload: true }] }),
    (it) => member("client", "method", { result: it }),
  ]),
  "Values that servers send": inPlaces([
    ...KINDS.filter((kind) => kind !== "event").map((kind) => (it: Value) => member("server", kind, { result: it })),
    ...CALLS.map((kind) => (it: Value) => member("client", kind, { args: [it] })),
  ]),
};
