import { intercept } from "../../adapters/node/attach.js";
import { bind, createHttpServer, unbind } from "../../adapters/node/listen.js";
import { HubError } from "../../contract/errors.js";
import type { Authenticate } from "../../hub/auth/authorizer.js";
import { memoryBackplane } from "../../hub/routing/router.js";
import { DEFAULTS, neverThrowing } from "../../server/options.js";
import type { HubServer } from "../../server/server.js";
import { defaultLogger, type Logger } from "../../util/logger.js";
import { GatewayHubs, hubAt, type SharedState } from "./hubs.js";
import { memoryMemberships } from "./memberships.js";
import { MAX_DEPTH } from "./messages.js";
import { checkOptions, type GatewayOptions } from "./options.js";
import { requestHandler } from "./request-handler.js";
import { Tokens } from "./tokens.js";
import { MAX_REPLY_BYTES, Upstreams } from "./upstream.js";
import { Webhooks } from "./webhooks.js";

/** A gateway that is listening. */
export interface Gateway {
  /** Where it listens, with no trailing slash. */
  readonly url: string;
  /** The gateway's public origin, which is in the audience of its tokens. */
  readonly endpoint: string;
  /** For a back end. It holds the access key. */
  readonly connectionString: string;
  /** Lets running calls end, tells clients to reconnect, and tells the upstream that they have gone. */
  close(): Promise<void>;
}

/** How many of one connection's calls can be queued for the upstream. Further ones wait in the server. */
const MAX_QUEUED_CALLS = 256;
/** @internal */
export const MAX_USERS_IN_GROUPS = 100_000;

/**
 * Holds SignalR clients' connections for back ends that send over HTTP, as Azure SignalR Service does when serverless.
 *
 * @example
 * const gateway = await startGateway({ accessKey: crypto.randomUUID(), port: 8888 });
 * console.log(gateway.connectionString);
 */
export async function startGateway(options: GatewayOptions): Promise<Gateway> {
  return (await openGateway(options, keepInMemory)).gateway;
}

/** @internal `local` gives the state of a gateway whose options name no database. */
export async function openGateway(
  options: GatewayOptions,
  local: (maxUsersInGroups: number) => SharedState,
): Promise<{ gateway: Gateway; server: HubServer }> {
  checkOptions(options);
  const { accessKey, port = 0, host = "127.0.0.1", origins = () => true, maxHubs = 1000 } = options;
  const logger = neverThrowing(options.logger ?? defaultLogger);
  const shared = await share(options, logger, local);
  const upstreams = new Upstreams(options.upstreams ?? [], options.upstreamTimeoutMs ?? 30_000);
  const http = createHttpServer({});
  let hubs: GatewayHubs | undefined;
  let closing: Promise<void> | undefined;
  const close = async (): Promise<void> => {
    await hubs?.server.close();
    upstreams.close();
    await unbind(http, DEFAULTS.closeTimeoutMs);
    await shared.close();
  };

  try {
    const { url } = await bind(http, { port, host });
    const tokens = new Tokens(accessKey, options.endpoint ?? url);
    hubs = new GatewayHubs(shared, new Webhooks(upstreams, accessKey, logger), maxHubs, {
      logger,
      origins,
      authenticate: identify(tokens, logger),
      maxMessageBytes: options.maxMessageBytes,
      reconnectOnMissedEvents: options.reconnectOnMissedEvents,
      maxDepth: MAX_DEPTH,
      maxParallelCalls: MAX_QUEUED_CALLS,
      hardLimitBytes: 2 * MAX_REPLY_BYTES,
    });
    intercept(http, requestHandler(hubs, tokens, origins, logger));
    http.on("error", (err) => logger.error({ err }, "The HTTP server failed to accept a connection."));
    const { endpoint } = tokens;
    const connectionString = `Endpoint=${endpoint};AccessKey=${accessKey};Version=1.0;`;
    return { gateway: { url, endpoint, connectionString, close: () => (closing ??= close()) }, server: hubs.server };
  } catch (error) {
    await close();
    throw error;
  }
}

async function share(options: GatewayOptions, logger: Logger, local: typeof keepInMemory): Promise<SharedState> {
  const { redis, redisPrefix = "hubwire-gateway", maxUsersInGroups = MAX_USERS_IN_GROUPS } = options;
  // Loaded here, since ioredis is optional.
  if (redis !== undefined)
    return (await import("./redis.js")).shareOnRedis(redis, redisPrefix, maxUsersInGroups, logger);
  const { postgres, postgresSchema: schema, postgresListen: listenUrl } = options;
  if (postgres !== undefined)
    return (await import("./postgres.js")).shareOnPostgres(postgres, { schema, listenUrl }, maxUsersInGroups, logger);
  return local(maxUsersInGroups);
}

function keepInMemory(maxUsersInGroups: number): SharedState {
  const memberships = memoryMemberships(maxUsersInGroups);
  return { name: "Memory", backplane: memoryBackplane, memberships, isUp: () => true, close: async () => {} };
}

/** The request handler has checked the token too, but a request that another gateway relays does not come through it. */
function identify(tokens: Tokens, logger: Logger): Authenticate {
  let warned = false;
  return async (request) => {
    const { id, sub } = await tokens.checkClient(request, hubAt(request.raw.url)).catch(() => {
      throw new HubError("UNAUTHORIZED", "The token is not valid on the gateway that holds this connection.");
    });
    if (id !== undefined) return { id };
    if (sub !== undefined && !warned) {
      warned = true;
      logger.warn({}, "A token has sub but no nameid, so sends to its user will miss it. Put the user's id in nameid.");
    }
    return undefined;
  };
}
