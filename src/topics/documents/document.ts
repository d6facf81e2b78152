import { localError } from "../../contract/errors.js";
import { checkKeys, checkNumber, checkWork } from "../../contract/option-checks.js";
import { FEED, type Feed } from "../../hub/streams/feed.js";
import { keyOf } from "../log/logs.js";
import { retentionOf } from "../log/publishing.js";
import { isHeadMoved } from "../store/store.js";
import type { Documents } from "./documents.js";
import { Editor } from "./editor.js";
import { type Revision, readState } from "./revision.js";
import type { WriterSettings } from "./writer.js";

/** How long an editor has to end once it is asked to stop. After that, readers assume that the document has no editor. */
const STOP_MS = 5000;
const MAX_TAKEOVER_ATTEMPTS = 100;

/** The options of a live document. They matter only where it is opened or produced. */
export interface DocumentOptions {
  /** How long edits are batched before they are sent. Default: 0, which batches only those made in one turn. */
  readonly batchMs?: number | undefined;
  /** How long the document is kept once it has no editor, in milliseconds. Default: a day. */
  readonly retain?: { readonly ageMs: number } | undefined;
  /** The largest size of the document as JSON. Default: 4 MiB. */
  readonly maxValueBytes?: number | undefined;
}

/** A live document as it stands. */
export interface DocumentSnapshot<T = unknown> {
  readonly value: T;
  readonly status: "open" | "ended" | "failed";
}

/** A named JSON value that one editor changes and any number of clients follow. This object holds no state. */
export class ServerDocument<T = unknown> implements Feed<"document", T> {
  readonly name: string;
  readonly #documents: Documents;
  readonly #settings: Omit<WriterSettings, "leased">;

  /** @internal */
  constructor(documents: Documents, name: string, options: DocumentOptions) {
    const { batchMs = 0, retain = { ageMs: 86_400_000 }, maxValueBytes = 2 ** 22 } = options;
    checkKeys(options, ["batchMs", "retain", "maxValueBytes"], "document");
    const { ageMs } = retentionOf(retain);
    checkKeys(retain, ["ageMs"], "A document's retain");
    checkNumber(batchMs, (n) => n >= 0 && n <= 10_000, "batchMs", "a number from 0 to 10,000");
    checkNumber(maxValueBytes, (n) => n >= 1, "maxValueBytes", "a number, 1 or more");
    this.name = name;
    this.#documents = documents;
    this.#settings = { key: keyOf("document", name), label: `The document '${name}'`, ageMs, maxValueBytes, batchMs };
  }

  /**
   * Gives the document this value, and resolves with its editor once readers can find it. An earlier editor is aborted.
   *
   * @example
   * const editor = await server.document<Board>("board").open({ columns: [] });
   */
  async open(initial: T): Promise<Editor<T>> {
    return new Editor(await this.#documents.open({ ...this.#settings, leased: false }, initial));
  }

  /**
   * Opens the document with the value that it has, or with `initial` if nothing is stored. Every edit that its last
   * editor has stored is kept, which `read` followed by `open` cannot promise.
   *
   * @example
   * const editor = await server.document<Board>("board").takeOver({ columns: [] });
   */
  async takeOver(initial: T): Promise<Editor<T>> {
    for (let attempt = 0; attempt < MAX_TAKEOVER_ATTEMPTS; attempt++) {
      const { editor, value, page } = await readState(this.#documents.logs.store, this.#settings.key);
      const settings = { ...this.#settings, leased: false, openAt: { epoch: page.epoch, offset: page.last } };
      try {
        return new Editor(await this.#documents.open(settings, editor === undefined ? initial : value));
      } catch (error) {
        if (!isHeadMoved(error)) throw error;
      }
    }
    const fix = "Give its editor a batchMs, or stop the document first.";
    throw localError("TIMEOUT", `${this.#settings.label} is edited too often to be taken over. ${fix}`);
  }

  /**
   * Opens the document, starts `work`, and resolves without waiting for it. `work` runs with or without readers. The
   * document ends when `work` returns or is stopped, and fails if it throws or its server goes away.
   *
   * @example
   * await server.document<{ text: string }>("answer").produce({ text: "" }, async (editor) => {
   *   for (const word of ["Hello", " there"]) editor.append(["text"], word);
   * });
   */
  async produce(initial: T, work: (editor: Editor<T>) => unknown): Promise<void> {
    checkWork(work, "The second argument of produce, after the initial value,");
    const writer = await this.#documents.open({ ...this.#settings, leased: true }, initial);
    const run = async (): Promise<unknown> => work(new Editor(writer));
    // A stopped producer is expected to throw, as an aborted fetch does.
    void run().then(
      () => void writer.end(),
      (error: unknown) =>
        void writer.end(writer.signal.aborted ? undefined : (error ?? new Error("Nothing was thrown."))),
    );
  }

  /**
   * Aborts the editor's signal, on whichever server it is. The document ends within a second, with the value it has.
   *
   * @example
   * await server.document("answer").stop();
   */
  async stop(): Promise<void> {
    const { logs } = this.#documents;
    const { key } = this.#settings;
    const { editor, age: ageMs, ending, stopBy } = await readState(logs.store, key);
    if (editor === undefined || ending || stopBy !== undefined) return;
    const revision: Revision = { editor, stopBy: Date.now() + STOP_MS };
    await logs.append(key, [JSON.stringify(revision)], { count: Infinity, ageMs });
  }

  /**
   * What is stored, or `undefined` if nothing is.
   *
   * @example
   * const board = (await server.document<Board>("board").read())?.value;
   */
  async read(): Promise<DocumentSnapshot<T> | undefined> {
    const { editor, value, ending } = await readState(this.#documents.logs.store, this.#settings.key);
    if (editor === undefined) return undefined;
    return { value: value as T, status: !ending ? "open" : ending.error ? "failed" : "ended" };
  }

  get [FEED](): Feed<"document", T>[typeof FEED] {
    return {
      kind: "document",
      follow: (reader, _start, signal) => this.#documents.follow(this.#settings.key, reader, signal),
    };
  }
}
