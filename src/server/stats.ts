import { HubConnection } from "../hub/connection/hub-connection.js";
import type { Counters } from "../hub/counters.js";
import type { HubInstance } from "../hub/hub-instance.js";
import type { Logs } from "../topics/log/logs.js";
import type { Sessions } from "../transport/sessions.js";

/** A server's running totals, and how many are connected. */
export interface Totals extends Readonly<Counters> {
  /** Connections that have a transport, or may still resume. */
  readonly connections: number;
}

/** A server's running totals, and its tables as they are now. */
export interface Stats extends Totals {
  /** Negotiated connections that have not yet opened a transport. */
  readonly pendingNegotiations: number;
  readonly groups: number;
  /** Signed-in users, counted once for each hub that they are in. */
  readonly users: number;
  /** Calls that wait for their turn. */
  readonly waitingCalls: number;
  /** Calls whose handlers are running, other than streams. */
  readonly runningCalls: number;
  /** Streams and uploads. */
  readonly openStreams: number;
  /** Logs that this server follows: of topics, and behind inboxes and live documents. */
  readonly topics: number;
  readonly subscribers: number;
  /** Bytes that are unsent or unacknowledged, over all connections. */
  readonly backlogBytes: number;
  /** The backlog of the connection that is furthest behind. */
  readonly largestBacklogBytes: number;
}

export function collectStats(
  counters: Counters,
  tables: Iterable<Sessions>,
  hubs: Iterable<HubInstance>,
  logs: Logs,
): Stats {
  const now = {
    connections: 0,
    pendingNegotiations: 0,
    groups: 0,
    users: 0,
    waitingCalls: 0,
    runningCalls: 0,
    openStreams: 0,
    backlogBytes: 0,
    largestBacklogBytes: 0,
  };
  for (const sessions of tables) {
    now.connections += sessions.size - sessions.pending;
    now.pendingNegotiations += sessions.pending;
    for (const { handler } of sessions.values()) {
      if (!(handler instanceof HubConnection)) continue;
      const { waiting = 0, running = 0, streams = 0 } = handler.calls?.counts ?? {};
      now.waitingCalls += waiting;
      now.runningCalls += running;
      now.openStreams += streams;
      now.backlogBytes += handler.outbox.backlog;
      now.largestBacklogBytes = Math.max(now.largestBacklogBytes, handler.outbox.backlog);
    }
  }
  for (const { localRouter } of hubs) {
    now.groups += localRouter.sizes.groups;
    now.users += localRouter.sizes.users;
  }
  return { ...now, ...logs.sizes, ...counters };
}
