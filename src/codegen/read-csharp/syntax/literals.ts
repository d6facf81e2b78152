export const LIMITS = new Map<string, number>([
  ["Double.MaxValue", Number.MAX_VALUE],
  ["Double.MinValue", -Number.MAX_VALUE],
  ["Timeout.Infinite", -1],
]);
for (const [signed, unsigned, bits] of [
  ["SByte", "Byte", 8],
  ["Int16", "UInt16", 16],
  ["Int32", "UInt32", 32],
  ["Int64", "UInt64", 64],
] as const) {
  LIMITS.set(`${signed}.MinValue`, -(2 ** (bits - 1))).set(`${signed}.MaxValue`, 2 ** (bits - 1) - 1);
  LIMITS.set(`${unsigned}.MinValue`, 0).set(`${unsigned}.MaxValue`, 2 ** bits - 1);
}

export function numberOf(literal: string): number {
  return Number(literal.replaceAll("_", "").replace(/^0x/i.test(literal) ? /[ul]+$/i : /[ulfdm]+$/i, ""));
}

const ESCAPES: Record<string, string> = {
  0: "\0",
  a: "\x07",
  b: "\b",
  e: "\x1b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  v: "\v",
};

export function textOf(literal: string): string {
  if (literal.startsWith("@")) return literal.slice(2, -1).replaceAll('""', '"');
  const fence = /^"{3,}/.exec(literal)?.[0].length;
  if (fence) {
    const lines = literal.slice(fence, -fence).split("\n");
    return lines.length === 1
      ? lines.join()
      : lines
          .slice(1, -1)
          .map((line) => line.slice(lines.at(-1)?.length))
          .join("\n");
  }
  return literal
    .slice(1, -1)
    .replace(/\\(u[\da-fA-F]{4}|U000[\da-fA-F]{5}|x[\da-fA-F]{1,4}|.)/g, (_, code: string) =>
      code.length > 1 ? String.fromCodePoint(Number.parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? code),
    );
}

export function operate(operator: string, a: number | undefined, b: number | undefined): number | undefined {
  if (a === undefined || b === undefined) return undefined;
  const arithmetic: Record<string, number> = { "+": a + b, "-": a - b, "*": a * b, "/": a / b, "%": a % b };
  if (operator in arithmetic || !Number.isInteger(a) || !Number.isInteger(b)) return arithmetic[operator];
  // JavaScript's own bit operators stop at 32 bits, and flags go to 64.
  const [x, y] = [BigInt(a), BigInt(b)];
  const bits: Record<string, bigint> = {
    "|": x | y,
    "&": x & y,
    "^": x ^ y,
    "<<": x << (y & 63n),
    ">>": x >> (y & 63n),
  };
  return operator in bits ? Number(bits[operator]) : undefined;
}
