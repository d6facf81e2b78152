import type { Client, ClientConfig } from "pg";
import { nextTurn } from "../../util/next-turn.js";
import { loadDriver } from "./driver.js";
import type { PostgresTarget } from "./options.js";

/** How long Postgres may leave a statement unanswered. */
export const TIMEOUT_MS = 5000;
/** A statement gets a millisecond more for this many bytes of parameters. */
const BYTES_PER_MS = 500;
const GOODBYE_MS = 1000;

export type Parameter = string | number | Uint8Array | null;

/** The parts of a `Pool` of pg that say how it connects. */
interface PoolSettings {
  readonly Client: typeof Client;
  readonly options: ClientConfig & { onConnect?(client: Client): unknown };
}

export class NoAnswer extends Error {}

/** Waits one more turn, so that an answer which came while this process was stalled is read first. */
export function startDeadline(ms: number, expire: () => void): () => void {
  let cancelled = false;
  const timer = setTimeout(() => nextTurn(() => cancelled || expire()), ms);
  return () => {
    cancelled = true;
    clearTimeout(timer);
  };
}

/** One connection to Postgres. It is never reopened. */
export class Session {
  readonly client: Client;
  /** Why it has ended. */
  ended: Error | undefined;
  onEnd: ((error: Error) => void) | undefined;
  readonly #setUp: (() => unknown) | undefined;
  #last: Promise<unknown> = Promise.resolve();
  #interrupt: ((error: Error) => void) | undefined;

  /** A pool's own connections are not used, since those could all be held by transactions that wait for Hubwire. */
  constructor(target: PostgresTarget, applicationName: string) {
    const pool = typeof target === "string" ? undefined : (target as unknown as PoolSettings);
    // A pool hides its password from a spread.
    const given = pool ? { ...pool.options, password: pool.options.password } : { connectionString: target as string };
    // The deadlines are this class's own, and results must have one form, whatever the application chose for its own.
    const own = { connectionTimeoutMillis: 0, query_timeout: 0, binary: false, pipeline: false, types: undefined };
    this.client = new (pool ?? loadDriver()).Client({ fallback_application_name: applicationName, ...given, ...own });
    this.client.on("error", (error) => this.destroy(error));
    this.#setUp = () => pool?.options.onConnect?.(this.client);
  }

  async open(): Promise<void> {
    try {
      await this.#inTime(TIMEOUT_MS, () => this.client.connect().then(this.#setUp));
    } catch (error) {
      this.destroy(error as Error);
      throw error;
    }
  }

  /** Gives the first value of the first row. Statements run in the order of the calls. One with a `name` is prepared. */
  query(text: string, values: readonly Parameter[] = [], name?: string): Promise<string | null> {
    let bytes = 0;
    for (const value of values) bytes += typeof value === "number" ? 0 : (value?.length ?? 0);
    const send = () => this.client.query<[string]>({ text, values: values as Parameter[], name, rowMode: "array" });
    const run = () => this.#inTime(TIMEOUT_MS + bytes / BYTES_PER_MS, send);
    const result = this.#last.then(run, run).then((answer) => answer.rows?.[0]?.[0] ?? null);
    this.#last = result;
    return result;
  }

  /** Says goodbye first, or Postgres would log a broken connection. */
  async close(): Promise<void> {
    this.onEnd = undefined;
    await this.#inTime(GOODBYE_MS, () => this.client.end()).catch(() => {});
    this.destroy(new Error("The connection was closed."));
  }

  destroy(error: Error): void {
    if (this.ended) return;
    this.ended = error;
    this.#interrupt?.(error);
    // `end` alone would wait for the other side, which may be gone. The native client has no such stream.
    if (this.client.connection) this.client.connection.stream.destroy();
    else this.client.end().catch(() => {});
    this.onEnd?.(error);
  }

  #inTime<T>(ms: number, work: () => Promise<T>): Promise<T> {
    if (this.ended) return Promise.reject(this.ended);
    const cancel = startDeadline(ms, () => this.destroy(new NoAnswer("Postgres did not answer in time.")));
    return new Promise<T>((resolve, reject) => {
      this.#interrupt = reject;
      work().then(resolve, reject);
    }).finally(cancel);
  }
}
