import type { DeviceInfo, SeriesInfo } from "../contract.js";
import { own } from "./match.js";

/** More lines than this cannot be told apart by colour. */
export const MAX_LINES = 8;
/** The most series of one name in a chart. Up to this many differ in their markers and dashes. */
const MAX_SAME_NAME = 21;
/** If one line's values are this many times greater than another's, the smaller lies flat on the axis. */
const MAX_RATIO = 1000;

export interface SeriesGroup {
  readonly title: string;
  /** The start of its names, such as a Telegraf measurement. */
  readonly family: string;
  readonly series: readonly SeriesInfo[];
  /** Each series' legend, by its id. Together with the title, a legend identifies its series. */
  readonly legends: ReadonlyMap<string, string>;
}

export const natural = new Intl.Collator("en", { numeric: true }).compare;

/**
 * Sorts one source's series into charts. A name with several sets of labels has its own. Other names share one if they
 * have the same prefix, labels, unit and kind, and last values of a like size.
 */
export function group(series: readonly SeriesInfo[]): SeriesGroup[] {
  const counts = groupBy(series, ({ name }) => name);
  const families = groupBy(series, ({ name }) => prefixOf(name) || name);
  const keyOf = ({ name, labels, unit }: SeriesInfo): string => {
    const alone = (counts.get(name)?.length ?? 0) > 1 || prefixOf(name) === "";
    return JSON.stringify(alone ? [name, unit] : [prefixOf(name), labels, unit, kindOf(name)]);
  };
  return [...groupBy(series, keyOf).values()].flatMap((members) => {
    const { name } = members[0] as SeriesInfo;
    const family = prefixOf(name) || name;
    if (members.every((member) => member.name === name)) {
      return byLabel(members).map(({ suffix, ...chart }) => ({ title: name + suffix, family, ...chart }));
    }
    const texts = legendsById(members);
    // Series that are all zero overlap anyway, so more of them can share a chart.
    const charts = bySize(members).flatMap((band) =>
      pages(band, band.some(({ last }) => last) ? MAX_LINES : 2 * MAX_SAME_NAME),
    );
    const isWhole = charts.length === 1 && (families.get(family)?.length ?? 0) === members.length;
    return charts.map(({ series }) => ({
      title: isWhole ? family : titleOf(family, series),
      family,
      series,
      legends: texts,
    }));
  });
}

/** Names a part of a family by its members. */
function titleOf(family: string, series: readonly SeriesInfo[]): string {
  const [first, second, ...others] = series.map(({ name }) => shortName(name, family));
  if (second === undefined) return (series[0] as SeriesInfo).name;
  return `${family} · ${first}, ${second}${others.length > 1 ? ` and ${others.length} more` : others.map((it) => `, ${it}`).join("")}`;
}

/**
 * Groups series by magnitude, the greatest first. Those at zero join the smallest group, unless there are many series.
 */
function bySize(members: SeriesInfo[]): SeriesInfo[][] {
  // A pair, such as sent and received, is there to be compared.
  if (members.length <= 2) return [members];
  const sizeOf = ({ last }: SeriesInfo): number => Math.abs(last ?? 0);
  const tops: number[] = [];
  for (const size of members.map(sizeOf).sort((a, b) => b - a)) {
    const isApart = size > 0 ? Math.max(size, 1) * MAX_RATIO < (tops.at(-1) ?? Infinity) : members.length > MAX_LINES;
    if (isApart && size !== tops.at(-1)) tops.push(size);
  }
  // Related names, such as swap_free and swap_total, then stay together.
  const sorted = members.length > MAX_LINES ? members.toSorted((a, b) => natural(a.name, b.name)) : members;
  const bands = groupBy(sorted, (one) => String(tops.findLastIndex((top) => top >= sizeOf(one))));
  return [...bands].sort(([a], [b]) => Number(a) - Number(b)).map(([, band]) => band);
}

/** For each series, the shortest text that tells it from the others. */
export function legends(series: readonly SeriesInfo[]): string[] {
  const names = new Set(series.map(({ name }) => name));
  const prefixes = new Set([...names].map(prefixOf));
  const [prefix = ""] = prefixes.size === 1 && names.size > 1 ? prefixes : [];
  const short = series.map(({ name }) => (prefix ? shortName(name, prefix) : name));
  const labels = keysOf(series).map((key) => series.map(({ labels }) => own(labels, key) ?? ""));
  const sources = series.map(({ source }) => source);
  let columns = [...(names.size > 1 ? [short] : []), ...labels, sources];
  const rows = (kept: string[][]) => series.map((_, at) => kept.map((column) => column[at]));
  const distinct = (kept: string[][]): number => new Set(rows(kept).map((row) => JSON.stringify(row))).size;
  const needed = distinct(columns);
  // Long labels are dropped first, since "W02E" reads better than a serial number that says the same.
  for (const column of [sources, ...labels.sort((a, b) => b.join("").length - a.join("").length)]) {
    const fewer = columns.filter((other) => other !== column);
    if (distinct(fewer) === needed) columns = fewer;
  }
  return rows(columns).map((row, at) => row.filter(Boolean).join(" · ") || (series[at] as SeriesInfo).name);
}

function legendsById(series: readonly SeriesInfo[]): Map<string, string> {
  return new Map(legends(series).map((text, at) => [(series[at] as SeriesInfo).id, text]));
}

/** Splits the series of one name by the label that leaves the least to read, if any gives few enough charts. */
function byLabel(series: readonly SeriesInfo[]) {
  const chartsOf = (members: readonly SeriesInfo[], suffix = "") => {
    const legends = legendsById(members);
    const sorted = members.toSorted((a, b) => natural(legends.get(a.id) as string, legends.get(b.id) as string));
    const charts = pages(sorted, MAX_SAME_NAME, suffix).map((page) => ({ ...page, legends }));
    return { length: [...legends.values(), ...charts.map((chart) => chart.suffix)].join("").length, charts };
  };
  const whole = chartsOf(series);
  const most = Math.max(2, 1.5 * whole.charts.length);
  const splits = (series.length > MAX_LINES ? keysOf(series) : []).flatMap((key) => {
    const parts = [...groupBy(series, ({ labels }) => own(labels, key) ?? "")].sort(([a], [b]) => natural(a, b));
    if (parts.length < 2 || parts.length > most) return [];
    const all = parts.map(([value, members]) => chartsOf(members, ` · ${value || `no ${key}`}`));
    return { length: all.reduce((sum, { length }) => sum + length, 0), charts: all.flatMap(({ charts }) => charts) };
  });
  const fitting = splits.filter(({ charts }) => charts.length <= most);
  return ([whole, ...fitting].sort((a, b) => a.length - b.length)[0] ?? whole).charts;
}

/** Equal parts of at most `size`. */
function pages(series: SeriesInfo[], size: number, suffix = ""): { suffix: string; series: SeriesInfo[] }[] {
  const count = Math.ceil(series.length / size);
  const edge = (page: number): number => Math.ceil((page * series.length) / count);
  return Array.from({ length: count }, (_, page) => ({
    suffix: count > 1 ? `${suffix} (${page + 1} of ${count})` : suffix,
    series: series.slice(edge(page), edge(page + 1)),
  }));
}

/**
 * A name up to its last " / ", dot or colon, or else its last space. Not an underscore, which would group unrelated
 * names.
 */
function prefixOf(name: string): string {
  return (/^(.+) \/ (?=.)/s.exec(name) ?? /^(.+)[.:](?=.)/s.exec(name) ?? /^(.+) (?=[^([])/s.exec(name))?.[1] ?? "";
}

function shortName(name: string, prefix: string): string {
  return name.slice(prefix.length).replace(/^( \/ |[.: ])\s*/, "");
}

/** The kind of quantity that a name suggests, so that a percentage is not charted beside a count of bytes. */
function kindOf(name: string): number {
  const own = name.slice(prefixOf(name).length);
  return [/percent|pct|%/i, /bytes/i, /packets/i, /inodes/i, /time/i].findIndex((kind) => kind.test(own));
}

function keysOf(series: readonly SeriesInfo[]): string[] {
  return [...new Set(series.flatMap(({ labels }) => Object.keys(labels)))];
}

export function groupBy<T>(items: Iterable<T>, keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

/** For display only: copies whose `device` label is the registered name, with the id if devices share that name. */
export function withDeviceNames(series: readonly SeriesInfo[], devices: readonly DeviceInfo[]): SeriesInfo[] {
  const names = new Map<string | undefined, string>();
  for (const [name, alike] of groupBy(devices, ({ name }) => name)) {
    for (const { id } of alike) if (name !== id) names.set(id, alike.length > 1 ? `${name} (${id})` : name);
  }
  return series.map((one) => {
    const device = names.get(one.labels.device);
    return device ? { ...one, labels: { ...one.labels, device } } : one;
  });
}
