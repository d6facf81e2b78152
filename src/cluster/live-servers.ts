import { localError } from "../contract/errors.js";
import { sleep, unref } from "../util/timer.js";
import type { PresenceTable } from "./broker.js";
import { type Bodies, type ServerRequest, serverChannel } from "./messages/envelope.js";
import type { ServerRequests } from "./messages/requests.js";
import type { ClusterServices } from "./services.js";

/** No hub has this name. */
export const NO_HUB = "";
const RENEW_EVERY_MS = 1000;
/** Shorter than a hub's lease, since the clients of a server that was killed try to resume until it has run out. */
export const SERVER_LEASE_MS = 3 * RENEW_EVERY_MS;
/** Long enough for the lease of a server that was killed to run out. */
const ANSWER_MS = SERVER_LEASE_MS + 1000;

/** Wants to know when one of some servers is gone. */
interface ServerWatcher {
  servers(): Iterable<string>;
  gone(server: string): void;
}

/** Holds this server's own lease, and tells a server that is only subscribing again from one that is gone. */
export class LiveServers {
  /** Answers the requests that are about no hub. */
  serve: (request: ServerRequest, sender: string) => Promise<Bodies> = async () => [];
  /** Resolves once other servers can tell that this one exists, or the broker has failed to answer. */
  readonly reachable: Promise<unknown>;
  readonly #services: ClusterServices;
  readonly #requests: ServerRequests;
  readonly #table: PresenceTable;
  readonly #renewals: ReturnType<typeof setInterval>;
  readonly #watchers: ServerWatcher[] = [];
  #renewing: Promise<unknown> | undefined;
  #lastSeen: readonly string[] = [];
  /** Whatever ended this server's lease, such as a pause of the machine, may have ended those of the others too. */
  #lapsedAt = -Infinity;

  /** `listening` is the `ready` of this server's own channel. */
  constructor(services: ClusterServices, requests: ServerRequests, listening: Promise<void>) {
    this.#services = services;
    this.#requests = requests;
    this.#table = services.broker.presence(NO_HUB);
    requests.handlers.set(NO_HUB, {
      serve: async (request, _bodies, _signal, sender) => {
        // The request is then repeated. Until all subscriptions are back, what follows it could be lost.
        if (!services.connected) throw localError("STORE_UNAVAILABLE", "The server is subscribing again.");
        return this.serve(request, sender);
      },
      confirmGone: async (server) => (await this.#goneAmong([server])).length > 0,
    });
    const leased = this.#table.update([], SERVER_LEASE_MS);
    this.reachable = Promise.allSettled([leased, listening]);
    this.#whenIdle(() => leased.then(() => this.#removeExpired()));
    this.#renewals = unref(setInterval(() => this.#whenIdle(() => this.#renew()), RENEW_EVERY_MS));
  }

  /** Waits for a server's answer for as long as it has a lease. Gives nothing if it is gone, and rejects if that is unclear. */
  async ask(server: string, request: ServerRequest): Promise<Bodies | undefined> {
    if (!this.#lastSeen.includes(server) && (await this.#goneAmong([server])).length > 0) return undefined;
    return this.#requests.sendWithin(ANSWER_MS, server, request);
  }

  /** Waits out a short outage, for a client that would give up its connection if it were refused. */
  async untilConnected(): Promise<void> {
    const deadline = performance.now() + ANSWER_MS;
    while (!this.#services.connected && !this.#services.closed && performance.now() < deadline) await sleep(50);
  }

  /** Its servers are checked every second. */
  watch(watcher: ServerWatcher): void {
    this.#watchers.push(watcher);
  }

  async close(): Promise<void> {
    clearInterval(this.#renewals);
    await this.#renewing;
    await this.#table
      .update([], 0)
      .then(() => this.#removeExpired())
      .catch(() => {});
  }

  async #goneAmong(servers: readonly string[]): Promise<string[]> {
    if (servers.length === 0 || !this.#services.isConnectedFor(SERVER_LEASE_MS)) return [];
    const live = await this.#table.servers();
    this.#lastSeen = live;
    if (performance.now() - this.#lapsedAt < SERVER_LEASE_MS) return [];
    const { legacy } = this.#services.broker;
    const gone: string[] = [];
    for (const server of servers)
      if (!live.includes(server) && !(await legacy?.hasSubscriber(serverChannel(server)))) gone.push(server);
    return gone;
  }

  /** A failure is left to the next renewal. */
  #whenIdle(work: () => Promise<void>): void {
    this.#renewing ??= work()
      .catch(() => {})
      .finally(() => (this.#renewing = undefined));
  }

  async #renew(): Promise<void> {
    // It may be able to write and not to hear. The others would then wait for its answers for ever.
    if (this.#services.isLongOutage) return;
    if (!(await this.#table.update([], SERVER_LEASE_MS))) this.#lapsedAt = performance.now();
    const gone = await this.#goneAmong([...new Set(this.#watchers.flatMap((watcher) => [...watcher.servers()]))]);
    for (const server of gone) for (const watcher of this.#watchers) watcher.gone(server);
  }

  /** Every server does this as it starts and ends, so those that were killed do not pile up. */
  async #removeExpired(): Promise<void> {
    while (await this.#table.removeExpired());
  }
}
