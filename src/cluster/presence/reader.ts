import { Watchers } from "../../hub/routing/presence.js";
import type { PresenceEvent } from "../../hub/types.js";
import { unref } from "../../util/timer.js";
import type { PresenceTable } from "../broker.js";
import type { ClusterServices } from "../services.js";
import { PresenceReplica } from "./replica.js";
import type { PresenceWriter } from "./writer.js";

type Queries = Pick<PresenceTable, "members" | "count" | "groupsOf" | "users">;

/** Reads one hub's presence from the broker. No other server is asked, so a dead one holds nothing up. */
export class PresenceReader {
  readonly #services: ClusterServices;
  readonly #table: PresenceTable;
  readonly #writer: PresenceWriter;
  readonly #watchers: Watchers;
  readonly #removers = new Set<() => void>();
  /** Kept for `leaseMs` after the last listener, so that listeners which come and go do not each list the table. */
  #replica: PresenceReplica | undefined;
  #idleTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(services: ClusterServices, table: PresenceTable, writer: PresenceWriter) {
    this.#services = services;
    this.#table = table;
    this.#writer = writer;
    this.#watchers = new Watchers(services.host.logger);
    services.onLost(() => this.#replica?.lost());
    services.onRestored(() => this.#replica?.restored());
  }

  /** An answer includes this server's own earlier changes, and an earlier listener hears of all that it lacks. */
  async read<T>(query: (table: Queries) => Promise<T>): Promise<T> {
    this.#writer.start();
    await Promise.all([this.#replica?.loaded, this.#writer.settled]);
    const replica = this.#replica;
    return query(replica?.isHolding && this.#removers.size > 0 ? queriesOf(replica, this.#table) : this.#table);
  }

  watch(listener: (event: PresenceEvent) => unknown): () => void {
    const remove = this.#watchers.add(listener);
    this.#removers.add(remove);
    clearTimeout(this.#idleTimer);
    if (!this.#replica) this.#start();
    return () => {
      remove();
      if (!this.#removers.delete(remove) || this.#removers.size > 0) return;
      this.#idleTimer = unref(setTimeout(() => this.#stop(), this.#services.settings.leaseMs));
    };
  }

  /** Corrects the listeners after the broker has dropped messages. The end of an outage does this by itself. */
  resync(): void {
    this.#replica?.resync();
  }

  #start(): void {
    this.#replica = new PresenceReplica(this.#services, this.#table, (event) => this.#watchers.emit(event));
    this.#writer.listening = this.#replica.listening;
    this.#writer.start();
  }

  #stop(): void {
    this.#replica?.stop();
    this.#replica = undefined;
  }
}

/** Only a group's members and the online users have events, so only they have to agree with what listeners hear. */
function queriesOf(replica: PresenceReplica, table: PresenceTable): Queries {
  return {
    members: (filter) => (filter.group === undefined ? table.members(filter) : replica.members(filter.group)),
    count: async (filter) =>
      filter.group === undefined ? table.count(filter) : (await replica.members(filter.group)).length,
    groupsOf: (connectionId) => table.groupsOf(connectionId),
    users: () => replica.users(),
  };
}
