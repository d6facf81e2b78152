import type { HubRequest } from "../../server/index.js";
import { DATE_ORDERS, EPOCH_UNITS, type EpochUnit, FORMATS, type Format, type ReadOptions } from "../read/types.js";
import { HttpError } from "./body.js";

const PRECISIONS = ["ns", "n", "us", "u", "ms", "s", "m", "h"] as const;
const TYPES: [RegExp, Format][] = [
  [/ndjson|jsonl|json-lines/i, "ndjson"],
  [/json/i, "json"],
  [/csv|tab-separated/i, "csv"],
];
const FLAGS =
  /"[^"]*"|--(format|epoch|zone|encoding|date-order|decimal|delimiter|name|time|label|value|ignore|missing)\b(?: (?=-?\d|UTC|none|numbers|comma|point|[dmy]{3}\b))?/g;

/** How to read what is posted to `/api/points`. The query takes the reader's flags, by the same names. */
export function readOptionsOf({ query, headers }: HubRequest, body: Buffer): ReadOptions {
  const list = (name: string) => (query.has(name) ? query.getAll(name) : undefined);
  const type = headers["content-type"] ?? "";
  const decimal = choice(query, "decimal", ["point", "comma"]);
  const delimiter = choice(query, "delimiter", ["comma", "semicolon", "tab", "space"]);
  return {
    format: choice(query, "format", FORMATS) ?? TYPES.find(([pattern]) => pattern.test(type))?.[1] ?? plainJson(body),
    epoch: choice(query, "epoch", EPOCH_UNITS) ?? precisionOf(query),
    // A plus in a query stands for a space.
    zone: query.get("zone")?.replace(" ", "+"),
    encoding: query.get("encoding") ?? undefined,
    dateOrder: choice(query, "date-order", DATE_ORDERS),
    decimal: decimal && (decimal === "point" ? "." : ","),
    delimiter: delimiter && { comma: ",", semicolon: ";", tab: "\t", space: " " }[delimiter],
    name: query.get("name") ?? undefined,
    time: list("time"),
    label: list("label"),
    value: list("value"),
    ignore: list("ignore"),
    missing: list("missing"),
  };
}

export function precisionOf(query: URLSearchParams): EpochUnit | undefined {
  const precision = choice(query, "precision", PRECISIONS);
  return precision === "n" ? "ns" : precision === "u" ? "us" : precision;
}

/**
 * `curl -d` labels every body as a form. One that is a line of JSON is recognised here, so that it takes the fast path.
 */
function plainJson(body: Buffer): Format | undefined {
  return /^\[?\{/.test(body.toString("latin1", 0, 2)) && !body.subarray(0, -1).includes(10) ? "json" : undefined;
}

function choice<const T extends string>(query: URLSearchParams, name: string, choices: readonly T[]): T | undefined {
  const given = query.get(name);
  const chosen = choices.find((one) => one === given);
  if (given && !chosen) throw new HttpError(400, `The parameter ${name} must be one of ${choices.join(", ")}.`);
  return chosen;
}

/** Rewrites the command's flags in the reader's advice as query parameters. Quoted input is left as it is. */
export function flagsAsQuery(text: string): string {
  return text.replace(FLAGS, (all, name?: string) => (name ? `?${name}=` : all));
}
