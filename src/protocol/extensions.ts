// What Hubwire's client and server agree on beyond SignalR. docs/wire.md describes it.

/** The version of these additions, which is sent as `hubwire` in a handshake and its reply. */
export const WIRE_VERSION = 2;

/** The id of the completion that says that the server's connected hooks have succeeded. */
export const CONNECTED_ID = "connected";

/** The id of the completion with which a server says that it is draining, and of the client's answer. */
export const DRAIN_ID = "drain";

/** The id of the completion that says that events may have been lost. Its result is the name of their hub. */
export const MISSED_ID = "missed";

/** On the completion before a Close: the ids of the unanswered calls that have started, with commas between them. */
export const STARTED_HEADER = "hubwire-started";

/** What a draining server answers a call with, if the client is too old for `DRAIN_ID`. */
export const SHUTTING_DOWN = "The server is shutting down. Call again once reconnected.";

/** Added to the size of each uploaded item, since a decoded item takes more memory than its bytes did. */
export const ITEM_OVERHEAD = 128;
