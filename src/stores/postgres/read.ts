import type { PostgresConnection } from "../../brokers/postgres/connection.js";
import { localError } from "../../contract/errors.js";
import type { Position } from "../../contract/position.js";
import { fit, type Page, type PageLimit } from "../../topics/store/store.js";
import { unpack } from "../text.js";
import { limitOf, topicRow } from "./format.js";
import type { TopicWriter } from "./topic-writer.js";

/** A longer page takes several statements, so that each is answered in time. */
const READ_AT_ONCE = 4 * 2 ** 20;

interface Reply extends Omit<Page, "earlier"> {
  readonly earlier: Position[] | null;
  /** Whether transactions have committed values that are not in the log yet. */
  readonly pending: boolean;
}

/** A page has the values of every transaction that had committed before the call. */
export async function readPage(
  postgres: PostgresConnection,
  writer: TopicWriter,
  topic: string,
  after: number,
  limit: PageLimit,
): Promise<Page> {
  const { key, bucket } = topicRow(topic);
  const sql = `SELECT ${postgres.schema}.hubwire_read($1, $2, $3, $4, $5)`;
  const read = (from: number, count: number, length: number): Promise<Reply> =>
    postgres.read(sql, [key, bucket, from, limitOf(count) ?? null, Math.floor(Math.min(length, READ_AT_ONCE))]);

  for (let refreshed = false; ; refreshed = true) {
    const { pending, earlier, values: start, ...page } = await read(after, limit.count, limit.length);
    if (pending && !refreshed) {
      await writer.refresh(topic);
      continue;
    }
    const values = start.map(unpack);
    const from = Math.max(after, page.first - 1);
    const count = Math.min(limit.count, page.last - from);
    let length = lengthOf(values);
    let isWhole = true;
    while (isWhole && limit.length > READ_AT_ONCE && values.length < count && length < limit.length) {
      const more = await read(from + values.length, count - values.length, limit.length - length);
      // Otherwise the rest has been trimmed meanwhile, and the page is read again.
      isWhole = more.epoch === page.epoch && more.first <= from + values.length + 1;
      if (isWhole && more.values.length === 0) throw damaged();
      for (const value of more.values) values.push(unpack(value));
      length += lengthOf(more.values);
    }
    if (count > 0 && values.length === 0) throw damaged();
    if (isWhole) return { ...page, values: fit(values, limit), ...(earlier && { earlier }) };
  }
}

const lengthOf = (values: readonly string[]): number => values.reduce((length, value) => length + value.length, 0);

const damaged = (): Error =>
  localError(
    "STORE_FAILED",
    "Rows are missing from hubwire_entries. Restore them, or publish with a retain that leaves them out.",
  );
