import type { Logger } from "../util/logger.js";
import type { Counters } from "./counters.js";
import { Flusher } from "./outbound/flusher.js";
import type { Backplane } from "./routing/router.js";

/** What all hubs and connections of one server share. */
export class ServerServices {
  readonly id: string;
  readonly logger: Logger;
  readonly backplane: Backplane;
  readonly flusher: Flusher;
  readonly counters: Counters = {
    messagesSent: 0,
    messagesReceived: 0,
    bytesSent: 0,
    bytesReceived: 0,
    writes: 0,
    messagesDropped: 0,
    slowClientsClosed: 0,
    messagesNotRelayed: 0,
  };
  /** The disconnected hooks and the disposals that are still to end, which closing the server waits for. */
  readonly cleanups = new Set<Promise<void>>();
  readonly #closeListeners = new Set<() => void>();
  #closed = false;

  /** Whether clients can reach the server. */
  isListening = (): boolean => false;

  constructor(id: string, logger: Logger, backplane: Backplane) {
    this.id = id;
    this.logger = logger;
    this.backplane = backplane;
    this.flusher = new Flusher(logger);
  }

  awaitOnClose(work: Promise<unknown>): void {
    const forget = (): void => void this.cleanups.delete(settled);
    const settled: Promise<void> = work.then(forget, forget);
    this.cleanups.add(settled);
  }

  /** Calls the listener once the server has closed, which may be at once, unless `signal` is aborted first. */
  onClosed(listener: () => void, signal: AbortSignal): void {
    if (this.#closed) return listener();
    this.#closeListeners.add(listener);
    signal.addEventListener("abort", () => this.#closeListeners.delete(listener));
  }

  close(): void {
    this.#closed = true;
    for (const listener of this.#closeListeners) listener();
  }

  /**
   * For a promise given to a handler. If the handler ignores it, its rejection is logged and does not end the process.
   */
  logRejection<T>(promise: Promise<T>, message: string, level: keyof Logger = "warn"): Promise<T> {
    promise.catch((err: unknown) => this.logger[level]({ err }, message));
    return promise;
  }
}
