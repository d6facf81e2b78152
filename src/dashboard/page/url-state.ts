// The user's choices that are kept in the URL, so that a reload or a shared link shows the same.

export interface UrlState {
  /** Milliseconds, or `Infinity` for all that is kept. With none, each source gets what suits it. */
  readonly window: number | undefined;
  readonly filter: string;
}

const UNITS: Readonly<Record<string, number>> = { s: 1e3, m: 6e4, h: 36e5, d: 864e5 };

/** Reads `all`, or a length such as `90s` or `7d`. */
export function parseWindow(text: string): number | undefined {
  if (text === "all") return Infinity;
  const [, count, unit = ""] = /^(\d{1,5})([smhd])$/.exec(text) ?? [];
  return Number(count) * (UNITS[unit] ?? 0) || undefined;
}

export function writeUrlState(values: Record<keyof UrlState, string>): void {
  const url = new URL(location.href);
  for (const [key, value] of Object.entries(values)) {
    if (value) url.searchParams.set(key, value);
    else url.searchParams.delete(key);
  }
  history.replaceState(null, "", url);
}
