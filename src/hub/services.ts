import { setMaxListeners } from "node:events";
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

  /** The HTTP server that brings the requests, once there is one. */
  host: { readonly listening: boolean } | undefined;

  /** Aborted when the server has closed, and all of its connections have ended. */
  readonly closed = new AbortController();

  constructor(id: string, logger: Logger, backplane: Backplane) {
    this.id = id;
    this.logger = logger;
    this.backplane = backplane;
    this.flusher = new Flusher(logger);
    setMaxListeners(0, this.closed.signal);
  }

  /** For a promise given to a handler: if the handler ignores it, a client must not be able to end the process. */
  guard<T>(promise: Promise<T>, message: string, level: keyof Logger = "warn"): Promise<T> {
    promise.catch((err: unknown) => this.logger[level]({ err }, message));
    return promise;
  }
}
