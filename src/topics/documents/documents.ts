import type { Reader } from "../../hub/streams/feed.js";
import { applyEdit } from "../../protocol/edits.js";
import { type Logs, settlement } from "../log/logs.js";
import { asJson } from "./editor.js";
import { Mirror } from "./replica.js";
import { Scribe, type ScribeSettings } from "./writer.js";

/** The documents that one server is editing or has readers of. */
export class Documents {
  readonly logs: Logs;
  readonly #mirrors = new Map<string, Mirror>();
  /** Each with a promise of its end. */
  readonly #scribes = new Map<Scribe, Promise<void>>();

  constructor(logs: Logs) {
    this.logs = logs;
  }

  async follow(key: string, reader: Reader, signal: AbortSignal): Promise<void> {
    if (signal.aborted) return;
    const mirror = this.#mirrors.get(key) ?? new Mirror(this.logs, key, () => this.#mirrors.delete(key));
    this.#mirrors.set(key, mirror);
    return mirror.follow(reader, signal);
  }

  async open(settings: ScribeSettings, initial: unknown): Promise<Scribe> {
    const value = applyEdit(undefined, ["replace", asJson([initial])[0]]);
    const over = settlement();
    const scribe = new Scribe(this.logs, settings, value, over.resolve);
    this.#scribes.set(
      scribe,
      over.promise.then(() => void this.#scribes.delete(scribe)),
    );
    await scribe.flush();
    return scribe;
  }

  /** Resolves when those that are being produced have ended. */
  async produced(): Promise<void> {
    await Promise.all([...this.#scribes].map(([scribe, over]) => scribe.isProduced && over));
  }

  /** Writes what each editor has left to write. */
  async release(): Promise<void> {
    await Promise.allSettled([...this.#scribes.keys()].map((scribe) => scribe.release()));
  }

  abandon(): void {
    for (const scribe of this.#scribes.keys()) scribe.abandon();
  }
}
