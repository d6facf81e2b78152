import type { RedisConnection } from "../connection.js";

const RENEW_EVERY_MS = 1000;
/** Short, since the clients of a server that was killed try to resume until it has run out. */
export const LEASE_MS = 3 * RENEW_EVERY_MS;

/** Tells a server whose subscriber is reconnecting from one that is gone. Presence cannot: it has no negotiations. */
export class RelayLease {
  readonly #bus: RedisConnection;
  readonly #prefix: string;
  readonly #own: string;
  readonly #renewals: ReturnType<typeof setInterval>;

  constructor(bus: RedisConnection, prefix: string, server: string) {
    this.#bus = bus;
    this.#prefix = prefix;
    this.#own = this.#keyOf(server);
    const renew = (): void => void bus.run((redis) => redis.set(this.#own, "", "PX", LEASE_MS)).catch(() => {});
    this.#renewals = setInterval(renew, RENEW_EVERY_MS).unref();
    renew();
  }

  async isGone(server: string): Promise<boolean> {
    // An outage can end every lease, so after one the other servers get time to renew theirs.
    if (!this.#bus.isSteadyFor(LEASE_MS)) return false;
    return (await this.#bus.run((redis) => redis.exists(this.#keyOf(server))).catch(() => undefined)) === 0;
  }

  end(): void {
    clearInterval(this.#renewals);
    this.#bus.run((redis) => redis.del(this.#own)).catch(() => {});
  }

  #keyOf(server: string): string {
    return `${this.#prefix}:relay-lease:${server}`;
  }
}
