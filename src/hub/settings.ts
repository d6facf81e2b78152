/** A cap on all messages from one connection, pings too, except acknowledgements that free a message. */
export interface RateLimit {
  readonly messagesPerSecond: number;
  /** How many may come at once. Default: one second's worth. */
  readonly burst?: number | undefined;
}

/** The options that connections obey. */
export interface ConnectionSettings {
  /** Shows callers the text of every error, not only of a `HubError`. For development. Default: off. */
  readonly detailedErrors: boolean;
  /** When events may have been lost, closes the clients that cannot be told, and lets them reconnect. Default: off. */
  readonly reconnectOnMissedEvents: boolean;
  /** How long a client may take to send its handshake. Default: 15 s. */
  readonly handshakeTimeoutMs: number;
  /** How often the server pings. Default: 15 s. */
  readonly keepAliveMs: number;
  /** How long a client that pings may be silent. Default: 30 s. */
  readonly clientTimeoutMs: number;
  /** How long a client with a backlog may go without reading any of it. Default: 10 s. */
  readonly sendTimeoutMs: number;
  /** How long a client may take to return a result. Default: 30 s. */
  readonly clientResultTimeoutMs: number;
  /** The largest message from a client. Default: 32,768. */
  readonly maxMessageBytes: number;
  /** How deeply a message from a client may be nested, its envelope included. Default: 64. */
  readonly maxDepth: number;
  /** The most calls of one connection that run at once. Streams and uploads do not count. Default: 1. */
  readonly maxParallelCalls: number;
  /** The most calls of one connection that wait for their turn. Default: 256. */
  readonly maxWaitingCalls: number;
  /** The most open streams and uploads of one connection. Default: 256. */
  readonly maxStreams: number;
  /** The most results that are awaited from one connection. Default: 256. */
  readonly maxPendingResults: number;
  /** The most groups that one connection can be in, for each hub. Default: 1,000. */
  readonly maxGroups: number;
  /** The bytes of uploaded items that handlers may leave unread before the connection is paused. Default: 1 MiB. */
  readonly uploadBufferBytes: number;
  /** The backlog at which a connection's streams pause and `whenSlow` applies. Default: 64 KiB. */
  readonly softLimitBytes: number;
  /** The backlog, unacknowledged bytes included, at which a connection is closed. Default: 16 MiB. */
  readonly hardLimitBytes: number;
  /** A limit on each connection's messages. A connection that exceeds it is closed. Default: none. */
  readonly rateLimit: RateLimit | undefined;
}
