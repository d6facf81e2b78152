import { HubError, publicError } from "../../contract/errors.js";
import type { TopicBatch } from "../../contract/position.js";
import { eagerReader, type FeedReader, SharedItem } from "../../hub/streams/feed.js";
import type { Edit } from "../../protocol/edits.js";
import { deferred } from "../../util/deferred.js";
import { unref } from "../../util/timer.js";
import type { Logs } from "../log/logs.js";
import { type DocumentEnd, DocumentState, type Revision } from "./revision.js";

/** How long readers wait for an editor to write the document again, after the store has lost it. */
const REWRITE_MS = 10_000;

interface Follower {
  readonly reader: FeedReader;
  /** Whether the reader has every edit so far. If not, it gets a snapshot next, so no edits are queued for it. */
  current: boolean;
  resolve(): void;
  reject(error: unknown): void;
}

const notFound = (): HubError =>
  publicError("NOT_FOUND", "There is no such document: it has not been opened, or is no longer retained.");

/** This server's copy of a document, kept for as long as it has readers here. */
export class DocumentReplica {
  readonly #followers = new Set<Follower>();
  readonly #stopped = new AbortController();
  readonly #caughtUp = deferred();
  readonly #onEmpty: () => void;
  #state = new DocumentState();
  #loaded = false;
  #existed = false;
  /** Set when the whole log has been read and the document was not in it, until an editor writes it again. */
  #awaitsRewrite = false;
  #snapshot: SharedItem | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(logs: Logs, key: string, onEmpty: () => void) {
    this.#onEmpty = onEmpty;
    const reader = eagerReader((item) => this.#take(item.make() as TopicBatch<Revision>));
    logs
      .follow(key, reader, undefined, this.#stopped.signal, () => this.#caughtUpWithLog())
      .catch((error: unknown) => this.#failAll(error));
  }

  async follow(reader: FeedReader, signal: AbortSignal): Promise<void> {
    const { promise, resolve, reject } = deferred();
    const follower: Follower = { reader, current: false, resolve, reject };
    this.#followers.add(follower);
    signal.addEventListener("abort", resolve);
    void this.#refresh(follower);
    try {
      await promise;
    } finally {
      signal.removeEventListener("abort", resolve);
      this.#followers.delete(follower);
      if (this.#followers.size === 0) this.#close();
    }
  }

  #take({ offset, values, gap }: TopicBatch<Revision>): void {
    if (gap) {
      this.#state = new DocumentState();
      this.#loaded = this.#awaitsRewrite = false;
      clearTimeout(this.#timer);
    }
    const edits = values.flatMap((revision, index) => this.#state.apply(revision, offset - values.length + index + 1));
    if (edits.length > 0) this.#snapshot = undefined;
    if (this.#awaitsRewrite && this.#state.editor !== undefined) return this.#caughtUpWithLog();
    if (this.#loaded) this.#broadcast(edits);
  }

  #broadcast(edits: readonly Edit[]): void {
    const item = edits.length > 0 ? itemOf(edits) : undefined;
    for (const follower of this.#followers) {
      if (!follower.current) continue;
      if (item && follower.reader.lagging) void this.#refresh(follower);
      else this.#send(follower, item);
    }
    this.#watchDeadline();
  }

  /** Called when the log has been read to its end, which makes `#state` current. */
  #caughtUpWithLog(): void {
    if (this.#loaded) return;
    if (this.#state.editor === undefined) {
      if (!this.#existed) return this.#failAll(notFound());
      if (!this.#awaitsRewrite) this.#after(REWRITE_MS, () => this.#failAll(notFound()));
      this.#awaitsRewrite = true;
      return;
    }
    this.#loaded = this.#existed = true;
    this.#awaitsRewrite = false;
    for (const follower of this.#followers) if (follower.current) void this.#refresh(follower);
    this.#caughtUp.resolve();
    this.#watchDeadline();
  }

  async #refresh(follower: Follower): Promise<void> {
    follower.current = false;
    await this.#caughtUp.promise;
    await follower.reader.room();
    if (!this.#followers.has(follower)) return;
    follower.current = true;
    // After a gap the log is read again, and all followers get a snapshot when that is done.
    if (!this.#loaded) return;
    this.#snapshot ??= itemOf([["replace", this.#state.value]]);
    this.#send(follower, this.#snapshot);
  }

  #send(follower: Follower, item: SharedItem | undefined): void {
    const { ending } = this.#state;
    try {
      if (item) follower.reader.send(item);
      if (ending) finish(follower, ending);
    } catch (error) {
      // This reader's protocol cannot encode the item, so only this reader fails.
      follower.current = false;
      follower.reject(error);
    }
  }

  #watchDeadline(): void {
    clearTimeout(this.#timer);
    const { deadline, ending } = this.#state;
    if (deadline < Infinity && !ending) this.#after(deadline - Date.now(), () => this.#broadcast([]));
  }

  #after(ms: number, run: () => void): void {
    this.#timer = unref(setTimeout(run, ms));
  }

  #failAll(error: unknown): void {
    this.#close();
    for (const follower of this.#followers) follower.reject(error);
  }

  #close(): void {
    if (this.#stopped.signal.aborted) return;
    this.#stopped.abort();
    clearTimeout(this.#timer);
    this.#onEmpty();
  }
}

function finish(follower: Follower, { error }: DocumentEnd): void {
  follower.current = false;
  if (error) follower.reject(new HubError(error.code, error.message, { data: error.data }));
  else follower.resolve();
}

/**
 * Edits that hold a lone surrogate, such as half of an emoji, are sent as JSON text, in which it is escaped. UTF-8
 * cannot encode one, and .NET refuses one in a JSON string.
 */
function itemOf(edits: readonly Edit[]): SharedItem {
  return new SharedItem(() => {
    const text = JSON.stringify(edits);
    return /\\ud[89a-f]/.test(text) ? text : edits;
  });
}
