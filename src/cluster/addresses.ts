/*
 * The first characters of a connection's id are its address, the name of the channel on which it is reached. For one that
 * skipped negotiation, they are its server's id. One that negotiated can end up on any server, so they are its own, and the
 * server that has it subscribes. A sender need not know which it is, and so servers of version 0.1.0 reach both.
 */
import { ExpiringMap } from "../util/expiring-map.js";
import type { BrokerSubscription } from "./broker.js";
import { CountedSubscriptions } from "./counted-subscriptions.js";
import { serverChannel } from "./messages/envelope.js";
import type { ClusterServices } from "./services.js";

const ADDRESS_LENGTH = 8;
const MAX_ENDED = 50_000;

/** `id` is that of a connection or of a server. */
export function addressOf(id: string): string {
  return id.slice(0, ADDRESS_LENGTH);
}

/** Listens at the addresses of this server's connections. */
export class Addresses {
  readonly #serverId: string;
  readonly #listen: (channel: string) => BrokerSubscription;
  readonly #subscriptions = new CountedSubscriptions();
  /** How many hubs each connection is in. */
  readonly #counts = new Map<string, number>();
  /** These keep their addresses for a while, since a request that nobody answers takes longer to settle. */
  readonly #ended: ExpiringMap<true>;

  constructor({ host, settings }: ClusterServices, listen: (channel: string) => BrokerSubscription) {
    this.#serverId = host.id;
    this.#listen = listen;
    this.#ended = new ExpiringMap(settings.leaseMs, MAX_ENDED, (id) => this.#subscribe(id, -1));
  }

  /** Whether no other server can have it. */
  isLocal(id: string): boolean {
    return id.startsWith(this.#serverId) || this.#counts.has(id) || this.#ended.get(id) === true;
  }

  /** A connection has entered a hub, or left one. */
  change(id: string, by: 1 | -1): void {
    if (id.startsWith(this.#serverId)) return;
    const before = this.#counts.get(id) ?? 0;
    if (before === 0) this.#subscribe(id, 1);
    if (before + by > 0) return void this.#counts.set(id, before + by);
    this.#counts.delete(id);
    this.#ended.set(id, true);
  }

  ready(id: string): Promise<void> {
    return this.#subscriptions.ready([serverChannel(addressOf(id))]);
  }

  sweep(): void {
    this.#ended.sweep();
  }

  #subscribe(id: string, by: 1 | -1): void {
    const channel = serverChannel(addressOf(id));
    this.#subscriptions.change(channel, by, () => this.#listen(channel));
  }
}
