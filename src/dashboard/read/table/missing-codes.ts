/**
 * Common codes for a missing value. Positive integers such as 9999 are left out, since counters pass through them. So
 * is 999.9, which is a real air pressure.
 */
const USUAL = new Set([
  -99.9, -99.99, -999, -999.25, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -99999.9, -999999, 9999.9, 9999.99,
  99999.9,
]);

/** Whether sources often write this number for a missing value. Most values never reach the set. */
export function isUsualCode(value: number): boolean {
  return (value <= -99.9 || (value >= 9999.9 && value <= 99999.9)) && USUAL.has(value);
}

/** A number is matched by value, so that -999 covers -999.0. Any other code is matched as it is written. */
export function splitCodes(codes: readonly string[] = []): { numbers: number[]; texts: string[] } {
  const given = codes.map((code) => code.trim()).filter((code) => code !== "");
  return {
    numbers: given.map(Number).filter(Number.isFinite),
    texts: given.filter((code) => !/^-?\d+(?:\.\d+)?$/.test(code)),
  };
}
