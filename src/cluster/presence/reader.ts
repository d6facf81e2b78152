import { Watchers } from "../../hub/routing/presence.js";
import type { PresenceEvent } from "../../hub/types.js";
import type { Logger } from "../../util/logger.js";
import type { BrokerSubscription, PresenceTable } from "../broker.js";
import type { PresenceWriter } from "./writer.js";

/** Reads one hub's presence from the broker. No other server is asked, so a dead one holds nothing up. */
export class PresenceReader {
  readonly #table: PresenceTable;
  readonly #writer: PresenceWriter;
  readonly #watchers: Watchers;
  readonly #removers = new Set<() => void>();
  #events: BrokerSubscription | undefined;

  constructor(table: PresenceTable, writer: PresenceWriter, logger: Logger) {
    this.#table = table;
    this.#writer = writer;
    this.#watchers = new Watchers(logger);
  }

  /** An answer includes this server's own earlier changes, and an earlier listener hears of all that it lacks. */
  async read<T>(query: (table: PresenceTable) => Promise<T>): Promise<T> {
    this.#writer.start();
    await Promise.all([this.#writer.listening, this.#writer.settled]);
    return query(this.#table);
  }

  watch(listener: (event: PresenceEvent) => unknown): () => void {
    const remove = this.#watchers.add(listener);
    if (this.#removers.add(remove).size === 1) {
      this.#events = this.#table.watch((event) => this.#watchers.emit(event));
      this.#writer.listening = this.#events.ready.catch(() => {});
      this.#writer.start();
    }
    return () => {
      remove();
      if (this.#removers.delete(remove) && this.#removers.size === 0) this.#events?.stop();
    };
  }
}
