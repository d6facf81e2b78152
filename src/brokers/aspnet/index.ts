import { localError } from "../../contract/errors.js";
import { checkKeys, checkNumber, checkOption } from "../../contract/option-checks.js";
import { isRecord } from "../../contract/shape.js";
import type { Backplane, BackplaneHost, LocalHubRouter } from "../../hub/routing/router.js";
import { checkTarget, type RedisTarget } from "../redis/clients.js";
import { RedisConnection } from "../redis/connection.js";
import { HubChannels } from "./hub-channels.js";
import { AspNetRouter } from "./router.js";

/** The options of `aspNetBackplane`. */
export interface AspNetBackplaneOptions {
  /** For each contract's name, the full name of its hub's .NET type: `{ Chat: "MyApp.Hubs.ChatHub" }`. */
  readonly hubs: Readonly<Record<string, string>>;
  /** The .NET servers' `ChannelPrefix`. Default: none. */
  readonly channelPrefix?: string | undefined;
  /** How long a group change waits for the connection's server. Default: 10 seconds. */
  readonly ackTimeoutMs?: number | undefined;
}

/**
 * Joins a cluster of ASP.NET Core servers, in the format of their Redis backplane.
 *
 * @example
 * createServer({ backplane: aspNetBackplane(url, { hubs: { Chat: "MyApp.Hubs.ChatHub" } }) });
 */
export function aspNetBackplane(target: RedisTarget, options: AspNetBackplaneOptions): Backplane {
  checkTarget(target, "aspNetBackplane");
  checkKeys(options ?? {}, ["hubs", "channelPrefix", "ackTimeoutMs"], "aspNetBackplane");
  const { hubs, channelPrefix = "", ackTimeoutMs = 10_000 } = options ?? {};
  const types = new Map(isRecord(hubs) ? Object.entries(hubs) : []);
  checkOption(
    types.size > 0 && [...types.values()].every((type) => typeof type === "string" && /^[^\s/]+$/.test(type)),
    "hubs",
    `each hub's .NET type by its contract's name, like { Chat: "MyApp.Hubs.ChatHub" }`,
  );
  checkOption(new Set(types.values()).size === types.size, "Each .NET type in hubs", "given to one contract only");
  checkOption(typeof channelPrefix === "string", "channelPrefix", "a string");
  checkNumber(ackTimeoutMs, (ms) => ms >= 1 && ms < 2 ** 31, "ackTimeoutMs", "a number of milliseconds, 1 or more");
  const isCluster = typeof target !== "string" && target.isCluster;
  let redis: RedisConnection;
  let host: BackplaneHost;
  const locals: LocalHubRouter[] = [];
  let wasAway = false;

  /** The format has no replay, so whatever was published during an outage is lost. */
  function onChange(connected: boolean): void {
    if (connected && wasAway) {
      host.logger.warn({}, "Redis is back. Events that other servers sent meanwhile did not reach this one's clients.");
      for (const local of locals) local.missedEvents();
    }
    wasAway = !connected;
  }

  return {
    "~backplane": true,
    start(server) {
      checkOption(!host, "backplane", "one server's own. Call aspNetBackplane for each");
      host = server;
      redis = new RedisConnection(target, { logger: host.logger, sharded: false, onChange });
      return undefined;
    },
    open(hubName, local) {
      const type = types.get(hubName);
      if (type === undefined) {
        const fix = `Add it to aspNetBackplane's hubs, like { ${hubName}: "MyApp.Hubs.${hubName}Hub" }.`;
        throw localError("INVALID_OPTION", `The hub ${hubName} has no .NET name. ${fix}`);
      }
      locals.push(local);
      return new AspNetRouter(new HubChannels(redis, host, channelPrefix, type), local, { ackTimeoutMs, isCluster });
    },
    close: () => redis.close(),
  };
}
