import type { LocalHubRouter } from "../../../hub/routing/router.js";
import type { Context } from "../../../cluster/services.js";

const MAX_ENTRIES = 10_000;
const KEEP_MS = 24 * 60 * 60 * 1000;

const NOW = `
local time = redis.call('TIME')
local base, now = KEYS[1], time[1] * 1000 + math.floor(time[2] / 1000)`;

/** Returns the servers that have a lease. Any other finds its revision gone, rebuilds its presence, and reads the set. */
const RECORD = `${NOW}
for _, entry in ipairs(ARGV) do redis.call('ZADD', base .. 'closed-users', now, entry) end
redis.call('ZREMRANGEBYRANK', base .. 'closed-users', 0, ${-MAX_ENTRIES - 1})
redis.call('PEXPIRE', base .. 'closed-users', ${KEEP_MS})
for _, server in ipairs(redis.call('ZRANGEBYSCORE', base .. 'leases', '-inf', now)) do
  redis.call('HDEL', base .. 'revisions', server)
end
return redis.call('ZRANGEBYSCORE', base .. 'leases', now + 1, '+inf')
`;

const READ = `${NOW}
return redis.call('ZRANGEBYSCORE', base .. 'closed-users', now - ARGV[1], '+inf')
`;

/** The users that were closed in one hub, for servers that had no lease at the time and so were not asked. */
export class UserCloses {
  readonly #context: Context;
  readonly #base: string;
  readonly #local: LocalHubRouter;

  constructor(context: Context, base: string, local: LocalHubRouter) {
    this.#context = context;
    this.#base = base;
    this.#local = local;
  }

  /** Gives the servers that have to be asked. */
  record(userIds: readonly string[], reason: string | undefined): Promise<string[]> {
    const entries = userIds.map((userId) => JSON.stringify([userId, reason]));
    return this.#context.bus.run((redis) => redis.eval(RECORD, 1, [this.#base, ...entries]) as Promise<string[]>);
  }

  /** Applies those since a `performance.now()`. Clients may reconnect, as a user may have signed in anew meanwhile. */
  async applySince(time: number): Promise<void> {
    // The margin is for the command's way to Redis.
    const ms = Math.ceil(performance.now() - time) + this.#context.leaseMs / 10;
    const entries = (await this.#context.bus.run((redis) => redis.eval(READ, 1, this.#base, ms))) as string[];
    for (const [userId, reason] of entries.map((text) => JSON.parse(text) as [string, string | null])) {
      const user = { kind: "users", names: [userId], except: [] } as const;
      await this.#local.close(user, reason ?? undefined, { allowReconnect: true });
    }
  }
}
