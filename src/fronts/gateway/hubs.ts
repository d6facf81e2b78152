import { dynamic } from "../../contract/dynamic.js";
import type { Backplane, HubRouter, LocalHubRouter } from "../../hub/routing/router.js";
import { createServer, type HubServer, implement, type ServerOptions } from "../../server/index.js";
import type { Logger } from "../../util/logger.js";
import { ApiError, unavailable } from "./api-error.js";
import type { Memberships } from "./memberships.js";
import { target, UserGroups } from "./user-groups.js";
import type { Webhooks } from "./webhooks.js";

/** The state that gateways share through Redis or Postgres. A single gateway keeps it in memory. */
export interface SharedState {
  /** What an error calls it while it is not up. */
  readonly name: string;
  readonly backplane: Backplane;
  readonly memberships: Memberships;
  isUp(): boolean;
  close(): Promise<void>;
}

export interface GatewayHub {
  readonly name: string;
  /** Takes encoded messages, so a message's bytes pass as they came. */
  readonly router: HubRouter;
  readonly userGroups: UserGroups;
}

// The path is the same on every gateway, since a relayed request carries it. A hub's name may hold what a path cannot.
export const pathOf = (hub: string): string => `/${Buffer.from(hub).toString("hex")}`;
export const hubAt = (url = ""): string => Buffer.from(/\w+/.exec(url)?.[0] ?? "", "hex").toString();

/** A server whose hubs are mapped as they are first named. */
export class GatewayHubs {
  readonly server: HubServer;
  readonly #shared: SharedState;
  readonly #webhooks: Webhooks;
  readonly #maxHubs: number;
  readonly #logger: Logger;
  readonly #hubs = new Map<string, GatewayHub>();

  constructor(shared: SharedState, webhooks: Webhooks, maxHubs: number, options: ServerOptions & { logger: Logger }) {
    this.#shared = shared;
    this.#webhooks = webhooks;
    this.#maxHubs = maxHubs;
    this.#logger = options.logger;
    const backplane: Backplane = {
      "~backplane": true,
      start: (host) => shared.backplane.start?.(host),
      close: async () => shared.backplane.close?.(),
      open: (name, local) => this.#open(name, local),
    };
    this.server = createServer({ ...options, backplane });
  }

  /** Throws a 503 while messages could not be delivered. */
  checkHealth(): void {
    if (this.server.closing) throw unavailable("The gateway is stopping. Try again.");
    if (!this.#shared.isUp()) throw unavailable(`${this.#shared.name} cannot be reached. Try again when it is back.`);
  }

  /** Maps the hub on first use. Hubs are never unmapped, so call this only for a request with a valid token. */
  get(name: string): GatewayHub {
    if (!this.#hubs.has(name)) this.#map(name);
    return this.#hubs.get(name) as GatewayHub;
  }

  #map(name: string): void {
    if (this.#hubs.size >= this.#maxHubs) {
      const fix = "Use groups in place of hubs, or raise maxHubs.";
      throw new ApiError(409, "Error.LimitExceeded", `The gateway already has ${this.#maxHubs} hubs. ${fix}`);
    }
    const webhooks = this.#webhooks;
    const hub = implement(
      dynamic(name),
      { receive: (call) => webhooks.called(call) },
      {
        onConnected: (call) => webhooks.connected(call),
        onDisconnected: (call, disconnect) => webhooks.disconnected(call, disconnect),
      },
    );
    this.server.map(pathOf(name), hub);
  }

  #open(name: string, local: LocalHubRouter): HubRouter {
    const router = this.#shared.backplane.open(name, local);
    const userGroups = new UserGroups(name, router, this.#shared.memberships);
    const reachable = router.reachable?.bind(router);
    // Not in `onConnected`, which follows the handshake: a client that has started must already be in its groups.
    router.reachable = async (member) => {
      await reachable?.(member);
      const { connectionId, userId } = member;
      if (userId === undefined) return;
      await userGroups.addConnection(connectionId, userId).catch((err: unknown) => {
        const reason = "The user's groups could not be read.";
        this.#logger.warn({ err, connectionId }, reason);
        return local.close(target("connections", connectionId), reason, { allowReconnect: true });
      });
    };
    this.#hubs.set(name, { name, router, userGroups });
    return router;
  }
}
