import { memoize } from "../labels.js";

/** Joins the rows of a header. */
export const GROUP = " / ";

export const PARTS = ["year", "month", "day", "hour", "minute", "second", "yearday", "other"] as const;
export type TimePart = (typeof PARTS)[number];

/** What a column's name suggests. Its cells can overrule that. */
export interface NameHints {
  /** 3 for `time`, 2 for `date`, 1 for `created_at`, otherwise 0. */
  time: number;
  date: boolean;
  elapsed: boolean;
  /** What stands in brackets or after the last word, if it is a unit of time. */
  unit: string | undefined;
  part: TimePart | undefined;
  id: boolean;
  index: boolean;
  value: boolean;
  /** How likely it is to name a row's value; 0 for not at all. */
  name: number;
  /** The key of a column that the source itself calls a label. */
  label: string | undefined;
}

const TIME =
  /^(?:time|time ?stamps?|date ?(?:and )?time|ts|t|epoch|unix(?: ?time(?: ?stamp)?)?|zeit(?:stempel|punkt)?|uhrzeit|tijd(?:stip)?|heure|hora|horodatage|last changed)$/;
const DATE = /^(?:date|datum|fecha|data|day|dt|period|time period|month|year|yyyymm(?:dd)?(?:hh)?)$/;
const TIMELY = /\b(?:time|timestamp|date|datetime|datum|epoch|ts|at|created|updated|start)\b/;
const ELAPSED = /^(?:elapsed(?: time)?|time elapsed|rel(?:ative)? time|seconds?|secs?|millis|milliseconds)$/;
const UNIT = / (s|secs?|seconds|ms|msec|millis|milliseconds|us|µs|ns|min|minutes|h|hours|utc|gmt|local)$/;
const PART_NAMES = [
  /^(?:year|yr|yy|yyyy|jahr|jaar|année|año)$/,
  /^(?:month|mon|mo|mm|monat|maand|mois|mes)$/,
  /^(?:day|dy|dd|da|tag|dag|jour|día|day of month)$/,
  /^(?:hour|hr|hh|stunde|uur)$/,
  /^(?:minute|min|mn|mi)$/,
  /^(?:second|sec|ss)$/,
  /^(?:doy|day ?of ?year|yday)$/,
  /^(?:week|weekday|day ?of ?week|dow|quarter)$/,
];
// biome-ignore format: a table, least likely first
const NAMES = ["tag", "key", "series", "signal", "measurement", "name", "indicator", "measure", "statistic id", "entity id",
  "field", "param", "parameter", "variable", "metric name", "metric"];

export const hintsOf = memoize((header): NameHints => {
  const leaf = header.split(GROUP).at(-1) ?? "";
  const words = leaf
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .toLowerCase()
    .replace(/[^\p{L}\d]+/gu, " ")
    .trim();
  const unit = UNIT.exec(words)?.[1];
  const bare = words.replace(UNIT, "");
  return {
    time: TIME.test(bare) ? 3 : DATE.test(bare) ? 2 : TIMELY.test(words) ? 1 : 0,
    date: DATE.test(bare) || /\b(?:date|datum|datetime)\b/.test(words),
    elapsed: ELAPSED.test(bare),
    unit: unit ?? (bare.startsWith("milli") ? "ms" : undefined),
    part: PARTS[PART_NAMES.findIndex((pattern) => pattern.test(words))],
    id: /(?:^| )(?:id|uid|pid|ean|serial|zip|fips|station|sensor|device|node|channel)$/.test(words),
    index: /^(?:|index|idx|row|no|nr|id|record|seq|icmp seq|unnamed 0)$/.test(words),
    value: /^(?:value|val|state|reading|wert|valeur|valor|waarde|(?:obs|metric) value)$/.test(words),
    name: header === "__name__" ? 99 : NAMES.indexOf(words) + 1,
    label: /^(?:labels|tags|metric)\.(.+)$/s.exec(header)?.[1] ?? (header.startsWith("meta.") ? header : undefined),
  };
});
