import type { LocalHubRouter } from "../../hub/routing/router.js";
import type { PresenceTable } from "../broker.js";
import type { ServerRequest } from "../messages/envelope.js";
import type { ClusterServices } from "../services.js";

/** Any other text names no connection, and is not worth storing. */
const CONNECTION_ID = /^[\w-]{22,30}$/;
/** Each has a log of its own, so that many of one kind do not push out the other. */
const KINDS = ["connections", "users"] as const;

type Kind = (typeof KINDS)[number];
type Entry = [name: string, allowReconnect: boolean, reason: string | null | undefined];

/**
 * Closes that a server without a lease was not asked for. It may only have been cut off, and applies them on its return.
 * The closer appends to a log and then reads the leases, while a server that returns renews its lease and then reads
 * the log. So each server either gets a request or finds the entry.
 */
export class MissedCloses {
  readonly #services: ClusterServices;
  readonly #hub: string;
  readonly #table: PresenceTable;
  readonly #local: LocalHubRouter;

  constructor(services: ClusterServices, hub: string, table: PresenceTable, local: LocalHubRouter) {
    this.#services = services;
    this.#hub = hub;
    this.#table = table;
    this.#local = local;
  }

  /** Gives the servers that have to be asked. On the others clients may reconnect, as the user may have signed in anew. */
  recordUsers(userIds: readonly string[], reason: string | undefined): Promise<string[]> {
    const entries = userIds.map((userId): Entry => [userId, true, reason]);
    return this.#record("users", entries);
  }

  /**
   * Says whether no server with a lease answers at this address. If so, the connections that these requests would change
   * are to be closed, or a member that was removed from a group would go on receiving.
   */
  async recordIfGone(address: string, requests: readonly ServerRequest[]): Promise<boolean> {
    if (!this.#services.isConnectedFor(this.#services.ttlMs)) return false;
    const [id] = requests.flatMap((request) => ("connectionId" in request ? request.connectionId : []));
    const isGone = async (servers: string[]): Promise<boolean> =>
      !servers.includes(address) && (id === undefined || (await this.#table.serverOf(id)) === undefined);
    if (!(await isGone(await this.#table.servers()))) return false;
    const entries = requests.flatMap(entriesOf).filter(([name]) => CONNECTION_ID.test(name));
    return entries.length === 0 || isGone(await this.#record("connections", entries));
  }

  /** Applies those since a `performance.now()`. */
  async applySince(time: number): Promise<void> {
    const { broker, settings } = this.#services;
    for (const kind of KINDS) {
      // The margin is for the call's way to the broker.
      const texts = await broker.readLog(
        this.#logOf(kind),
        Math.ceil(performance.now() - time + settings.leaseMs / 10),
      );
      const entries = texts.map((text) => JSON.parse(text) as Entry);
      // Only a connection's first close counts, so those that forbid a reconnect go first.
      for (const [name, allowReconnect, reason] of entries.sort((one, other) => +one[1] - +other[1]))
        await this.#local.close({ kind, names: [name], except: [] }, reason ?? undefined, { allowReconnect });
    }
  }

  async #record(kind: Kind, entries: readonly Entry[]): Promise<string[]> {
    const texts = entries.map((entry) => JSON.stringify(entry));
    await this.#services.broker.appendLog(this.#logOf(kind), texts);
    return this.#table.servers();
  }

  #logOf(kind: Kind): string {
    return `closed-${kind}:${this.#hub}`;
  }
}

function entriesOf(request: ServerRequest): Entry[] {
  if (request.type === "close") return [[request.connectionId, request.allowReconnect, request.reason]];
  if ("group" in request)
    return [[request.connectionId, true, "The server missed a change to this connection's groups."]];
  return [];
}
