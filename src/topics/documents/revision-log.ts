import { localError, toError } from "../../contract/errors.js";
import type { Position, TopicBatch } from "../../contract/position.js";
import { eagerReader } from "../../hub/streams/feed.js";
import type { Edit } from "../../protocol/edits.js";
import { randomId, utf8Length } from "../../util/bytes.js";
import { MAX_TIMER_MS } from "../../util/timer.js";
import type { Logs } from "../log/logs.js";
import { checkSize } from "../log/publishing.js";
import { retryWhileUnavailable } from "../log/retry.js";
import { isHeadMoved, isOfLog } from "../store/store.js";
import { type DocumentEnd, type Revision, readState } from "./revision.js";

/**
 * Readers give up on a producer that has written nothing for this long. A producer writes at a third of this interval.
 */
const LEASE_MS = 30_000;
/** A late reader replays no more revisions than this. */
const SNAPSHOT_EVERY = 256;
/** How many revisions before the last snapshot are kept, for readers that are a little behind. */
const EXTRA_REVISIONS = 16;

export interface RevisionLogSettings {
  readonly key: string;
  readonly label: string;
  readonly ageMs: number;
  readonly maxValueBytes: number;
  /** Whether the document fails when its editor stops writing. */
  readonly leased: boolean;
  /** The document is opened only if the head of its log is still at this position. */
  readonly openAt?: Position | undefined;
}

/** What an editor is told of other writers. */
export interface RevisionLogListener {
  stopRequested(): void;
  /** Some of the log was missed, lost or written by an earlier editor. The next write checks that, and repairs it. */
  needsReview(): void;
  /** The document now belongs to another editor. */
  replaced(error: Error): void;
  /** The store has failed, so no request to stop would be heard. */
  failed(error: Error): void;
}

/**
 * Writes one editor's revisions to a document's log, with snapshots so that older revisions can be dropped. An append
 * succeeds only if nobody else has appended since the last, so an editor that was replaced cannot write, even before it
 * learns of that.
 */
export class RevisionLog {
  readonly #logs: Logs;
  readonly #settings: RevisionLogSettings;
  readonly #listener: RevisionLogListener;
  readonly #closed = new AbortController();
  readonly #id = randomId(9);
  #watching: AbortController | undefined;
  /** The position of the revision with which this editor last opened the document. */
  #opened: Position | undefined;
  /** Whether the log is known to hold all that this editor wrote. If not, the next revision reopens the document. */
  #intact = false;
  /** The head of the log when this editor last wrote or read it. */
  #head: Position | undefined;
  /** Set when others have written since, or may have. */
  #behind = false;
  #snapshot = { at: 0, length: 0, revisionsSince: 0, lengthSince: 0 };
  /** An upper bound on the value's size in bytes, so that the value need not be measured for each edit. */
  #sizeBound = 0;

  constructor(logs: Logs, settings: RevisionLogSettings, listener: RevisionLogListener) {
    this.#logs = logs;
    this.#settings = settings;
    this.#listener = listener;
    this.#head = settings.openAt;
  }

  /** How often the editor must write, so that the document does not expire and its readers do not give up. */
  get refreshMs(): number {
    const { ageMs, leased } = this.#settings;
    return Math.min(ageMs / 3, leased ? LEASE_MS / 3 : MAX_TIMER_MS);
  }

  /** Calls must not overlap. Once the document is open, a write is retried while the store is unavailable. */
  async write(edits: readonly Edit[], value: unknown, last?: { readonly end?: DocumentEnd }): Promise<void> {
    const attempt = async (): Promise<void> => {
      for (let stored = false; !stored || !this.#intact || this.#behind; ) {
        if (this.#opened && (!this.#intact || this.#behind)) await this.#checkOtherEditors(this.#opened);
        this.#closed.signal.throwIfAborted();
        if (!stored || !this.#intact) stored = await this.#append(edits, value, last);
      }
    };
    await (this.#opened ? retryWhileUnavailable(attempt, this.#closed.signal) : attempt());
  }

  /** Ends the document at its last stored value, after a write has failed. */
  async fail(end: DocumentEnd): Promise<void> {
    if (!this.#opened) return;
    const { key, ageMs } = this.#settings;
    const revision: Revision = { editor: this.#id, since: this.#opened.offset, end };
    await this.#logs.append(key, [JSON.stringify(revision)], { count: Infinity, ageMs });
  }

  close(): void {
    this.#closed.abort(localError("CLOSED", "The document's editor was closed."));
    this.#watching?.abort();
  }

  /** Reads the log for a takeover or a request to stop that this editor missed, which its next write would undo. */
  async #checkOtherEditors(opened: Position): Promise<void> {
    const { editor, newest, stopBy, page } = await readState(this.#logs.store, this.#settings.key);
    if (newest && newest.editor !== this.#id) {
      // If the log has lost this editor's opening, the newest one may be an earlier editor's, which is no takeover.
      const isEarlier = newest.since < opened.offset && isOfLog({ epoch: opened.epoch, offset: newest.since }, page);
      if (!isEarlier) throw this.#replaced();
    }
    if (editor === this.#id && stopBy !== undefined) this.#listener.stopRequested();
    this.#intact &&= editor === this.#id && page.epoch === opened.epoch;
    this.#head = { epoch: page.epoch, offset: page.last };
    this.#behind = false;
  }

  /** Resolves with false if the revision was not stored because someone else appended first. */
  async #append(
    edits: readonly Edit[],
    value: unknown,
    last: { readonly end?: DocumentEnd } | undefined,
  ): Promise<boolean> {
    const { key, label, ageMs, maxValueBytes, leased } = this.#settings;
    const opened = this.#intact ? this.#opened : undefined;
    let snapshot = { ...this.#snapshot };
    const now = Date.now();
    let text = JSON.stringify({
      editor: this.#id,
      since: opened?.offset,
      edits: opened && edits,
      until: leased ? now + LEASE_MS : undefined,
      end: last?.end,
    } satisfies Revision);
    snapshot.lengthSince += text.length;
    this.#sizeBound += utf8Length(text);
    const outgrown =
      ++snapshot.revisionsSince > SNAPSHOT_EVERY || snapshot.lengthSince > Math.max(snapshot.length, 65_536);
    // The store drops revisions by age, so a snapshot is written well before the last one expires.
    const whole = !opened || last || outgrown || now - snapshot.at >= ageMs / 3;
    if (whole || this.#sizeBound > maxValueBytes) {
      const json = checkSize(JSON.stringify(value), maxValueBytes, label);
      this.#sizeBound = utf8Length(json);
      if (whole) {
        text = `${text.slice(0, -1)},"age":${JSON.stringify(ageMs)},"snapshot":[${json}]}`;
        snapshot = { at: now, length: json.length, revisionsSince: 0, lengthSince: 0 };
      }
    }
    try {
      // Only a snapshot trims the log. Other servers append too, so any fixed count could drop the last snapshot.
      const retain = { count: whole ? 1 + EXTRA_REVISIONS : Infinity, ageMs };
      const head = this.#head;
      const position = await this.#logs.append(key, [text], retain, undefined, head);
      // A store may ignore the condition on `head`, so check the position that it gave.
      this.#behind = head !== undefined && (position.epoch !== head.epoch || position.offset !== head.offset + 1);
      this.#head = position;
      this.#snapshot = snapshot;
      if (!opened) this.#watch(position);
      return true;
    } catch (error) {
      if (isHeadMoved(error)) {
        if (!this.#opened) throw this.#replaced();
        this.#behind = true;
        return false;
      }
      // The revision may have been stored despite the error. The next write is a snapshot, so no edit is applied twice.
      this.#intact = false;
      throw error;
    }
  }

  #watch(opened: Position): void {
    this.#opened = opened;
    this.#intact = true;
    this.#watching?.abort();
    if (this.#closed.signal.aborted) return;
    this.#watching = new AbortController();
    const reader = eagerReader((item) => this.#receive(item.make() as TopicBatch<Revision>));
    this.#logs
      .follow(this.#settings.key, reader, opened, this.#watching.signal)
      .catch((error: unknown) => this.#listener.failed(toError(error)));
  }

  #receive({ epoch, values, gap }: TopicBatch<Revision>): void {
    for (const { editor, since, snapshot, stopBy } of values) {
      if (editor !== this.#id && snapshot && since === undefined) return void this.#replaced();
      if (editor === this.#id && stopBy !== undefined) this.#listener.stopRequested();
    }
    if (gap) this.#intact = false;
    // A new epoch may have lost revisions that this editor wrote but had not read back yet.
    if (gap || epoch !== this.#head?.epoch || values.some(({ editor }) => editor !== this.#id))
      this.#listener.needsReview();
  }

  #replaced(): Error {
    const error = localError("INTERRUPTED", `${this.#settings.label} was opened by another editor.`);
    this.#listener.replaced(error);
    return error;
  }
}
