import { localError } from "../contract/errors.js";
import { unref } from "../util/timer.js";
import type { PresenceTable } from "./broker.js";
import { serverChannel } from "./messages/envelope.js";
import type { ServerRequests } from "./messages/requests.js";
import type { ClusterServices } from "./services.js";

/** No hub has this name. */
const NO_HUB = "";
const RENEW_EVERY_MS = 1000;
/** Shorter than a hub's lease, since the clients of a server that was killed try to resume until it has run out. */
const TTL_MS = 3 * RENEW_EVERY_MS;
/** Long enough for the lease of a server that was killed to run out. */
const PING_TIMEOUT_MS = TTL_MS + 1000;

/** Holds this server's own lease, and tells a server that is only subscribing again from one that is gone. */
export class LiveServers {
  onRenewed: (() => Promise<void>) | undefined;
  readonly #services: ClusterServices;
  readonly #requests: ServerRequests;
  readonly #table: PresenceTable;
  readonly #renewals: ReturnType<typeof setInterval>;
  #renewing: Promise<unknown> | undefined;
  #lastSeen: readonly string[] = [];
  /** Whatever ended this server's lease, such as a pause of the machine, may have ended those of the others too. */
  #lapsedAt = -Infinity;

  constructor(services: ClusterServices, requests: ServerRequests) {
    this.#services = services;
    this.#requests = requests;
    this.#table = services.broker.presence(NO_HUB);
    requests.handlers.set(NO_HUB, {
      async serve() {
        // The ping is then repeated. Until all subscriptions are back, what follows it could be lost.
        if (!services.connected) throw localError("STORE_UNAVAILABLE", "The server is subscribing again.");
        return [];
      },
      confirmGone: async (server) => (await this.goneAmong([server])).length > 0,
    });
    this.#whenIdle(() => this.#updateAndClean(TTL_MS));
    this.#renewals = unref(setInterval(() => this.#whenIdle(() => this.#renew()), RENEW_EVERY_MS));
  }

  /** Waits for a server's answer for as long as it has a lease. Gives `false` if it is gone, and rejects if that is unclear. */
  async ping(server: string): Promise<boolean> {
    if (!this.#lastSeen.includes(server) && (await this.goneAmong([server])).length > 0) return false;
    return this.#requests.sendWithin(PING_TIMEOUT_MS, server, { type: "ping", hub: NO_HUB });
  }

  async goneAmong(servers: readonly string[]): Promise<string[]> {
    if (servers.length === 0 || !this.#services.isConnectedFor(TTL_MS)) return [];
    const live = await this.#table.servers();
    this.#lastSeen = live;
    if (performance.now() - this.#lapsedAt < TTL_MS) return [];
    const { legacy } = this.#services.broker;
    const gone: string[] = [];
    for (const server of servers)
      if (!live.includes(server) && !(await legacy?.hasSubscriber(serverChannel(server)))) gone.push(server);
    return gone;
  }

  async close(): Promise<void> {
    clearInterval(this.#renewals);
    await this.#renewing;
    await this.#updateAndClean(0).catch(() => {});
  }

  /** A failure is left to the next renewal. */
  #whenIdle(work: () => Promise<void>): void {
    this.#renewing ??= work()
      .catch(() => {})
      .finally(() => (this.#renewing = undefined));
  }

  async #renew(): Promise<void> {
    if (!(await this.#table.update([], TTL_MS))) this.#lapsedAt = performance.now();
    await this.onRenewed?.();
  }

  /** Every server does this as it starts and ends, so those that were killed do not pile up. */
  async #updateAndClean(ttlMs: number): Promise<void> {
    await this.#table.update([], ttlMs);
    while (await this.#table.removeExpired());
  }
}
