import { type } from "arktype";
import { contract, method, type Schema, typed } from "hubwire";
import * as v from "valibot";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { changesBetween } from "../../../src/codegen/diff/changes.js";
import { report } from "../../../src/codegen/diff/report.js";
import { describeContracts } from "../../../src/codegen/read-contracts/describe.js";
import * as net from "../../../src/codegen/read-contracts/dotnet-shapes.js";
import { CASES } from "./cases.js";
import { tablesOf } from "./page.js";
import { contractOf, survives, type Version } from "./trial.js";

const diff = (old: unknown, next: unknown) =>
  changesBetween(describeContracts([["hub", old]], "compare"), describeContracts([["hub", next]], "compare"));

/** What happens, in the words of the page. */
async function outcomeOf(client: Version, server: Version): Promise<string> {
  if (await survives(client, server)) return "Survive";
  const hasOptional = client.member?.args.some(({ optional }) => optional);
  return hasOptional && (await survives(client, server, true)) ? "Break if it is passed" : "Break";
}

const tables = tablesOf("Change");

test("the page has a row for each case, and a case for each row", () => {
  const names = (rows: string[]) => rows.sort();
  expect(tables.map(([heading, rows]) => [heading, names(rows.map(([change]) => change!))])).toEqual(
    Object.entries(CASES).map(([heading, rows]) => [heading, names(Object.keys(rows))]),
  );
});

describe.each(tables)("%s", (heading, rows) => {
  test.each(rows)("%s: old clients %s, old servers %s", async (change, ...stated) => {
    for (const [old, next] of CASES[heading]![change]!) {
      const { side, kind } = (old.member ?? next.member)!;
      expect([await outcomeOf(old, next), await outcomeOf(next, old)], `${side} ${kind}`).toEqual(stated);

      const changes = diff(contractOf(old), contractOf(next));
      const judged = (["oldClients", "oldServers"] as const).map((who) => {
        const verdicts = changes.map((it) => it[who]);
        return verdicts.includes("breaks") ? "Break" : verdicts.includes("unknown") ? "Unknown" : "Survive";
      });
      expect(judged, `hubwire diff, for a ${side} ${kind}`).toEqual(stated.map((cell) => cell.split(" ")[0]));
      expect(report(changes, [], {}).status).toBe(judged[0] === "Break" ? 1 : 0);
      expect(report(changes, [], { oldServers: true }).status).toBe(judged.includes("Break") ? 1 : 0);
    }
  });
});

test("a shape in the value of a live document changes nothing", async () => {
  const [old, next] = [z.number(), net.withShape(z.number(), net.decimal)].map(
    (schema): Version => ({
      member: { side: "server", kind: "liveDocument", args: [], result: { schema, samples: [1.5], messagePack: true } },
    }),
  );
  expect([await survives(old!, next!), diff(contractOf(old!), contractOf(next!))]).toEqual([true, []]);
});

const same = (make: () => Schema): [Schema, Schema] => [make(), make()];
const prices = (keys: any) => net.withShape(z.record(z.string(), z.int()), net.dictionary(keys, "any"));
const pets = (key: number, shape: any) =>
  net.withShape(z.object({ kind: z.string() }), net.union("kind", [{ tag: "dog", key, shape }]));
const UNJUDGED: Record<string, [Schema, Schema][]> = {
  "A refinement or a transform is added, or its text changes": [
    [z.string(), z.string().refine((text) => text !== "")],
    [z.string(), z.string().superRefine(() => {})],
    [z.object({ a: z.int().refine((n) => n > 1) }), z.object({ a: z.int().refine((n) => n > 2) })],
    [z.string(), z.string().transform((json) => JSON.parse(json))],
    [z.string().pipe(z.email()), z.string().pipe(z.url())],
    [z.string().min(1), z.string().trim().min(1)],
    [z.coerce.number(), z.number()],
    [type("string"), type("string").narrow((text) => text !== "")],
  ],
  "One format or pattern becomes another": [
    [z.email(), z.url()],
    [z.string().regex(/a/), z.string().regex(/b/)],
    [z.string().regex(/a/i), z.string().regex(/a/)],
    [z.url(), z.url({ protocol: /^https$/ })],
  ],
  "A limit on a date or a bigint is added or changes": [
    [z.date(), z.date().min(new Date(0))],
    [z.bigint().max(9n), z.bigint().max(5n)],
    [z.bigint(), z.uint64()],
    [type("Date"), type("Date > 5")],
  ],
  "An optional property goes and another of its type comes, as in a rename": [
    [z.object({ a: z.int().optional() }), z.object({ b: z.int().optional() })],
  ],
  "A schema becomes opaque, or the shape of an opaque one changes": [
    [z.string(), typed()],
    [z.object({ a: z.string() }), z.object({ a: z.custom() })],
    [typed({ properties: { a: "date" } }), typed({ properties: { a: "bytes" } })],
  ],
  "The keys of a `dictionary` or the cases of a `union` change, or `quoted` is added or removed": [
    [prices("integer"), prices(net.enumeration({ Low: 0 }))],
    [pets(0, "any"), pets(1, "any")],
    [pets(0, net.fields({ kind: [0] })), pets(0, net.fields({ kind: [1] }))],
    [net.withShape(z.number(), net.quoted), z.number()],
  ],
  "A function of your own in a shape is added, or its text changes": [
    [z.string(), net.withShape(z.string(), { convert: (value) => `${value}` })],
    [net.withShape(z.string(), (value) => (value ? net.char : "any")), z.string()],
  ],
  "Such a function has the same text": [same(() => net.withShape(z.string(), { convert: (value) => `${value}` }))],
  "A refinement or a transform has the same text, or is a `superRefine` or an ArkType morph": [
    same(() => z.string().refine((text) => text !== "")),
    same(() => z.array(z.string().transform((text) => text.length))),
    same(() => z.string().superRefine(() => {})),
    [type("string"), type("string").pipe((text) => text.length)],
  ],
  "A schema is opaque in both: `typed()`, or one with no JSON Schema": [
    same(() => typed()),
    same(() => typed({ properties: { a: "date" } })),
    [v.string(), v.number()],
    same(() => z.object({ a: z.custom() })),
  ],
};

test.each(tablesOf("In the contracts")[0]![1])("%s: %s, with the status 2", (row, heading) => {
  for (const pair of UNJUDGED[row]!) {
    const [old, next] = pair.map((schema) => contract("Hub", { server: { say: method({ args: [schema] }) } }));
    const changes = diff(old, next);
    const { lines, status: actual } = report(changes, [], {});
    expect([lines[0], lines[1], actual], `${UNJUDGED[row]!.indexOf(pair)}: ${lines}`).toEqual([
      expect.stringContaining(heading),
      expect.stringContaining("Hub.server.say, argument 1"),
      2,
    ]);
    expect(report(changes, [], { strict: false }).status).toBe(heading === "Not compared" ? 0 : 2);
  }
});
