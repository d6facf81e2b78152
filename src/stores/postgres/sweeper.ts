import type { PostgresConnection } from "../../brokers/postgres/connection.js";
import type { HubError } from "../../contract/errors.js";
import type { Logger } from "../../util/logger.js";
import { unpack } from "../text.js";
import { SWEEP_TOPICS } from "./log-sql.js";
import type { TopicWriter } from "./topic-writer.js";

const SWEEP_MS = 5000;

/** Deletes what has expired, and moves committed values into the logs of topics that have no subscriber to do so. */
export class Sweeper {
  readonly #postgres: PostgresConnection;
  readonly #writer: TopicWriter;
  readonly #logger: Logger;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #wasRefused = false;

  /** It begins at once, or processes that live only a moment would never sweep. */
  constructor(postgres: PostgresConnection, writer: TopicWriter, logger: Logger) {
    this.#postgres = postgres;
    this.#writer = writer;
    this.#logger = logger;
    this.#sweepIn(0);
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #sweepIn(ms: number): void {
    this.#timer = setTimeout(async () => {
      const hasMore = await this.#step();
      if (this.#timer) this.#sweepIn(hasMore ? 1 : SWEEP_MS);
    }, ms).unref();
  }

  /** Says whether more may be left. */
  async #step(): Promise<boolean> {
    try {
      const [hasMore, pending] = await this.#postgres.write<[boolean, string[]]>("hubwire_sweep", []);
      await Promise.all(pending.map((name) => this.#writer.refresh(unpack(name))));
      this.#wasRefused = false;
      return hasMore || pending.length === SWEEP_TOPICS;
    } catch (err) {
      // The connection reports its own outages.
      if (!this.#postgres.connected || (err as HubError).code !== "STORE_FAILED") return false;
      if (!this.#wasRefused) this.#logger.error({ err }, "Old values cannot be deleted from Postgres.");
      this.#wasRefused = true;
      return false;
    }
  }
}
