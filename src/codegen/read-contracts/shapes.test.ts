import { type } from "arktype";
import { shaped, typed } from "hubwire";
import * as net from "hubwire/dotnet";
import { expect, test } from "vitest";
import * as z from "zod";
import * as recording from "./dotnet-shapes.js";
import { graphOf } from "./graph.js";

const graph = (schema: any) => graphOf(schema, (problem) => expect.fail(problem));

test.each([
  ["bytes", z.instanceof(Uint8Array).refine(Boolean)],
  ["bytes", z.instanceof(Uint8Array).describe("A photo")],
  ["bytes", z.instanceof(Buffer)],
  ["bytes", type.instanceOf(Buffer)],
  ["bigint", z.literal(5n)],
  ["bigint", type("5n")],
  ["date", typed(net.dateTime)],
  ["date", net.withShape(z.date(), net.dateTime)],
])("the generators see the same %s as the receiver (%#)", (kind, schema) => {
  expect(graph(schema)["x-shape"]).toBe(kind);
});

test("a converted value is described as JSON has it", () => {
  expect(graph(net.withShape(z.number().min(1), net.decimal))).toEqual({ type: "number", minimum: 1 });
  expect(graph(shaped(z.string(), net.timeSpan))).toEqual({ type: "string" });
  expect(graph(typed(net.decimal))).toEqual({});
});

test("the stand-in for hubwire/dotnet has each of its exports", () => {
  expect(Object.keys(recording).sort()).toEqual([...Object.keys(net), "origins"].sort());
});
