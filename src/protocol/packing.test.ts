import { describe, expect, test } from "vitest";
import { pack, unpack } from "./packing.js";

test.each([false, true])("a timestamp is cut to the millisecond, never rounded up (exact: %s)", (exact) => {
  const bytes = Buffer.from([0xc7, 12, 0xff, ...new Uint8Array(12)]);
  bytes.writeUInt32BE(999_999_900, 3);
  bytes.writeBigInt64BE(253_402_300_799n, 7);
  expect(unpack(bytes, 64, exact)).toEqual(new Date("9999-12-31T23:59:59.999Z"));
});

describe("integer keys", () => {
  const keys = [7n, 2n ** 53n, 2n ** 53n + 1n, 2n ** 64n - 1n, -(2n ** 63n), -(2n ** 63n) + 1n];

  test.each([false, true])("keep all their digits, so no two entries merge (exact: %s)", (exact) => {
    const bytes = pack([new Map(keys.map((key, index) => [key, index]))]);
    expect(unpack(bytes, 64, exact)).toEqual([Object.fromEntries(keys.map((key, index) => [`${key}`, index]))]);
  });

  test("do not change how the values beside them are read", () => {
    const entries = new Map<unknown, unknown>([
      [2n ** 53n + 1n, [2n ** 60n + 1n, 2 ** 40, new Date(5), Uint8Array.of(1)]],
      ["__proto__", "$"],
    ]);
    const read = (exact: boolean) => Object.entries(unpack(pack(entries), 64, exact) as object);
    expect(read(false)).toEqual([
      ["9007199254740993", [2 ** 60, 2 ** 40, new Date(5), Uint8Array.of(1)]],
      ["__proto__", "$"],
    ]);
    expect(read(true)[0]![1][0]).toBe(2n ** 60n + 1n);
  });

  test.each([false, true])("a key that is neither text nor a number is refused (exact: %s)", (exact) => {
    expect(() => unpack(pack(new Map([[[1], 1]])), 64, exact)).toThrow("Error reading MessagePack.");
  });
});
