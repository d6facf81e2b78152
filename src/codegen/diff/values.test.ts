import fc from "fast-check";
import { contract, inboxContract, method, type Schema, shaped } from "hubwire";
import { expect, test } from "vitest";
import { z } from "zod";
import { describeContracts } from "../read-contracts/describe.js";
import { changesBetween } from "./changes.js";

const modelOf = (hub: unknown) => describeContracts([["hub", hub]], "compare");
const taking = (schema: Schema) => modelOf(contract("Hub", { server: { say: method({ args: [schema] }) } }));

/** Each change to an argument, and what it does to old clients. */
function changesOf(old: Schema, next: Schema): string[] {
  return changesBetween(taking(old), taking(next)).map(
    ({ place, text, oldClients }) => `${place.replace("Hub.server.say, argument 1", "")}: ${text} (${oldClients})`,
  );
}

const variant = (kind: string, body: z.ZodType) => z.object({ kind: z.literal(kind), body });

test.each<[Schema, Schema, ...string[]]>([
  [z.int().positive(), z.int().min(1)],
  [z.boolean(), z.literal([true, false])],
  [z.string().describe("Old"), z.string().meta({ title: "New", deprecated: true })],
  [z.date(), shaped(z.date(), "dateTimeOffset")],
  [z.object({ a: z.int() }).and(z.object({ b: z.int() })), z.object({ b: z.int(), a: z.int() })],
  [z.number(), z.int(), ": changed from number to integer (breaks)"],
  [z.date(), z.string(), ": changed from date to string (breaks)"],
  [z.unknown(), z.string(), ": changed from any to string (breaks)"],
  [z.number().min(0), z.number().positive(), ": minimum changed from 0 to 0 (exclusive) (breaks)"],
  [z.array(z.string().nullable()), z.array(z.string()), "[]: null was removed (breaks)"],
  [z.tuple([z.int(), z.int()]), z.tuple([z.int(), z.boolean()]), "[1]: changed from integer to boolean (breaks)"],
  [z.record(z.string(), z.int()), z.record(z.string(), z.date()), "[*]: changed from integer to date (breaks)"],
  [z.object({}), z.object({ "a b": z.int() }), '["a b"]: the required property was added (breaks)'],
  [z.looseObject({}), z.looseObject({ a: z.int().optional() }), ".a: the optional property was added (survives)"],
  [z.looseObject({}), z.strictObject({}), "[*]: changed from any to nothing (breaks)"],
  [z.array(z.string().catch("")), z.array(z.int().catch(0)), "[]: changed from string to integer (survives)"],
  [
    z.union([variant("a", z.int()), variant("b", z.int())]),
    z.union([variant("b", z.string()), variant("a", z.int())]),
    ' (kind = "b").body: changed from integer to string (breaks)',
  ],
])("pair %# is told in plain words", (old, next, ...expected) => {
  expect(changesOf(old, next)).toEqual(expected);
});

test("a change among types that all refer to each other is found, and told once", () => {
  const web = (leaf: z.ZodType) => {
    const types: z.ZodType[] = [];
    for (let index = 0; index < 12; index++) {
      const links = Array.from({ length: 12 }, (_, other) => [`to${other}`, z.lazy(() => types[other]!).optional()]);
      types.push(z.object({ ...Object.fromEntries(links), [`own${index}`]: index === 7 ? leaf : z.int() }));
    }
    return types[0]!;
  };
  expect(changesOf(web(z.int()), web(z.int()))).toEqual([]);
  expect(changesOf(web(z.int()), web(z.string()))).toEqual([".to7.own7: changed from integer to string (breaks)"]);
  expect(changesOf(z.json(), z.json())).toEqual([]);
});

test("an inbox is compared through to its notifications", () => {
  const [old, next] = [z.enum(["a", "b"]), z.enum(["a", "b", "c"])].map((it) => modelOf(inboxContract("Alerts", it)));
  expect(changesBetween(old!, next!).map(({ place, oldClients }) => `${place} ${oldClients}`)).toEqual([
    "Alerts.server.notifications, item.value breaks",
    "Alerts.server.list, result.notifications[].value breaks",
  ]);
});

/** A schema, and values that it accepts. */
type Sampled = [schema: z.ZodType, samples: unknown[]];

const SCALARS = [null, true, false, -1, 0, 1, 1.5, 3, "", "a", "b", "abc"];
const LEAVES = [
  ...[z.null(), z.boolean(), z.literal(true), z.number(), z.int(), z.int().positive(), z.number().max(1), z.literal(1)],
  ...[z.string(), z.string().min(1), z.string().max(1), z.string().regex(/^a/), z.enum(["a", "b"]), z.unknown()],
].map((schema): Sampled => [schema, SCALARS.filter((value) => schema.safeParse(value).success)]);

const inA = (values: unknown[], more = {}) => values.map((a) => ({ a, ...more }));
const WRAPPERS: ((inner: Sampled, other: Sampled) => Sampled)[] = [
  (inner) => inner,
  ([a, values]) => [a.nullable(), [...values, null]],
  ([a, values], [b, others]) => [a.or(b), [...values, ...others]],
  ([a, values]) => [z.array(a), [[], values, [...values, ...values, ...values]]],
  ([a, values]) => [z.array(a).min(1).max(1), values.map((value) => [value])],
  ([a, values], [b, others]) => [z.tuple([a, b]), values.flatMap((value) => others.map((other) => [value, other]))],
  ([a, values]) => [z.object({ a }), inA(values)],
  ([a, values]) => [z.strictObject({ a }), inA(values)],
  ([a, values]) => [z.object({ a: a.optional() }), [{}, ...inA(values)]],
  ([a, values], [b, others]) => [z.object({ a, b }), others.flatMap((b) => inA(values, { b }))],
  ([a, values]) => [z.record(z.string(), a), [{}, ...inA(values), ...values.map((b) => ({ b }))]],
  ([a, values]) => [z.partialRecord(z.enum(["a"]), a), [{}, ...inA(values)]],
  ([a, values], [b, others]) => [
    z.discriminatedUnion("b", [z.object({ b: z.literal("a"), a }), z.object({ b: z.literal("b"), a: b })]),
    [...inA(values, { b: "a" }), ...inA(others, { b: "b" })],
  ],
];

test("whatever is judged safe accepts every value of the old schema", () => {
  const step = fc.tuple(fc.constantFrom(...WRAPPERS), fc.constantFrom(...LEAVES));
  const build = (leaf: Sampled, ...steps: (readonly [(typeof WRAPPERS)[number], Sampled])[]) =>
    steps.reduce((inner, [wrap, other]) => wrap(inner, other), leaf);
  const leaf = fc.constantFrom(...LEAVES);
  let safe = 0;
  const property = fc.property(leaf, leaf, step, step, step, fc.nat(2), (a, b, inner, outer, other, changed) => {
    const [old, samples] = build(a, inner, outer);
    const [next] = build(changed === 0 ? b : a, changed === 1 ? other : inner, changed === 2 ? other : outer);
    if (changesOf(old, next).some((change) => /\((breaks|unknown)\)$/.test(change))) return;
    safe++;
    expect(samples.filter((sample) => !next.safeParse(sample).success)).toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
  expect(safe).toBeGreaterThan(50);
});
