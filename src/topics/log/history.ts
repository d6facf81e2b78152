import { checkKeys, checkOption } from "../../contract/option-checks.js";
import { type Gap, isCount, isPosition, type Position } from "../../contract/position.js";
import { HEAD, isOfLog, type Page, type Store } from "../store/store.js";
import { gapBetween } from "./subscriber.js";
import { decodeValue } from "./values.js";

/** Which values to read. With `after` they are the oldest that match, and otherwise the newest. */
export interface HistoryOptions {
  readonly after?: Position | undefined;
  readonly before?: Position | undefined;
  /** Default: 1,000. */
  readonly limit?: number | undefined;
}

/** Some of a topic's values. */
export interface History<T = unknown> {
  /** Oldest first. */
  readonly entries: { readonly position: Position; readonly value: T }[];
  /** The position of the topic's newest value when it was read. */
  readonly head: Position;
  /** Set if values are gone between `after` and the entries, or if `before` belongs to a log that was lost. */
  readonly gap?: Gap;
}

export async function readHistory(
  store: Store,
  key: string,
  options: HistoryOptions,
): Promise<History & { page: Page }> {
  const { after, before, limit = 1000 } = options;
  checkKeys(options, ["after", "before", "limit"], "history");
  checkOption(isCount(limit) || limit === Infinity, "limit", "a whole number, 0 or more");
  for (const [name, position] of Object.entries({ after, before })) {
    checkOption(position === undefined || isPosition(position), name, "a position, { epoch, offset }");
  }
  for (;;) {
    const known = await store.read(key, 0, HEAD);
    const isLost = (position: Position): boolean => !isOfLog(position, known);
    const end = before ? (isLost(before) ? 0 : before.offset - 1) : known.last;
    const from = Math.max(known.first - 1, after ? (isLost(after) ? 0 : after.offset) : end - limit);
    const page = await store.read(key, from, {
      count: Math.max(0, Math.min(limit, end - from, 2 ** 31)),
      length: Infinity,
    });
    if (page.epoch !== known.epoch) continue;
    const { epoch } = page;
    // Values may have been trimmed between the two reads.
    const start = Math.max(from + 1, page.first);
    const entries = page.values
      .slice(0, Math.max(0, end - start + 1))
      .map((text, index) => ({ position: { epoch, offset: start + index }, value: decodeValue(text) }));
    const gap = before && isLost(before) ? { missed: null } : after && gapBetween(after, page);
    return { entries, head: { epoch, offset: page.last }, page, ...(gap && { gap }) };
  }
}
