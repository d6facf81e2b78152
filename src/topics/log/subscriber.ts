import { type Gap, isPosition, type Position, type Start } from "../../contract/position.js";
import type { FeedReader } from "../../hub/streams/feed.js";
import { HEAD, isOfLog, type Page, type PageLimit, type Run } from "../store/store.js";
import { BATCH, Segment } from "./segment.js";

/** How many live segments are held while a read is under way. Any more are read from the store instead. */
const MAX_HELD = 64;

/** What a subscriber needs of its topic. */
export interface LogSource {
  /** Resolves once every later value will be offered. */
  readonly listening: Promise<unknown>;
  read(after: number, limit: PageLimit, signal: AbortSignal): Promise<Page>;
  /** Gives one shared segment to all subscribers that ask for the same run at about the same time. */
  share(run: Run): Segment;
}

/** Reports a subscriber's progress. */
export interface SubscriberEvents {
  fail(error: unknown): void;
  /** Called when the reader has been sent every stored value, for the first time or after falling behind. */
  caughtUp?: (() => void) | undefined;
}

/** The values that are missing between a position and the start of a page. */
export function gapBetween(position: Position, page: Page): Gap | undefined {
  if (!isOfLog(position, page)) return { missed: null };
  const missed = page.first - 1 - position.offset;
  return missed > 0 ? { missed } : undefined;
}

/** Sends a topic to one reader: from the store until it has caught up, and live for as long as it keeps up. */
export class Subscriber {
  readonly #source: LogSource;
  readonly #reader: FeedReader;
  readonly #signal: AbortSignal;
  readonly #events: SubscriberEvents;
  #start: Start | undefined;
  #epoch: string | undefined;
  /** The epoch in which `#offset` was reached. If only a later epoch is lost, this subscriber has missed nothing. */
  #reachedIn: string | undefined;
  #offset = 0;
  #begun = false;
  #live = false;
  #failed = false;
  /** Live segments that arrive during a read. Unset otherwise, so a subscriber that waits for room holds none. */
  #held: (Segment | undefined)[] | undefined;

  constructor(
    source: LogSource,
    reader: FeedReader,
    start: Start | undefined,
    signal: AbortSignal,
    events: SubscriberEvents,
  ) {
    this.#source = source;
    this.#reader = reader;
    this.#signal = signal;
    this.#events = events;
    if (isPosition(start)) ({ epoch: this.#epoch, offset: this.#offset } = start);
    else this.#start = start;
    this.#reachedIn = this.#epoch;
  }

  /** Takes what was just appended. No segment means that an append may have been missed. */
  offer(segment: Segment | undefined): void {
    if (!this.#live) {
      if (this.#held && this.#held.length <= MAX_HELD)
        this.#held.push(this.#held.length < MAX_HELD ? segment : undefined);
      return;
    }
    if (segment === undefined || segment.run.epoch !== this.#epoch || segment.after > this.#offset)
      return this.catchUp();
    const { run, after } = segment;
    if (run.offset <= this.#offset) return;
    if (this.#reader.lagging) return this.catchUp();
    this.#send(
      after === this.#offset ? segment : this.#source.share({ ...run, values: run.values.slice(this.#offset - after) }),
    );
  }

  catchUp(): void {
    this.#live = false;
    this.#readAll().catch(this.#events.fail);
  }

  get #ended(): boolean {
    return this.#failed || this.#signal.aborted;
  }

  async #readAll(): Promise<void> {
    // Listen first: a value appended during the read would otherwise be neither in the page nor offered live.
    await this.#source.listening;
    for (let more = true; more; ) {
      this.#held = undefined;
      await this.#reader.room();
      if (this.#ended) return;
      this.#held = [];
      const page = await this.#source.read(this.#offset, this.#start ? HEAD : BATCH, this.#signal);
      if (this.#ended) return;
      // All of a connection's subscribers wake at once when it has room. One whose page no longer fits drops the page,
      // and reads it again later.
      more = (page.values.length > 0 && this.#reader.nearLimit) || this.#take(page);
    }
    const held = this.#held ?? [];
    this.#held = undefined;
    this.#live = true;
    for (const segment of held) this.offer(segment);
    if (this.#live && !this.#ended) this.#events.caughtUp?.();
  }

  /** Sends a page, and says whether the store has more. */
  #take(page: Page): boolean {
    const { epoch, first, last } = page;
    const asked = this.#offset;
    const start = this.#start as Exclude<Start, Position> | undefined;
    const gap = this.#gapTo(page);
    this.#start = undefined;
    let after = Math.max(asked, first - 1);
    let { values } = page;
    if (start) {
      after = Math.max(first - 1, last - (start === "now" ? 0 : start.last));
      this.#offset = after;
      // `#epoch` is still unset, so values that are trimmed before the next read are not reported as a gap.
      if (after < last) return true;
    } else if (asked >= first && (gap || asked > last)) {
      // The offset that was asked for belongs to a log that was lost, so start again from the first value.
      after = first - 1;
      values = [];
    }
    const run = { epoch, offset: after + values.length, values };
    // The first item of an epoch is sent even when it is empty, since its position is what the client resumes from.
    if (gap) this.#send(new Segment(run, gap), true);
    else if (values.length > 0 || !this.#begun || epoch !== this.#epoch) this.#send(this.#source.share(run));
    return run.offset < last;
  }

  #gapTo(page: Page): Gap | undefined {
    const [epoch, offset] = [this.#epoch, this.#offset];
    if (epoch === undefined) return undefined;
    return gapBetween({ epoch: isOfLog({ epoch, offset }, page) ? epoch : (this.#reachedIn ?? epoch), offset }, page);
  }

  #send(segment: Segment, moves = segment.run.values.length > 0): void {
    if (this.#ended) return;
    if (moves || this.#reachedIn === undefined) this.#reachedIn = segment.run.epoch;
    this.#epoch = segment.run.epoch;
    this.#offset = segment.run.offset;
    this.#begun = true;
    try {
      this.#reader.send(segment);
    } catch (error) {
      this.#failed = true;
      this.#events.fail(error);
    }
  }
}
