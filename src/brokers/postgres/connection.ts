import type { HubError } from "../../contract/errors.js";
import type { Logger } from "../../util/logger.js";
import { OutageLog } from "../outage-log.js";
import { failureOf, isRefusal, UNREACHABLE } from "./failures.js";
import { openListener } from "./listener.js";
import { type NoticeReceiver, noticeReader } from "./notices.js";
import type { PostgresSettings } from "./options.js";
import { type Installation, install, type Part, quoteName } from "./schema.js";
import { NoAnswer, type Parameter, type Session, TIMEOUT_MS } from "./session.js";
import { SessionPool } from "./session-pool.js";

const ADDRESS_ADVICE = "Check that it runs at this address, and the URL's sslmode.";
const RETRY_MS = 50;
const NOTIFY = "SELECT pg_notify($1, $2)";
/** It ends a transaction whose server has stalled between two statements, and so frees its locks. */
const BEGIN = `BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = ${TIMEOUT_MS}`;

export interface ConnectionOptions {
  readonly part: Part;
  readonly logger: Logger;
  /** Gets each change of `connected`, and the outcome of the first attempt. Notices may be lost while it is false. */
  readonly onChange?: (connected: boolean) => void;
  /** Without it, no connection listens. */
  readonly receiver?: NoticeReceiver;
}

/** Statements and notices on one part of a schema. In an outage nothing is queued, and afterwards it listens again. */
export class PostgresConnection {
  /** Whether statements can be run and notices arrive. */
  connected = false;
  /** As it was last found. */
  installation: Installation | undefined;
  /** Quoted. */
  readonly schema: string;
  readonly #settings: PostgresSettings;
  readonly #options: ConnectionOptions;
  readonly #outage: OutageLog;
  readonly #pool: SessionPool;
  readonly #calls = new Set<Promise<unknown>>();
  #listener: Session | undefined;
  /** Why it is not connected. */
  #failure: HubError = failureOf(new Error("There is no connection."));
  /** Statements can work while the listener does not. */
  #canRun = false;
  /** Set until the first attempt to connect has settled. Calls wait for it. */
  #starting: Promise<void> | undefined;
  #started = (): void => {};
  /** Set between two checks. */
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** The checks that have failed or been brought forward since one last passed. */
  #retries = 0;
  #losses = 0;
  #closed = false;

  constructor(settings: PostgresSettings, options: ConnectionOptions) {
    this.schema = quoteName(settings.schema);
    this.#settings = settings;
    this.#options = options;
    this.#outage = new OutageLog(options.logger, "Postgres", ADDRESS_ADVICE);
    this.#pool = new SessionPool(settings.target, {
      unreachable: (error) => this.#down(error),
      ended: () => this.#checkSoon(),
    });
    this.#starting = new Promise((resolve) => {
      const deadline = setTimeout(() => this.#started(), TIMEOUT_MS).unref();
      this.#started = () => {
        this.#starting = undefined;
        resolve(clearTimeout(deadline));
      };
    });
    void this.#check();
  }

  /** Resolves if statements can be run. */
  async ready(): Promise<Installation> {
    if (this.#starting) await this.#starting;
    if (!this.#canRun) throw this.#failure;
    return this.installation as Installation;
  }

  /** Resolves if every later notice will arrive. It costs no statement. */
  async listening(): Promise<void> {
    if (this.#starting) await this.#starting;
    if (!this.connected) throw this.#failure;
  }

  /** Resolves once every earlier notice has arrived, since Postgres sends those before it answers. */
  async caughtUp(): Promise<void> {
    await this.listening();
    await this.#call(async () => this.#listener?.query(""));
  }

  /** Runs a query whose one value is JSON as text. An outage rejects with `STORE_UNAVAILABLE`, and a refusal with `STORE_FAILED`. */
  read<T>(sql: string, values: readonly Parameter[]): Promise<T> {
    return this.#call(() => this.#pool.use("read", (session) => this.#select<T>(session, sql, values)));
  }

  /** Calls one of the part's functions that write. Each takes the channel before `values`, and gives JSON. */
  write<T>(name: string, values: readonly Parameter[]): Promise<T> {
    return this.#call(({ channel }) => {
      const sql = `SELECT ${this.schema}.${name}($1${values.map((_, at) => `, $${at + 2}`).join("")})`;
      return this.#pool.use("write", (session) => this.#select<T>(session, sql, [channel, ...values]));
    });
  }

  /** Sends a notice, with the part's function `name`. */
  notify(name: string, tag: string, body: Uint8Array): Promise<unknown> {
    return this.#call(({ channel }) => {
      const sql = `SELECT ${this.schema}.${name}($1, $2, 0, $3)`;
      // The listener gets its own notice with the answer. Sent any other way, it would wake that backend and this process.
      if (this.#listener) return this.#listener.query(sql, [channel, tag, body], name);
      return this.#pool.use("write", (session) => session.query(sql, [channel, tag, body]));
    });
  }

  /** Lets the statements that are under way finish. */
  async close(): Promise<void> {
    await this.#starting;
    await Promise.allSettled(this.#calls);
    this.#closed = true;
    this.connected = this.#canRun = false;
    clearTimeout(this.#timer);
    await Promise.all([this.#pool.close(), this.#listener?.close()]);
  }

  #call<T>(work: (installation: Installation) => Promise<T>): Promise<T> {
    const call = this.ready()
      .then((installation) =>
        work(installation).catch((error: unknown) => {
          if (error instanceof NoAnswer) this.#down(error);
          else if (!isRefusal(error)) this.#checkSoon();
          throw failureOf(error);
        }),
      )
      .finally(() => this.#calls.delete(call));
    this.#calls.add(call);
    return call;
  }

  /** The functions count on READ COMMITTED. Behind a pooler, only a transaction can ask for it. */
  async #select<T>(session: Session, sql: string, values: readonly Parameter[]): Promise<T> {
    const select = async (): Promise<T> => JSON.parse((await session.query(sql, values)) ?? "null");
    if (this.installation?.readCommitted) return select();
    await session.query(BEGIN);
    // After a failure, COMMIT rolls back.
    return select().finally(() => session.query("COMMIT"));
  }

  /** Reconnects if need be, and tries both kinds of connection. One check runs at a time, and it schedules the next. */
  async #check(): Promise<void> {
    this.#timer = undefined;
    const losses = this.#losses;
    await Promise.all([
      this.#checkStatements().then(
        () => this.#listen().catch((error: unknown) => this.#lost(error)),
        (error: unknown) => this.#down(error as Error),
      ),
      // A connection that is only read would never notice that its other end has gone. A failure ends it.
      this.#listener?.query("").catch(() => {}),
    ]);
    if (this.#closed) return;
    const healthy = this.#losses === losses;
    // If Postgres has no connection to spare, the listener must get one before the pool has a second.
    this.#pool.resize(healthy ? this.#settings.maxConnections - 1 : 1);
    this.#retries = healthy ? 0 : this.#retries + 1;
    // A refusal lasts until someone acts, and Postgres logs each one.
    const isUrgent = !healthy && this.#failure.code === "STORE_UNAVAILABLE";
    this.#checkIn(isUrgent ? Math.min(RETRY_MS * this.#retries, 1000) : TIMEOUT_MS);
    if (!healthy) return;
    this.#outage.reached();
    this.#setConnected(true);
  }

  #checkSoon(): void {
    if (!this.#timer || this.#retries > 0 || this.#closed) return;
    this.#retries++;
    this.#checkIn(RETRY_MS);
  }

  #checkIn(ms: number): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#check(), ms);
  }

  async #checkStatements(): Promise<void> {
    const found = await this.#pool.use("write", (it) => install(it, this.#settings.schema, this.#options.part));
    if (found.channel !== this.installation?.channel) this.#listener?.destroy(new Error("The schema was made again."));
    this.installation = found;
    this.#canRun = !this.#closed;
  }

  async #listen(): Promise<void> {
    const { receiver, logger } = this.#options;
    if (!receiver || this.#listener || this.#closed) return;
    const read = noticeReader(receiver);
    const listener = await openListener(this.#settings.listenTarget, {
      channel: (this.installation as Installation).channel,
      notify: (...values) => this.#pool.use("write", (session) => session.query(NOTIFY, values)),
      receive(payload) {
        try {
          read(payload);
        } catch (err) {
          logger.error({ err }, "A message from Postgres could not be handled.");
        }
      },
    });
    if (this.#closed) return listener.close();
    this.#listener = listener;
    listener.onEnd = (error) => {
      this.#listener = undefined;
      this.#lost(error);
    };
  }

  /** Statements cannot be run. The other connections are ended too, since one whose other end has vanished stays open. */
  #down(error: Error): void {
    this.#canRun = false;
    this.#lost(error);
    this.#pool.clear(this.#failure);
    this.#listener?.destroy(this.#failure);
  }

  #lost(error: unknown): void {
    if (this.#closed) return;
    const failure = failureOf(error);
    const mistake = failure.message === UNREACHABLE ? undefined : failure.message;
    this.#outage.lost((failure.cause as Error | undefined) ?? failure, mistake);
    this.#failure = failure;
    this.#losses++;
    this.#checkSoon();
    this.#setConnected(false);
  }

  #setConnected(connected: boolean): void {
    const changed = connected !== this.connected || this.#starting !== undefined;
    this.connected = connected;
    this.#started();
    try {
      if (changed) this.#options.onChange?.(connected);
    } catch (err) {
      this.#options.logger.error({ err }, "A change in the connection to Postgres could not be handled.");
    }
  }
}
