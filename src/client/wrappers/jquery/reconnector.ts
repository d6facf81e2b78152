import { localError, toError } from "../../../contract/errors.js";
import { START_AGAIN } from "../../../protocol/classic.js";
import type { Logger } from "../../../util/logger.js";
import { pause, type Retry, retryDelay } from "../../../util/retry.js";
import { type AdapterEvents, type ClientAdapter, lostError } from "../shared/adapter.js";
import {
  CONNECTED,
  CONNECTING,
  DISCONNECTED,
  type JQueryConnection,
  type JQueryError,
  type JQueryStartOptions,
  RECONNECTING,
} from "./types.js";

/** One of the typed clients that share a connection. */
export interface Wrapper {
  readonly events: AdapterEvents;
  readonly logger: Logger;
  stopped: boolean;
}

const MAX_REASON_LENGTH = 300;

const reconnectors = new WeakMap<JQueryConnection, Reconnector>();

/** One reconnector for each connection, so that its wrappers do not each restart it, or stop it while others use it. */
export function reconnectorOf(connection: JQueryConnection): Reconnector {
  const reconnector = reconnectors.get(connection) ?? new Reconnector(connection);
  reconnectors.set(connection, reconnector);
  return reconnector;
}

/** Starts a jQuery connection again whenever it gives up, for as long as one of its wrappers is not stopped. */
class Reconnector {
  readonly wrappers = new Set<Wrapper>();
  startOptions: JQueryStartOptions = {};
  retry: Retry | undefined;
  readonly #connection: JQueryConnection;
  #status: ClientAdapter["status"] = "stopped";
  #attempt = 0;
  /** Aborted on each change of state, to cancel a restart or a check that was scheduled before it. */
  #pending = new AbortController();
  #error: JQueryError | undefined;

  constructor(connection: JQueryConnection) {
    this.#connection = connection;
    // The client raises the same event when it gives up and when it is stopped. It gave up if an error came in that
    // turn.
    connection.error((error) => {
      this.#error = error;
      queueMicrotask(() => (this.#error = undefined));
    });
    connection.stateChanged(() => this.#changed());
    this.#changed();
  }

  get status(): ClientAdapter["status"] {
    return this.#status;
  }

  start(wrapper: Wrapper): void {
    wrapper.stopped = false;
    if (this.#status !== "stopped") return;
    this.#status = "connecting";
    this.#attempt = 0;
    void this.#startAfter(0);
  }

  stop(wrapper: Wrapper): void {
    wrapper.stopped = true;
    if (this.#active().length > 0) return;
    this.#status = "stopped";
    this.#cancelPending();
    this.#connection.stop();
  }

  #active(): Wrapper[] {
    return [...this.wrappers].filter(({ stopped }) => !stopped);
  }

  #cancelPending(): AbortSignal {
    this.#pending.abort();
    this.#pending = new AbortController();
    return this.#pending.signal;
  }

  #changed(): void {
    const { state } = this.#connection;
    this.#cancelPending();
    if (state === DISCONNECTED) return this.#ended();
    if (state === RECONNECTING) return this.#down({ status: "reconnecting", error: lostError(), resuming: true });
    if (state === CONNECTED) {
      this.#status = "connected";
      this.#attempt = 0;
    } else if (this.#status === "stopped") {
      // The application has started the connection itself, which starts every wrapper.
      this.#status = "connecting";
      this.#attempt = 0;
      for (const wrapper of this.wrappers) wrapper.stopped = false;
    }
    for (const { events } of this.#active()) events.changed();
  }

  #ended(): void {
    const [wrapper] = this.#active();
    const cause = this.#error;
    if (!wrapper || !cause) return this.#down({ status: "closed", error: lostError() });
    const refusal = refusalOf(cause);
    const isFirst = this.#status === "connecting";
    const error = refusal ?? localError(isFirst ? "CONNECT_FAILED" : "CONNECTION_LOST", explain(cause), cause);
    const attempt = this.#attempt++;
    let delay: number | undefined;
    try {
      if (!refusal) delay = retryDelay(this.retry, { attempt, error });
    } catch (err) {
      wrapper.logger.error({ err }, "The retry function failed.");
    }
    const warns = delay === undefined || attempt === 0;
    wrapper.logger[warns ? "warn" : "debug"]({ reason: error.message, delay }, "Not connected.");
    if (delay === undefined) return this.#down({ status: "closed", error });
    void this.#startAfter(delay);
    this.#down(isFirst ? { status: "connecting", error } : { status: "reconnecting", error, resuming: false });
  }

  #down(state: Parameters<AdapterEvents["down"]>[0]): void {
    this.#status = state.status === "closed" ? "stopped" : state.status;
    for (const { events } of this.#active()) events.down(state);
  }

  /** Never starts in the same turn, since the jQuery client may still be in the middle of stopping. */
  async #startAfter(delayMs: number): Promise<void> {
    const signal = this.#cancelPending();
    await pause(delayMs, signal);
    if (signal.aborted) return;
    try {
      const starting = this.#connection.start({ ...this.startOptions });
      starting.fail((error) => {
        const { signal } = this.#pending;
        // After some failures, such as finding an ASP.NET Core server, the client would stay connecting for ever.
        queueMicrotask(() => {
          if (signal.aborted || this.#connection.state !== CONNECTING) return;
          this.#error = error;
          this.#connection.stop();
          this.#error = undefined;
        });
      });
    } catch (thrown) {
      this.#down({ status: "closed", error: localError("INVALID_OPTION", toError(thrown).message, thrown) });
    }
  }
}

/** The client has one text for every failed request, so this adds what the server answered. */
function explain({ message, context }: JQueryError): string {
  if (!context?.status || context.status < 400) return message;
  const text = context.responseText?.trim() ?? "";
  const reason = text.startsWith("<") ? "" : text.slice(0, MAX_REASON_LENGTH);
  const fix = [404, 405].includes(context.status) ? "Check that the URL is a classic endpoint, such as /signalr." : "";
  return `${message} The server answered ${context.status}. ${reason || fix}`.trimEnd();
}

/** The error for a failure that trying again would not fix. */
function refusalOf(cause: JQueryError): Error | undefined {
  if (cause.source === "ServerError" && !cause.message.endsWith(START_AGAIN))
    return localError("CLOSED_BY_SERVER", cause.message, cause);
  const status = cause.context?.status;
  if (status !== 401 && status !== 403) return undefined;
  return localError(status === 401 ? "UNAUTHORIZED" : "FORBIDDEN", `The server refused with status ${status}.`, cause);
}
