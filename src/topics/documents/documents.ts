import type { FeedReader } from "../../hub/streams/feed.js";
import { applyEdit } from "../../protocol/edits.js";
import { deferred } from "../../util/deferred.js";
import type { Logs } from "../log/logs.js";
import { asJson } from "./editor.js";
import { DocumentReplica } from "./replica.js";
import { DocumentWriter, type WriterSettings } from "./writer.js";

/** The documents that one server is editing or has readers of. */
export class Documents {
  readonly logs: Logs;
  readonly #replicas = new Map<string, DocumentReplica>();
  /** The open documents' writers, each with a promise that resolves when it ends. */
  readonly #writers = new Map<DocumentWriter, Promise<void>>();

  constructor(logs: Logs) {
    this.logs = logs;
  }

  async follow(key: string, reader: FeedReader, signal: AbortSignal): Promise<void> {
    if (signal.aborted) return;
    const replica = this.#replicas.get(key) ?? new DocumentReplica(this.logs, key, () => this.#replicas.delete(key));
    this.#replicas.set(key, replica);
    return replica.follow(reader, signal);
  }

  async open(settings: WriterSettings, initial: unknown): Promise<DocumentWriter> {
    const value = applyEdit(undefined, ["replace", asJson([initial])[0]]);
    const over = deferred();
    const writer = new DocumentWriter(this.logs, settings, value, over.resolve);
    this.#writers.set(
      writer,
      over.promise.then(() => void this.#writers.delete(writer)),
    );
    await writer.flush();
    return writer;
  }

  /** Resolves when the documents that a producer is writing have ended. */
  async produced(): Promise<void> {
    await Promise.all([...this.#writers].map(([writer, over]) => writer.isProduced && over));
  }

  /** Writes what each editor has left to write. */
  async release(): Promise<void> {
    await Promise.allSettled([...this.#writers.keys()].map((writer) => writer.release()));
  }

  abandon(): void {
    for (const writer of this.#writers.keys()) writer.abandon();
  }
}
