import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { RouteHandler } from "../../server/index.js";
import { HEADERS, onlyGet } from "../assets.js";
import type { SeriesRecord } from "../catalog/records.js";
import { type Query, readPoints } from "../history/query.js";
import { between } from "../history/thin.js";
import { own } from "../layout/match.js";
import { check, resolveRange, type SeriesStore } from "../window.js";

const ROWS_AT_ONCE = 1000;

/** Serves the finest points that are kept, in long form. Only one series is in memory at a time. */
export function serveExport(storage: SeriesStore): RouteHandler {
  return onlyGet(async ({ query, raw }, response) => {
    const chosen = query
      .getAll("series")
      .flatMap((list) => list.split(","))
      .filter(Boolean);
    const ids = chosen.length > 0 ? [...new Set(chosen)] : [...storage.catalog.series.keys()];
    const [from, to, lastMs] = ["from", "to", "lastMs"].map((key) => millisecondsOf(query.get(key)));
    const times = resolveRange(storage, { series: ids, from, to, lastMs });
    const series = ids.flatMap((id) => storage.catalog.series.get(id) ?? []);
    check(series.length === ids.length, "A series is not known, or has passed retention. Reload the page.");
    response.writeHead(200, {
      ...HEADERS,
      "Cache-Control": "no-store",
      "Content-Type": "text/csv; charset=utf-8",
      "Content-Disposition": 'attachment; filename="hubwire.csv"',
    });
    if (raw.method === "HEAD") return void response.end();
    const rate = ["true", "1"].includes(query.get("rate") ?? "");
    const text = rows(storage, series, { from: times.from, to: to ?? Infinity, width: 0, rate });
    await pipeline(Readable.from(text, { highWaterMark: 1 }), response).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== "ERR_STREAM_PREMATURE_CLOSE") throw error;
    });
  });
}

async function* rows(storage: SeriesStore, series: readonly SeriesRecord[], query: Query): AsyncGenerator<string> {
  const keys = [...new Set(series.flatMap(({ labels }) => Object.keys(labels)))].sort();
  const withSource = new Set(series.map(({ source }) => source)).size > 1;
  const fixed = ["time", "name", "value", ...(withSource ? ["source"] : [])];
  const headers = keys.map((key) => {
    let header = key;
    while (fixed.includes(header.toLowerCase()) || (header !== key && keys.includes(header)))
      header = `label_${header}`;
    return cell(header);
  });
  // Without the byte order mark, Excel reads it in the system's code page.
  yield `\uFEFF${[...fixed, ...headers].join(",")}\r\n`;
  for (const { id, source, name, labels } of series) {
    const texts = [...(withSource ? [source] : []), ...keys.map((key) => own(labels, key) ?? "")];
    const [middle, end] = [`,${cell(name)},`, `${texts.map((text) => `,${cell(text)}`).join("")}\r\n`];
    const { t, v } = between((await readPoints(storage.tiersOf(id), query)).merged, query.from, query.to);
    for (let start = 0; start < t.length; start += ROWS_AT_ONCE) {
      const times = t.slice(start, start + ROWS_AT_ONCE);
      yield times.map((time, at) => isoTime(time) + middle + (v[start + at] ?? "") + end).join("");
    }
  }
}

/** Escapes a cell. A spreadsheet would run text that begins like a formula, even in quotes. */
function cell(text: string): string {
  const safe = /^(\s*[=+\-@]|[\t\r\n])/.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]|^\s|\s$/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/** With microseconds if it has any, or the points of a fast source would share their times. */
function isoTime(time: number): string {
  const whole = Math.floor(time);
  const micros = Math.min(Math.round((time - whole) * 1000), 999);
  const text = new Date(whole).toISOString();
  return micros === 0 ? text : `${text.slice(0, -1)}${String(micros).padStart(3, "0")}Z`;
}

function millisecondsOf(text: string | null): number | undefined {
  if (!text) return undefined;
  return /^\d{4}-/.test(text) ? Date.parse(text) : Number(text);
}
