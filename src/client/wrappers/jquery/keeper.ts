import { localError, toError } from "../../../contract/errors.js";
import { START_AGAIN } from "../../../protocol/classic.js";
import type { Logger } from "../../../util/logger.js";
import { backOff, pause, type Retry } from "../../../util/retry.js";
import { type Foreign, type ForeignEvents, lostError } from "../shared/foreign.js";
import {
  CONNECTED,
  CONNECTING,
  DISCONNECTED,
  type JQueryConnection,
  type JQueryError,
  type JQueryStartOptions,
  RECONNECTING,
} from "./types.js";

/** One wrapper's place on a connection. */
export interface Seat {
  readonly events: ForeignEvents;
  readonly logger: Logger;
  stopped: boolean;
}

const MAX_REASON_LENGTH = 300;

const keepers = new WeakMap<JQueryConnection, Keeper>();

/** There is one for each connection, so that its wrappers do not each start it again, or stop it under the others. */
export function keeperOf(connection: JQueryConnection): Keeper {
  const keeper = keepers.get(connection) ?? new Keeper(connection);
  keepers.set(connection, keeper);
  return keeper;
}

/** Starts a jQuery connection again whenever it gives up, for as long as one of its wrappers is not stopped. */
class Keeper {
  readonly seats = new Set<Seat>();
  startOptions: JQueryStartOptions = {};
  retry: Retry = backOff;
  readonly #connection: JQueryConnection;
  #status: Foreign["status"] = "stopped";
  #attempt = 0;
  /** Aborted by the next change of state, which outdates whatever was waiting to act. */
  #turn = new AbortController();
  #error: JQueryError | undefined;

  constructor(connection: JQueryConnection) {
    this.#connection = connection;
    // The client has one event for giving up and for being stopped, but it gives up in the same turn as an error.
    connection.error((error) => {
      this.#error = error;
      queueMicrotask(() => (this.#error = undefined));
    });
    connection.stateChanged(() => this.#changed());
    this.#changed();
  }

  get status(): Foreign["status"] {
    return this.#status;
  }

  start(seat: Seat): void {
    seat.stopped = false;
    if (this.#status !== "stopped") return;
    this.#status = "connecting";
    this.#attempt = 0;
    void this.#startAfter(0);
  }

  stop(seat: Seat): void {
    seat.stopped = true;
    if (this.#active().length > 0) return;
    this.#status = "stopped";
    this.#nextTurn();
    this.#connection.stop();
  }

  #active(): Seat[] {
    return [...this.seats].filter(({ stopped }) => !stopped);
  }

  #nextTurn(): AbortSignal {
    this.#turn.abort();
    this.#turn = new AbortController();
    return this.#turn.signal;
  }

  #changed(): void {
    const { state } = this.#connection;
    this.#nextTurn();
    if (state === DISCONNECTED) return this.#ended();
    if (state === RECONNECTING) return this.#down({ status: "reconnecting", error: lostError(), resuming: true });
    if (state === CONNECTED) {
      this.#status = "connected";
      this.#attempt = 0;
    } else if (this.#status === "stopped") {
      // Its owner has started it, and that goes for every wrapper.
      this.#status = "connecting";
      this.#attempt = 0;
      for (const seat of this.seats) seat.stopped = false;
    }
    for (const { events } of this.#active()) events.changed();
  }

  #ended(): void {
    const [seat] = this.#active();
    const cause = this.#error;
    if (!seat || !cause) return this.#down({ status: "closed", error: lostError() });
    const refusal = refusalOf(cause);
    const isFirst = this.#status === "connecting";
    const error = refusal ?? localError(isFirst ? "CONNECT_FAILED" : "CONNECTION_LOST", explain(cause), cause);
    const { retry } = this;
    const attempt = this.#attempt++;
    let delay: number | null | undefined;
    try {
      if (!refusal) delay = typeof retry === "function" ? retry({ attempt, error }) : retry[attempt];
    } catch (err) {
      seat.logger.error({ err }, "The retry function failed.");
    }
    const isNews = typeof delay !== "number" || attempt === 0;
    seat.logger[isNews ? "warn" : "debug"]({ reason: error.message, delay }, "Not connected.");
    if (typeof delay !== "number") return this.#down({ status: "closed", error });
    void this.#startAfter(delay);
    this.#down(isFirst ? { status: "connecting", error } : { status: "reconnecting", error, resuming: false });
  }

  #down(state: Parameters<ForeignEvents["down"]>[0]): void {
    this.#status = state.status === "closed" ? "stopped" : state.status;
    for (const { events } of this.#active()) events.down(state);
  }

  /** Never in the same turn, since the client may still be in the middle of stopping. */
  async #startAfter(delayMs: number): Promise<void> {
    const signal = this.#nextTurn();
    await pause(delayMs, signal);
    if (signal.aborted) return;
    try {
      const starting = this.#connection.start({ ...this.startOptions });
      starting.fail((error) => {
        const { signal } = this.#turn;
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
  const told = text.startsWith("<") ? "" : text.slice(0, MAX_REASON_LENGTH);
  const fix = [404, 405].includes(context.status) ? "Check that the URL is a classic endpoint, such as /signalr." : "";
  return `${message} The server answered ${context.status}. ${told || fix}`.trimEnd();
}

/** The error for a failure that trying again would not mend. */
function refusalOf(cause: JQueryError): Error | undefined {
  if (cause.source === "ServerError" && !cause.message.endsWith(START_AGAIN))
    return localError("CLOSED_BY_SERVER", cause.message, cause);
  const status = cause.context?.status;
  if (status !== 401 && status !== 403) return undefined;
  return localError(status === 401 ? "UNAUTHORIZED" : "FORBIDDEN", `The server refused with status ${status}.`, cause);
}
