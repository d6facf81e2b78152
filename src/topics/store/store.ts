import { HubError, localError } from "../../contract/errors.js";
import type { Position } from "../../contract/position.js";
import type { Logger } from "../../util/logger.js";

/** How much of a topic is kept. Either can be `Infinity`. */
export interface Retention {
  readonly count: number;
  readonly ageMs: number;
}

/** Consecutive values of a topic. Its position is that of the last one. */
export interface Run extends Position {
  readonly values: readonly string[];
}

/** What a topic holds, and some of it. */
export interface Page {
  readonly epoch: string;
  /** The offset of the oldest retained value, or `last + 1` if there is none. */
  readonly first: number;
  /** The offset of the newest value that was appended under this epoch, or 0. */
  readonly last: number;
  /** These values begin after the offset that was asked for, or at `first` if that is later. */
  readonly values: readonly string[];
  /** Where each earlier epoch of this log ended, oldest first. A position up to there is still valid, with no gap. */
  readonly earlier?: readonly Position[] | undefined;
}

/** How much one read may return. It gives at least one value of any length, unless `count` is 0. */
export interface PageLimit {
  readonly count: number;
  /** The total length of the values. */
  readonly length: number;
}

/** A client of pg between `BEGIN` and `COMMIT`. */
export interface Transaction {
  query(text: string): Promise<unknown>;
}

/** Gets each append. With no run, it may have missed some, and should read the store. */
export type StoreListener = (run?: Run) => void;

/**
 * Keeps named logs of text. A position, which is an epoch and an offset, never stands for two different values. A topic
 * keeps its epoch while it holds a value or has a listener; otherwise it may vanish, and start again under another.
 *
 * A failure that will pass rejects with the code `STORE_UNAVAILABLE`, and subscribers then try again.
 */
export interface Store {
  /** Called by each server that is given the store. The logger is for failures that belong to no call. */
  start?(logger: Logger): void;
  /**
   * Resolves once all the values are stored. Appends take effect whole, in the order of the calls, and set the
   * retention.
   *
   * With `head`, it appends only if that is the topic's last position, and otherwise rejects with `INTERRUPTED`. This
   * keeps an editor from writing to a live document that another has opened. A store that only one server uses may
   * ignore `head`.
   */
  append(topic: string, values: readonly string[], retain: Retention, head?: Position): Promise<Position>;
  /**
   * @internal Appends if and when the application's transaction commits, unless `checked` rejects. The store waits for
   * that itself, since it has to notice if the transaction ends meanwhile.
   */
  appendOnCommit?(
    transaction: Transaction,
    topic: string,
    values: readonly string[],
    retain: Retention,
    checked?: PromiseLike<unknown>,
  ): Promise<void>;
  read(topic: string, after: number, limit: PageLimit): Promise<Page>;
  /** Resolves once every later append, retained or not, will reach the listener. The result is a function to stop. */
  listen(topic: string, listener: StoreListener): Promise<() => void>;
  /** Resolves once the appends that are under way have settled. */
  close(): Promise<void>;
}

/** Reads no values, only a topic's epoch and offsets. */
export const HEAD: PageLimit = { count: 0, length: 0 };

export function headMoved(): HubError {
  return localError("INTERRUPTED", "Something else was appended first. Read the topic, and try again.");
}

export function isHeadMoved(error: unknown): boolean {
  return error instanceof HubError && error.code === "INTERRUPTED";
}

/** Whether a position belongs to this log, even if its value is no longer retained. */
export function isOfLog({ epoch, offset }: Position, page: Page): boolean {
  const end = epoch === page.epoch ? page.last : page.earlier?.find((earlier) => earlier.epoch === epoch)?.offset;
  return end !== undefined && offset <= end;
}

/** Takes values in order for as long as they fit. */
export function fit(values: Iterable<string>, limit: PageLimit): string[] {
  const taken: string[] = [];
  let length = 0;
  for (const value of values) {
    length += value.length;
    if (taken.length >= limit.count || (taken.length > 0 && length > limit.length)) break;
    taken.push(value);
  }
  return taken;
}
