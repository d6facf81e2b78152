import { contract, method, named } from "hubwire";
import { describe, expect, test } from "vitest";
import * as zod from "zod";
import * as mini from "zod/mini";
import * as zod3 from "zod-3.25";
import * as zod3v4 from "zod-3.25/v4";
import * as zod41 from "zod-4.1";
import * as mini41 from "zod-4.1/mini";
import { describeContracts } from "../read-contracts/describe.js";
import * as net from "../read-contracts/dotnet-shapes.js";
import { changesBetween } from "./changes.js";

type Make = (z: any) => any;

/** What each change to an argument does to old clients and to old servers. */
function verdicts(old: any, next: any): string[] {
  const [a, b] = [old, next].map((schema) => {
    const hub = contract("Hub", { server: { say: method({ args: [named("it", schema)] }) } });
    return describeContracts([["hub", hub]], "compare");
  });
  return [...new Set(changesBetween(a!, b!).map((it) => `${it.place}: ${it.oldClients}, ${it.oldServers}`))];
}

/** Adds a check in the way of Zod, or of zod/mini. */
const check = (z: any, schema: any, method: string, name: string, ...args: unknown[]) =>
  method in schema ? schema[method](...args) : schema.check(z[name](...args));
const tree = (z: any, leaf: any): any => {
  const node: any = z.object({ leaf, children: z.array(z.lazy(() => node)) });
  return node;
};
const variant = (z: any, kind: string) => z.object({ kind: z.literal(kind) });
enum Level {
  Low,
  High,
}

const PAIRS: [name: string, old: Make, next: Make][] = [
  ["type", (z) => z.string(), (z) => z.number()],
  ["scalar", (z) => z.date(), (z) => z.bigint()],
  ["unknown", (z) => z.unknown(), (z) => z.boolean()],
  ["integer", (z) => z.number(), (z) => z.int?.() ?? z.number().int()],
  ["length", (z) => z.string(), (z) => check(z, z.string(), "max", "maxLength", 3)],
  ["count", (z) => z.array(z.null()), (z) => check(z, z.array(z.null()), "length", "length", 3)],
  ["bound", (z) => check(z, z.number(), "gte", "gte", 0), (z) => check(z, z.number(), "gt", "gt", 0)],
  ["multiple", (z) => z.number(), (z) => check(z, z.number(), "multipleOf", "multipleOf", 5)],
  ["limit of a date", (z) => z.date(), (z) => check(z, z.date(), "min", "gte", new Date(0))],
  ["format", (z) => z.string(), (z) => z.email?.() ?? z.string().email()],
  ["pattern", (z) => check(z, z.string(), "regex", "regex", /a/), (z) => check(z, z.string(), "regex", "regex", /b/)],
  [
    "prefix",
    (z) => check(z, z.string(), "startsWith", "startsWith", "a"),
    (z) => check(z, z.string(), "startsWith", "startsWith", "b"),
  ],
  ["trim", (z) => z.string(), (z) => check(z, z.string(), "trim", "trim")],
  ["coercion", (z) => z.coerce.number(), (z) => z.number()],
  ["refinement", (z) => z.string(), (z) => check(z, z.string(), "refine", "refine", Boolean)],
  ["transform", (z) => z.string(), (z) => z.string().transform?.(Number) ?? z.pipe(z.string(), z.transform(Number))],
  ["enum", (z) => z.enum(["a", "b"]), (z) => z.enum(["a", "b", "c"])],
  ["TypeScript enum", (z) => z.nativeEnum(Level), (z) => z.literal(0)],
  ["null", (z) => z.string(), (z) => z.nullable(z.string())],
  ["property", (z) => z.object({ a: z.optional(z.string()) }), (z) => z.object({ a: z.string() })],
  ["default", (z) => z.object({}), (z) => z.object({ a: z._default?.(z.string(), "") ?? z.string().default("") })],
  ["strictness", (z) => z.strictObject({ a: z.null() }), (z) => z.strictObject({})],
  [
    "record",
    (z) => z.record(z.string(), z.date()),
    (z) => z.record(check(z, z.string(), "max", "maxLength", 3), z.string()),
  ],
  ["tuple", (z) => z.tuple([z.string()]), (z) => z.tuple([z.number()])],
  ["intersection", (z) => z.intersection(variant(z, "a"), z.object({ b: z.null() })), (z) => variant(z, "a")],
  ["variant", (z) => z.discriminatedUnion("kind", [variant(z, "a"), variant(z, "b")]), (z) => variant(z, "a")],
  ["recursion", (z) => tree(z, z.string()), (z) => tree(z, z.number())],
  ["shape", (z) => z.array(z.number()), (z) => z.array(net.withShape(z.number(), net.decimal))],
];

describe.each([
  ["zod/mini", mini],
  ["Zod 4.1", zod41],
  ["zod/mini 4.1", mini41],
  ["zod/v4 of Zod 3.25", zod3v4],
  ["Zod 3.25", zod3],
])("%s", (_name, z) => {
  test.each(PAIRS)("a change of %s is judged as with Zod's own JSON Schema", (_change, old, next) => {
    const expected = verdicts(old(zod), next(zod));
    expect(expected).not.toEqual([]);
    expect(verdicts(old(z), next(z))).toEqual(expected);
    expect(verdicts(next(z), next(z))).toEqual(verdicts(next(zod), next(zod)));
  });
});
