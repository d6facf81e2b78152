import type { LocalHubRouter } from "../../hub/routing/router.js";
import { type Context, rhythmOf } from "../services.js";
import type { Request } from "../messages/envelope.js";

const MAX_ENTRIES = 10_000;
const KEEP_MS = 24 * 60 * 60 * 1000;
/** Any other text names no connection, and is not worth storing. */
const CONNECTION_ID = /^[\w-]{22,30}$/;

/**
 * Returns 0 if the server, which is the first argument, has a lease. Otherwise it adds the other arguments to the
 * sorted set `written-off` and returns 1. A server that finds its revision gone rebuilds its presence, and reads the set.
 */
const WRITE_OFF = `
local base, server = KEYS[1], ARGV[1]
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
if tonumber(redis.call('ZSCORE', base .. 'leases', server) or 0) > now then return 0 end
if #ARGV == 1 then return 1 end
for at = 2, #ARGV do redis.call('ZADD', base .. 'written-off', now, ARGV[at]) end
redis.call('ZREMRANGEBYRANK', base .. 'written-off', 0, ${-MAX_ENTRIES - 1})
redis.call('PEXPIRE', base .. 'written-off', ${KEEP_MS})
redis.call('HDEL', base .. 'revisions', server)
return 1
`;

type Entry = [connectionId: string, allowReconnect: boolean, reason: string | null];

/**
 * The connections of one hub that were taken to have ended, because their server had no lease. That server may only
 * have been cut off. It then ends them on its return, or a member that was removed meanwhile would go on receiving.
 */
export class WriteOffs {
  readonly #context: Context;
  readonly #base: string;
  readonly #local: LocalHubRouter;

  constructor(context: Context, base: string, local: LocalHubRouter) {
    this.#context = context;
    this.#base = base;
    this.#local = local;
  }

  /** Records the connections that these requests would change, unless their server has a lease. Says whether it did. */
  async add(server: string, requests: readonly Request[]): Promise<boolean> {
    const { bus, leaseMs } = this.#context;
    // An outage can end every lease, so after one the other servers get time to renew theirs.
    if (!bus.isSteadyFor(rhythmOf(leaseMs).lifeMs)) return false;
    const entries = requests
      .filter(({ type, connectionId }) => type !== "ask" && CONNECTION_ID.test(connectionId))
      .map((request) => JSON.stringify(entryOf(request)));
    return (await bus.run((redis) => redis.eval(WRITE_OFF, 1, [this.#base, server, ...entries]))) === 1;
  }

  /** Closes those that are on this server. */
  async closeOwn(): Promise<void> {
    const { bus } = this.#context;
    const key = `${this.#base}written-off`;
    const own = (await bus.run((redis) => redis.zrange(key, "0", "-1")))
      .map((text) => ({ text, entry: JSON.parse(text) as Entry }))
      .filter(({ entry }) => this.#local.placeOf(entry[0]));
    if (own.length === 0) return;
    // Only a connection's first close counts, so those that forbid a reconnect go first.
    own.sort((one, other) => Number(one.entry[1]) - Number(other.entry[1]));
    for (const [id, allowReconnect, reason] of own.map(({ entry }) => entry)) {
      await this.#local.close({ kind: "connections", names: [id], except: [] }, reason ?? undefined, {
        allowReconnect,
      });
    }
    const texts = own.map(({ text }) => text);
    await bus.run((redis) => redis.zrem(key, texts));
  }
}

function entryOf(request: Request): Entry {
  if (request.type === "close") return [request.connectionId, request.allowReconnect, request.reason ?? null];
  return [request.connectionId, true, "The server missed a change to this connection's groups."];
}
