import type { InboxNotification, NotificationPage } from "../../client/typed/inbox.js";
import { publicError } from "../../contract/errors.js";
import type { Position, TopicBatch } from "../../contract/position.js";
import { eagerReader, FEED, type Feed, type FeedReader, SharedItem } from "../../hub/streams/feed.js";
import { unref } from "../../util/timer.js";
import { readHistory } from "../log/history.js";
import { keyOf, type Logs } from "../log/logs.js";
import type { ValueRules } from "../log/publishing.js";
import { retryWhileUnavailable } from "../log/retry.js";
import { decodeValue, encodeValue } from "../log/values.js";
import { isOfLog, type Page } from "../store/store.js";
import { type Mark, ReadMarks } from "./read-marks.js";

/** An entry of a user's log of notifications. */
type Stored = readonly [sentAt: number, value?: unknown];

/** No event says that a notification has expired, so the unread ones are counted again this often. */
const RECOUNT_MS = 60_000;

/** One user's inbox: a log of notifications, and a log of marks. Both only grow, so servers need no lock. */
export class UserInbox {
  readonly #logs: Logs;
  readonly #rules: ValueRules;
  readonly #items: string;
  readonly #marks: string;

  constructor(logs: Logs, rules: ValueRules, inbox: string, userId: string) {
    this.#logs = logs;
    this.#rules = rules;
    this.#items = keyOf("inbox", inbox, userId);
    this.#marks = keyOf("marks", inbox, userId);
  }

  async send(value: unknown): Promise<string> {
    // In an array, `undefined` would turn into `null`, and the schema would then refuse every page that has it.
    const stored = this.#rules.encode((value === undefined ? [Date.now()] : [Date.now(), value]) satisfies Stored);
    return idOf(await this.#logs.append(this.#items, [stored], this.#rules.retention, this.#rules.check([value])));
  }

  async marks(): Promise<ReadMarks> {
    const { store } = this.#logs;
    const { values } = await store.read(this.#marks, 0, { count: 2 ** 31, length: Infinity });
    const page = await store.read(this.#items, 0, { count: 1, length: 0 });
    const [since = Infinity] = page.values.map((text) => (decodeValue(text) as Stored)[0]);
    return new ReadMarks(page, since, values.map(decodeValue) as Mark[]);
  }

  async list(limit = 20, before?: string): Promise<NotificationPage> {
    const options = { limit, before: before === undefined ? undefined : positionOf(before) };
    const [{ entries, page }, marks] = await Promise.all([
      readHistory(this.#logs.store, this.#items, options),
      this.marks(),
    ]);
    const oldest = entries[0]?.position;
    return {
      notifications: entries.map(({ position, value }) => present(position, value as Stored, marks)).reverse(),
      next: oldest && oldest.offset > page.first ? idOf(oldest) : null,
    };
  }

  /** With no id, it marks the newest. */
  async mark(id: string | undefined, all: boolean): Promise<void> {
    const given = id === undefined ? undefined : positionOf(id);
    const marks = await this.marks();
    const mark: Mark = { ...(given ?? { epoch: marks.page.epoch, offset: marks.page.last }), all, at: Date.now() };
    if (!marks.lacks(mark)) return;
    // Each mark covers at least one more notification, so older marks than these are for notifications that are gone.
    const { count, ageMs } = this.#rules.retention;
    await this.#logs.append(this.#marks, [encodeValue(mark)], { count: 2 * count + 100, ageMs });
  }

  get notifications(): Feed<"subscription", InboxNotification> {
    const follow: Feed[typeof FEED]["follow"] = async (reader, start, signal) => {
      const marks = await retryWhileUnavailable(() => this.marks(), signal);
      const presented = (batch: TopicBatch<Stored>): TopicBatch => {
        const first = batch.offset - batch.values.length + 1;
        const values = batch.values.map((stored, index) => present({ ...batch, offset: first + index }, stored, marks));
        return { ...batch, values };
      };
      const presenting: FeedReader = {
        get lagging() {
          return reader.lagging;
        },
        get nearLimit() {
          return reader.nearLimit;
        },
        room: () => reader.room(),
        send: (item) => reader.send(new SharedItem(() => presented(item.make() as TopicBatch<Stored>))),
      };
      const { epoch, first } = marks.page;
      const unread = marks.upTo >= first ? { epoch, offset: marks.upTo } : undefined;
      await this.#logs.follow(this.#items, presenting, start ?? unread, signal);
    };
    return { [FEED]: { kind: "subscription", follow } };
  }

  get unread(): Feed<"document", number> {
    return { [FEED]: { kind: "document", follow: (reader, _start, signal) => this.#count(reader, signal) } };
  }

  async #count(reader: FeedReader, signal: AbortSignal): Promise<void> {
    const { ageMs } = this.#rules.retention;
    const over = new AbortController();
    let stale = false;
    let wake = (): void => {};
    const changed = (): void => {
      stale = true;
      wake();
    };
    const watcher = eagerReader(changed);
    const watching = Promise.all(
      [this.#items, this.#marks].map((key) => this.#logs.follow(key, watcher, "now", over.signal)),
    );
    const recount =
      ageMs < Infinity ? unref(setInterval(changed, Math.min(Math.max(ageMs, 1000), RECOUNT_MS))) : undefined;
    const report = async (): Promise<void> => {
      for (let last: number | undefined; !signal.aborted && !over.signal.aborted; ) {
        if (!stale) await new Promise<void>((resolve) => (wake = resolve));
        await reader.room();
        stale = false;
        const { unread } = await retryWhileUnavailable(() => this.marks(), signal);
        if (unread !== last && !signal.aborted) reader.send(new SharedItem(() => [["replace", unread]]));
        last = unread;
      }
    };
    signal.addEventListener("abort", changed);
    try {
      await Promise.race([watching, report()]);
    } finally {
      clearInterval(recount);
      over.abort();
    }
  }
}

function present(position: Position, [sentAt, value]: Stored, marks: ReadMarks): InboxNotification {
  return { id: idOf(asSent(position, marks.page)), sentAt: new Date(sentAt), read: marks.has(position), value };
}

/** The position in the epoch in which the notification was sent, so that its id survives a change of epoch. */
function asSent(position: Position, page: Page): Position {
  const { offset } = position;
  const sentIn = isOfLog(position, page) ? page.earlier?.find((end) => offset <= end.offset) : undefined;
  return { epoch: sentIn?.epoch ?? position.epoch, offset };
}

function idOf({ epoch, offset }: Position): string {
  return `${epoch}:${offset}`;
}

function positionOf(id: string): Position {
  const [, epoch, offset] = /^(.+):(\d{1,15})$/.exec(id) ?? [];
  if (epoch !== undefined) return { epoch, offset: Number(offset) };
  throw publicError("INVALID_ARGUMENT", "That is not the id of a notification. Pass one that the inbox gave.");
}
