import type { PayloadLayout } from "../../protocol/messages.js";
import { STREAM_ITEM } from "../../protocol/messages.js";
import { isSource, readSource, type Source, type SourceReader } from "../../util/source.js";
import type { Outbox } from "../outbound/outbox.js";
import type { ServerServices } from "../services.js";
import { fromObservable, isObservable } from "./channel.js";
import { FEED } from "./feed.js";

/** A source that never waits would fill the outbox before anything was sent, so its first writes are kept small. */
const FIRST_CHUNK_BYTES = 3 * 1024;
const MAX_CHUNK_BYTES = 48 * 1024;

/** What a stream's handler returned, as something to read, if it can be. */
export function sourceOf(returned: unknown): Source<unknown> | undefined {
  if (isSource(returned)) return returned;
  return !(FEED in Object(returned)) && isObservable(returned) ? fromObservable(returned) : undefined;
}

/** Moves one stream's items from its source to the connection. */
export class StreamWriter {
  readonly #outbox: Outbox;
  readonly #services: ServerServices;
  readonly #name: string;
  readonly #items: SourceReader<unknown>;
  #stopped: Promise<unknown> | undefined;

  constructor(outbox: Outbox, services: ServerServices, name: string, source: Source<unknown>) {
    this.#outbox = outbox;
    this.#services = services;
    this.#name = name;
    this.#items = readSource(source);
  }

  /** Pulls the next item only when the connection has room for it. Settles once the source is released. */
  async run(invocationId: string, layout: PayloadLayout): Promise<void> {
    const outbox = this.#outbox;
    let chunk = FIRST_CHUNK_BYTES;
    try {
      while (!this.#stopped) {
        if (outbox.flow.full) {
          await outbox.flow.room();
          continue;
        }
        const { done, value } = await this.#items.next();
        if (done || this.#stopped) break;
        outbox.pushOwn({ type: STREAM_ITEM, invocationId, item: value ?? null }, layout);
        if (outbox.unsent < chunk || chunk > MAX_CHUNK_BYTES) continue;
        chunk *= 4;
        await new Promise<void>((flush) => this.#services.flusher.add({ flush }));
      }
    } finally {
      await this.#release();
    }
  }

  stop(): void {
    void this.#release();
  }

  #release(): Promise<unknown> {
    this.#stopped ??= (async () => this.#items.stop())().catch((err: unknown) => {
      this.#services.logger.debug({ err }, `Releasing the source of '${this.#name}' failed.`);
    });
    return this.#stopped;
  }
}
