/** Shown for a value that is missing. */
export const NO_VALUE = "–";

const formats = new Map<string, Intl.NumberFormat>();

export function formatDigits(
  value: number,
  digits: number,
  notation: "standard" | "compact" | "scientific" = "standard",
): string {
  const key = notation + digits;
  const found = formats.get(key) ?? new Intl.NumberFormat(undefined, { maximumSignificantDigits: digits, notation });
  formats.set(key, found);
  // Adding zero turns -0 into 0.
  return found.format(value + 0);
}

const isExtreme = (size: number): boolean => size >= 1e15 || (size > 0 && size < 1e-5);

/** Two decimals, or three digits of a small number. */
export function formatNumber(value: number): string {
  const size = Math.abs(value);
  if (isExtreme(size)) return formatDigits(value, 4, "scientific");
  return formatDigits(value, Math.max(3, Math.floor(Math.log10(size)) + (size < 1e4 ? 3 : 1)), "standard");
}

/** How many significant digits tell a tick from its neighbours, which are `step` away. */
export function tickDigits(value: number, step: number): number {
  return Math.min(15, Math.max(3, Math.ceil(Math.log10(Math.abs(value) / step)) + 2));
}

/** A short label for a tick. */
export function formatTick(value: number, step: number, compactFrom = 10_000): string {
  const size = Math.abs(value);
  const digits = tickDigits(value, step);
  const isRound = step * 10 >= compactFrom && digits <= 4;
  const label = formatDigits(value, digits, isExtreme(size) ? "scientific" : isRound ? "compact" : "standard");
  // English shortens a billion to "B", which reads as bytes.
  return label.replace(/(?<=\d)B$/, "bn");
}

export function withUnit(figure: string, unit: string): string {
  return unit === "" || /^[%°/]/.test(unit) ? figure + unit : `${figure} ${unit}`;
}
