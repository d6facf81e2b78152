import type { PostgresConnection } from "../../brokers/postgres/connection.js";
import { isMissing, sqlStateOf } from "../../brokers/postgres/failures.js";
import type { Installation } from "../../brokers/postgres/schema.js";
import { localError } from "../../contract/errors.js";
import { checkOption } from "../../contract/option-checks.js";
import type { Retention, Transaction } from "../../topics/store/store.js";
import { sizeOf, topicRow, valuesRow } from "./format.js";

const TRANSACTION_ID = "pg_current_xact_id()::text";
/** The two times are equal in a transaction's first statement, if that has no parameters. After BEGIN, none is the first. */
const AFTER_BEGIN = "statement_timestamp() <> transaction_timestamp()";

/** As base64, so that no text and no setting of the application's session can change what the statement means. */
const literal = (text: string): string =>
  `convert_from(decode('${Buffer.from(text).toString("base64")}', 'base64'), 'UTF8')`;

/** Publishes in the application's transactions. */
export class TransactionWriter {
  readonly #postgres: PostgresConnection;
  /** For each client with a publish that has to wait, what the next has to wait for. */
  readonly #waiting = new WeakMap<Transaction, Promise<unknown>>();

  constructor(postgres: PostgresConnection) {
    this.#postgres = postgres;
  }

  /** The client is given its first statement before this returns, so that it comes before a later COMMIT or ROLLBACK. */
  async append(
    client: Transaction,
    topic: string,
    values: readonly string[],
    retain: Retention,
    checked?: PromiseLike<unknown>,
  ): Promise<void> {
    const request = JSON.stringify({ ...topicRow(topic), ...valuesRow(values, retain), size: sizeOf(values) });
    const known = this.#postgres.installation;
    const earlier = this.#waiting.get(client);
    if (known && !checked && !earlier) return this.#stage(client, known, request, AFTER_BEGIN);

    // By the time that the wait is over, the client may be in no transaction, or in another.
    const waits = [selectOne(client, TRANSACTION_ID), known ?? this.#postgres.ready(), checked] as const;
    const turn = Promise.allSettled([...waits, earlier]).then(async () => {
      const [id, installation] = await Promise.all(waits);
      await this.#stage(client, installation, request, `${TRANSACTION_ID} = ${literal(`${id}`)}`);
    });
    this.#waiting.set(client, turn);
    return turn.finally(() => this.#waiting.get(client) === turn && this.#waiting.delete(client));
  }

  async #stage(client: Transaction, where: Installation, request: string, inTransaction: string): Promise<void> {
    const stage = `${this.#postgres.schema}.hubwire_stage(${literal(where.channel)}, ${literal(request)}::jsonb)`;
    const outcome = await selectOne(
      client,
      `CASE WHEN NOT (${inTransaction}) THEN 'outside'
        WHEN current_database() <> ${literal(where.database)} THEN 'elsewhere' ELSE ${stage}::text END`,
    ).catch((error: unknown) => {
      // Any other error is the transaction's own, and the application may go by its code to try again.
      if (!isMissing(error) && sqlStateOf(error) !== "42501") throw error;
      const fix = "Use the store's database, and a role that `hubwire generate sql --grant ROLE` has let in.";
      const cause = new Error((error as Error).message);
      throw localError("STORE_FAILED", `The transaction cannot use the store (${cause.message}). ${fix}`, cause);
    });
    const rule =
      "a client between BEGIN and COMMIT. Nothing was published. Begin first, and await publish before the end";
    checkOption(outcome !== "outside", "transaction", rule);
    checkOption(outcome !== "elsewhere", "transaction", `a client of the store's database, "${where.database}"`);
  }
}

async function selectOne(client: Transaction, expression: string): Promise<unknown> {
  // Each statement on a pool is a transaction of its own.
  checkOption(!("totalCount" in client), "transaction", "one client, as pool.connect() gives, and not the pool");
  const result = (await client.query(`SELECT ${expression} AS value`)) as { rows?: { value: unknown }[] } | undefined;
  checkOption(Array.isArray(result?.rows), "transaction", "a client of pg, whose query gives rows");
  return result?.rows?.[0]?.value;
}
