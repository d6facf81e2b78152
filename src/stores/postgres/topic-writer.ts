import { Batcher } from "../../brokers/postgres/batcher.js";
import type { PostgresConnection } from "../../brokers/postgres/connection.js";
import type { Position } from "../../contract/position.js";
import { headMoved, type Retention } from "../../topics/store/store.js";
import { pack, sizeOf, type TopicRow, topicRow, valuesRow } from "./format.js";

interface Write extends TopicRow {
  /** For how many milliseconds the topic must not vanish. */
  hold?: number | undefined;
  readonly head?: string | undefined;
}

/** "behind" means that committed values are still waiting to enter the log, and nothing was appended. */
type Outcome = Position | "moved" | "behind";

/**
 * Writes to all topics in one transaction at a time. Postgres lets only one transaction with a NOTIFY commit at once, so
 * more of them would each wait for a sync of their own.
 */
export class TopicWriter {
  readonly #postgres: PostgresConnection;
  readonly #batches = new Batcher((writes: Write[]) => this.#send(writes));
  /** The refreshes that have not been sent, by key. */
  readonly #refreshes = new Map<string, { readonly write: Write; readonly done: Promise<Outcome> }>();

  constructor(postgres: PostgresConnection) {
    this.#postgres = postgres;
  }

  /** One call at a time for each topic. */
  async append(topic: string, values: readonly string[], retain: Retention, head?: Position): Promise<Position> {
    const write = {
      ...topicRow(topic),
      ...valuesRow(values, retain),
      head: head && pack(`${head.epoch} ${head.offset}`),
    };
    const outcome = await this.#write(write, sizeOf(values));
    if (typeof outcome === "string") throw headMoved();
    return outcome;
  }

  /** Resolves once the log has all that transactions had committed, and will not vanish for `holdMs`. */
  async refresh(topic: string, holdMs?: number): Promise<void> {
    const write: Write = topicRow(topic);
    const refresh = this.#refreshes.get(write.key) ?? { write, done: this.#write(write, sizeOf([])) };
    this.#refreshes.set(write.key, refresh);
    refresh.write.hold ??= holdMs;
    await refresh.done;
  }

  async #write(write: Write, size: number): Promise<Outcome> {
    for (;;) {
      const outcome = (await this.#batches.add(write, size)).get(write) as Outcome;
      if (outcome !== "behind") return outcome;
    }
  }

  async #send(writes: Write[]): Promise<Map<Write, Outcome | undefined>> {
    for (const write of writes) if (this.#refreshes.get(write.key)?.write === write) this.#refreshes.delete(write.key);
    writes.sort((one, other) => (one.key < other.key ? -1 : +(one.key > other.key)));
    const outcomes = await this.#postgres.write<Outcome[]>("hubwire_write", [JSON.stringify(writes)]);
    return new Map(writes.map((write, index) => [write, outcomes[index]]));
  }
}
