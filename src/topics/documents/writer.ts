import { isPublic, localError, toError } from "../../contract/errors.js";
import type { Edit, Path } from "../../protocol/edits.js";
import { stringify } from "../../protocol/json.js";
import { unref } from "../../util/timer.js";
import type { Logs } from "../log/logs.js";
import { type DocumentEnd, INTERRUPTED } from "./revision.js";
import { RevisionLog, type RevisionLogSettings } from "./revision-log.js";

/** How long an editor that was asked to stop may still make its last edits. */
const GRACE_MS = 1000;
/** With more unwritten edits than this, a snapshot is written instead. */
const MAX_UNWRITTEN = 10_000;
const FAILED: DocumentEnd = {
  error: { code: "REMOTE_ERROR", message: "An error occurred on the server while producing the document." },
};

export interface WriterSettings extends RevisionLogSettings {
  readonly batchMs: number;
}

/** An open document: its value, the edits that are not yet written, and when to write them. */
export class DocumentWriter {
  value: unknown;
  readonly #logs: Logs;
  readonly #settings: WriterSettings;
  readonly #log: RevisionLog;
  readonly #stopper = new AbortController();
  readonly #onEnded: () => void;
  readonly #refresher: ReturnType<typeof setInterval>;
  #edits: Edit[] = [];
  #writing: Promise<void> = Promise.resolve();
  /** The write that has not begun, which will take every edit made until it does. */
  #next: Promise<void> | undefined;
  #batchTimer: ReturnType<typeof setTimeout> | undefined;
  #graceTimer: ReturnType<typeof setTimeout> | undefined;
  /** Set once the next write is its last. */
  #last: { readonly end?: DocumentEnd } | undefined;
  #ended: Promise<void> | undefined;
  #gaveUp = false;

  constructor(logs: Logs, settings: WriterSettings, value: unknown, onEnded: () => void) {
    this.value = value;
    this.#logs = logs;
    this.#settings = settings;
    this.#onEnded = onEnded;
    this.#log = new RevisionLog(logs, settings, {
      stopRequested: () => this.#stop(),
      needsReview: () => void this.flush(),
      replaced: (error) => this.#giveUp(error),
      failed: (error) => this.#fail(error),
    });
    this.#refresher = unref(setInterval(() => this.flush(), this.#log.refreshMs));
  }

  get signal(): AbortSignal {
    return this.#stopper.signal;
  }

  record(edit: Edit, value: unknown): void {
    if (this.#ended) {
      throw localError("CLOSED", `${this.#settings.label} has ended. Open it again to edit it.`, this.signal.reason);
    }
    this.value = value;
    const last = this.#edits.at(-1);
    if (edit[0] === "replace" || this.#edits.length >= MAX_UNWRITTEN) this.#edits = [["replace", value]];
    else if (edit[0] === "append" && last?.[0] === "append" && last.length < 64 && isSamePath(last[1], edit[1])) {
      this.#edits[this.#edits.length - 1] = [...last, ...edit.slice(2)];
    } else this.#edits.push(edit);
    if (this.#settings.batchMs === 0) void this.#write();
    else this.#batchTimer ??= setTimeout(() => this.#write(), this.#settings.batchMs);
  }

  flush(): Promise<void> {
    return this.#ended ?? this.#write();
  }

  end(error?: unknown): Promise<void> {
    if (error !== undefined && !isPublic(error) && !this.#ended) {
      this.#logs.services.logger.error({ err: error, document: this.#settings.key }, "Producing a document failed.");
    }
    return this.#finish(error === undefined ? {} : endingOf(error));
  }

  /** Whether the document came from `produce`, and so is expected to end by itself. */
  get isProduced(): boolean {
    return this.#settings.leased;
  }

  /** Called when the server closes. A document that did not come from `produce` stays open for its next editor. */
  release(): Promise<void> {
    const over = this.#finish(this.#settings.leased ? INTERRUPTED : undefined);
    this.#stopper.abort(localError("CLOSED", "The server is closing."));
    return over;
  }

  /** Gives up at once, even on a write that is waiting for the store. */
  abandon(): void {
    this.#fail(localError("CLOSED", "The server closed before the document's last edits were stored."));
  }

  #stop(): void {
    this.#graceTimer ??= unref(setTimeout(() => this.#finish({}), GRACE_MS));
    this.#stopper.abort(localError("CANCELLED", "The document was stopped."));
  }

  #finish(end: DocumentEnd | undefined): Promise<void> {
    if (this.#ended) return this.#ended;
    this.#last = { end };
    this.#ended = this.#write().finally(() => this.#cleanUp());
    this.#ended.catch(() => {});
    return this.#ended;
  }

  #write(): Promise<void> {
    clearTimeout(this.#batchTimer);
    this.#batchTimer = undefined;
    if (this.#next) return this.#next;
    const next = this.#writing.then(() => {
      const edits = this.#edits;
      this.#edits = [];
      this.#next = undefined;
      return this.#log.write(edits, this.value, this.#last);
    });
    next.catch((error: unknown) => this.#fail(toError(error)));
    this.#next = this.#writing = next;
    return next;
  }

  #fail(err: Error): void {
    if (this.#gaveUp) return;
    this.#logs.services.logger.error({ err, document: this.#settings.key }, "A document can no longer be written.");
    // End the document, or readers would wait for ever. One that a closing server left open on purpose stays open.
    if (!this.#last || this.#last.end) this.#log.fail(FAILED).catch(() => {});
    this.#giveUp(err);
  }

  #giveUp(reason: Error): void {
    this.#gaveUp = true;
    this.#writing = this.#next = this.#ended = Promise.reject(reason);
    this.#ended.catch(() => {});
    this.#cleanUp();
    this.#stopper.abort(reason);
  }

  #cleanUp(): void {
    clearInterval(this.#refresher);
    clearTimeout(this.#batchTimer);
    clearTimeout(this.#graceTimer);
    this.#log.close();
    this.#onEnded();
  }
}

function isSamePath(one: Path, other: Path): boolean {
  return one.length === other.length && one.every((key, index) => key === other[index]);
}

function endingOf(error: unknown): DocumentEnd {
  if (!isPublic(error)) return FAILED;
  const { code, message } = error;
  try {
    return { error: JSON.parse(stringify({ code, message, data: error.data })) as DocumentEnd["error"] };
  } catch {
    return { error: { code, message } };
  }
}
