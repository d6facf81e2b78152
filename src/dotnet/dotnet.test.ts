import type { Shape } from "hubwire";
import * as net from "hubwire/dotnet";
import { expect, test } from "vitest";
import { ValueParser } from "../contract/parse.js";
import { revive } from "../contract/revive.js";
import { valueLayout } from "../protocol/arguments.js";
import { json } from "../protocol/json.js";
import { layOut } from "../protocol/layout.js";
import { pack, unpack } from "../protocol/packing.js";

const send = (value: unknown, shape: Shape) => pack(layOut(value, { shape, propertyCase: undefined })).slice();
const receive = (bytes: Uint8Array, shape: Shape) =>
  revive(unpack(bytes, 64, false), shape, () => unpack(bytes, 64, true));

const dog = net.fields({ name: ["Name"], born: ["Born", "bigint"] });
const cat = net.fields({ lives: [0], note: [2] });
const pet = net.union("$type", [
  { tag: "dog", key: 0, shape: dog },
  { tag: "cat", key: 1, shape: () => cat },
]);

// The packed forms are those of SignalR's MessagePack protocol on .NET 10.
test.each<[string, Shape, unknown, unknown]>([
  ["a TimeSpan", net.timeSpan, "1.02:03:04.0050000", 937_840_050_000],
  ["a negative TimeSpan", net.timeSpan, "-00:00:05", -50_000_000],
  ["the longest TimeSpan", net.timeSpan, "10675199.02:48:05.4775807", 2n ** 63n - 1n],
  ["a DateOnly", net.dateOnly, "2020-01-02", 737_425],
  ["the first DateOnly", net.dateOnly, "0001-01-01", 0],
  ["an ArraySegment<byte>", net.byteSegment, [1, 255], Uint8Array.of(1, 255)],
  ["a char", net.char, "x", 120],
  ["a decimal", net.decimal, 1.5, "1.5"],
  ["an enum", net.enumeration({ Low: 0, High: 1 }), 1, "High"],
  ["an enum with no such member", net.enumeration({ Low: 0 }), 9, "9"],
  ["flags by name", net.enumeration({ Read: "read", Write: "write" }), "read, write", "Read, Write"],
  ["keys with a gap", cat, { lives: 9, note: "hi" }, [9, null, "hi"]],
  ["a union", pet, { $type: "dog", name: "Rex", born: 2n ** 60n + 1n }, [0, { Name: "Rex", Born: 2n ** 60n + 1n }]],
  ["enum keys", net.dictionary(net.enumeration({ lo: "Low" }), net.char), { Low: "x" }, { lo: 120 }],
])("%s is the same to a program under MessagePack as under JSON", (_, shape, value, packed) => {
  expect(receive(pack(packed).slice(), shape)).toEqual(value);
  expect(unpack(send(value, shape), 64, false)).toEqual(unpack(pack(packed).slice(), 64, false));
  expect(revive(value, shape)).toEqual(value);
});

test("flags arrive as their sum, and a float with the digits that JSON has", () => {
  expect(revive("Read, Write", net.enumeration({ Read: 1, Write: 2 }))).toBe(3);
  expect(revive(Math.fround(0.1), net.single)).toBe(0.1);
});

test("a union that is packed with no key is recognised by its members", () => {
  expect(revive({ Name: "Rex", Born: 1 }, pet)).toEqual({ $type: "dog", name: "Rex", born: 1n });
  expect(revive([0, null, "hi"], pet)).toEqual({ $type: "cat", lives: 0, note: "hi" });
});

test("a dictionary's integer keys are packed as integers", () => {
  const bytes = send([{ 7: "x" }], { items: net.dictionary("integer", net.char) });
  expect([...bytes]).toEqual([0xdd, 0, 0, 0, 1, 0xdf, 0, 0, 0, 1, 0xcf, 0, 0, 0, 0, 0, 0, 0, 7, 120]);
});

test("JSON has each discriminator first at any depth, and the program's value is left as it was", () => {
  const tree: Shape = net.union("kind", [
    { tag: 0, shape: net.fields({ pets: [0, net.dictionary("integer", { items: pet })], next: [1, () => tree] }) },
  ]);
  const value = { next: { pets: { 7: [null, { lives: 9, $type: "cat" }] }, kind: 0 }, kind: 0 };
  const before = JSON.stringify(value);
  const layout = valueLayout(new ValueParser(net.uploaded("trees", tree), "The item"), undefined);
  expect(json.encode({ type: 2, invocationId: "1", item: value }, layout)).toContain(
    '"item":{"kind":0,"next":{"kind":0,"pets":{"7":[null,{"$type":"cat","lives":9}]}}}',
  );
  expect(JSON.stringify(value)).toBe(before);
});
