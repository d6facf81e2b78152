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

/** Readers give up on a producer that has written nothing for this long. It writes three times as often. */
const LEASE_MS = 30_000;
/** A late reader replays no more revisions than this. */
const SNAPSHOT_EVERY = 256;
/** Kept from before the last snapshot, for readers that are a little behind. */
const EXTRA_REVISIONS = 16;

export interface RevisionLogSettings {
  readonly key: string;
  readonly label: string;
  readonly ageMs: number;
  readonly maxValueBytes: number;
  /** Whether the document fails when its editor stops writing. */
  readonly leased: boolean;
  /** The document is opened only if its log still stands here. */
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
 * Writes one editor's revisions to a document's log, with the snapshots that let the rest be dropped. Each is appended
 * on the condition that nothing else has been, so an editor that has not yet heard of its successor cannot write.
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
  /** Whether the log is known to hold what it has written. If not, the next revision opens the document anew. */
  #intact = false;
  /** Where the log stood when it last wrote or read it. */
  #head: Position | undefined;
  /** Set when others have written since, or may have. */
  #behind = false;
  #snapshot = { at: 0, length: 0, revisionsSince: 0, lengthSince: 0 };
  /** The value has no more bytes than this, so it need not be measured for each edit. */
  #sizeBound = 0;

  constructor(logs: Logs, settings: RevisionLogSettings, listener: RevisionLogListener) {
    this.#logs = logs;
    this.#settings = settings;
    this.#listener = listener;
    this.#head = settings.openAt;
  }

  /** How long it may go without a write before the document expires, or readers give up. */
  get refreshMs(): number {
    const { ageMs, leased } = this.#settings;
    return Math.min(ageMs / 3, leased ? LEASE_MS / 3 : MAX_TIMER_MS);
  }

  /** One call at a time. Once the document is open, it waits for a store that is unavailable. */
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

  /** Writing again must not undo what others did while this editor did not hear them. */
  async #checkOtherEditors(opened: Position): Promise<void> {
    const { editor, newest, stopBy, page } = await readState(this.#logs.store, this.#settings.key);
    if (newest && newest.editor !== this.#id) {
      // A log that has lost this editor's opening may still have that of the one before.
      const isEarlier = newest.since < opened.offset && isOfLog({ epoch: opened.epoch, offset: newest.since }, page);
      if (!isEarlier) throw this.#replaced();
    }
    if (editor === this.#id && stopBy !== undefined) this.#listener.stopRequested();
    this.#intact &&= editor === this.#id && page.epoch === opened.epoch;
    this.#head = { epoch: page.epoch, offset: page.last };
    this.#behind = false;
  }

  /** Says whether it was stored. */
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
    // The store drops revisions by their age, and the document goes with its newest snapshot.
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
      // The store may have ignored the condition.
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
      // It may still have been stored, and edits must not be applied twice.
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
    // A new epoch may have lost what this editor wrote but had not heard yet.
    if (gap || epoch !== this.#head?.epoch || values.some(({ editor }) => editor !== this.#id))
      this.#listener.needsReview();
  }

  #replaced(): Error {
    const error = localError("INTERRUPTED", `${this.#settings.label} was opened by another editor.`);
    this.#listener.replaced(error);
    return error;
  }
}
