import { applyEdit, type Edit } from "../../protocol/edits.js";
import type { Page, Store } from "../store/store.js";

/** One entry of a live document's log. It is stored, so its fields can be added to but not changed. */
export interface Revision {
  /** The id of the editor that wrote it, or that is asked to stop. */
  readonly editor: string;
  /** The offset at which that editor opened the document. Absent in the opening revision, which replaces any editor. */
  readonly since?: number;
  readonly edits?: readonly Edit[];
  /** The whole value after the edits, in a list so that it can be `null`. A reader can begin here. */
  readonly snapshot?: readonly [unknown];
  /** With a snapshot: how long the log is kept, which others who append must not change. JSON makes `Infinity` null. */
  readonly age?: number | null;
  /** When readers should give up on a producer that has written nothing more, in epoch milliseconds. */
  readonly until?: number;
  readonly end?: DocumentEnd;
  /** Asks the editor to stop. From this time the document counts as ended, since it may have no editor any more. */
  readonly stopBy?: number;
}

/** How a document ended. Readers are shown the error. */
export interface DocumentEnd {
  readonly error?: { readonly code: string; readonly message: string; readonly data?: unknown };
}

export const INTERRUPTED: DocumentEnd = {
  error: { code: "INTERRUPTED", message: "The document was cut short when its server stopped. Ask for it again." },
};

/** A document's state, built by applying its revisions in order. */
export class DocumentState {
  /** Undefined until a snapshot has been applied. Edits before that are ignored. */
  editor: string | undefined;
  value: unknown;
  age = Infinity;
  stopBy: number | undefined;
  /**
   * The editor that opened the document last. It differs from `editor` if a late write by the previous editor trimmed
   * the new one's snapshot from the log.
   */
  newest: { readonly editor: string; readonly since: number } | undefined;
  #since = 0;
  #end: DocumentEnd | undefined;
  #until: number | undefined;

  /** Gives the edits that take a reader from the state before it to the state after. */
  apply(revision: Revision, offset: number): readonly Edit[] {
    const { editor, since = offset, snapshot } = revision;
    let { edits = [] } = revision;
    if (revision.stopBy === undefined && since > (this.newest?.since ?? 0) && since <= offset)
      this.newest = { editor, since };
    // A revision whose `since` is beyond its own offset was written for an earlier log, which has been lost.
    if (snapshot && since > this.#since && since <= offset) {
      this.editor = editor;
      this.#since = since;
      this.age = revision.age ?? Infinity;
      this.stopBy = undefined;
      edits = [["replace", snapshot[0]]];
    } else if (editor !== this.editor || this.#end) return [];
    if (revision.stopBy !== undefined) {
      this.stopBy ??= revision.stopBy;
      return [];
    }
    this.value = edits.reduce(applyEdit, this.value);
    this.#end = revision.end;
    this.#until = revision.until;
    return edits;
  }

  /** When the document ends if its editor writes nothing more. */
  get deadline(): number {
    return Math.min(this.#until ?? Infinity, this.stopBy ?? Infinity);
  }

  /** How the document ended, if it has. Passing the deadline counts as an end. */
  get ending(): DocumentEnd | undefined {
    if (this.#end || Date.now() < this.deadline) return this.#end;
    return this.deadline === this.stopBy ? {} : INTERRUPTED;
  }
}

export async function readState(store: Store, key: string): Promise<DocumentState & { readonly page: Page }> {
  const page = await store.read(key, 0, { count: 2 ** 31, length: Infinity });
  const { first, values } = page;
  const state = new DocumentState();
  for (const [index, text] of values.entries()) state.apply(JSON.parse(text) as Revision, first + index);
  return Object.assign(state, { page });
}
