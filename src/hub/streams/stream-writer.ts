import { localError } from "../../contract/errors.js";
import { STREAM_ITEM } from "../../protocol/messages.js";
import { isSource, type Tap, tap } from "../../util/source.js";
import { Verbatim } from "../calls/bind-arguments.js";
import type { HubConnection } from "../connection/hub-connection.js";
import type { HubMethod } from "../connection/hub-path.js";
import { notAStream } from "../error-messages.js";
import { fromObservable, isObservable } from "./channel.js";
import { FEED } from "./feed.js";

/** A source that never waits would fill the outbox before any of it left, so its first writes are kept small. */
const FIRST_CHUNK_BYTES = 3 * 1024;
const MAX_CHUNK_BYTES = 48 * 1024;

/** Moves one stream's items from its source to the connection. */
export class Pump {
  readonly #connection: HubConnection;
  readonly #callable: HubMethod;
  readonly #items: Tap<unknown>;
  #stopped: Promise<unknown> | undefined;

  constructor(connection: HubConnection, callable: HubMethod, returned: unknown) {
    const isFeed = FEED in Object(returned);
    const source = !isSource(returned) && !isFeed && isObservable(returned) ? fromObservable(returned) : returned;
    if (!isSource(source)) {
      const { name } = callable;
      const fix = isFeed ? " For a topic or a document, declare it with subscription() or liveDocument()." : "";
      const err = localError("INVALID_VALUE", `The handler of '${name}' must return an iterable or a stream.${fix}`);
      const details = { err, hub: callable.hub.contract.name, method: name, connectionId: connection.id };
      connection.services.logger.error(details, "A handler failed.");
      throw new Verbatim("INVALID_VALUE", notAStream(name));
    }
    this.#connection = connection;
    this.#callable = callable;
    this.#items = tap(source);
  }

  /** Pulls the next item only when the connection has room for it. Settles once the source is released. */
  async run(invocationId: string): Promise<void> {
    const { outbox, services } = this.#connection;
    let chunk = FIRST_CHUNK_BYTES;
    try {
      while (!this.#stopped) {
        if (outbox.full) {
          await outbox.room();
          continue;
        }
        const { done, value } = await this.#items.next();
        if (done || this.#stopped) break;
        outbox.tell({ type: STREAM_ITEM, invocationId, item: value ?? null }, this.#callable.layout);
        if (outbox.unsent < chunk || chunk > MAX_CHUNK_BYTES) continue;
        chunk *= 4;
        await new Promise<void>((flush) => services.flusher.add({ flush }));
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
      this.#connection.services.logger.debug({ err }, `Releasing the source of '${this.#callable.name}' failed.`);
    });
    return this.#stopped;
  }
}
