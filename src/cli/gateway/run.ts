import { randomBytes } from "node:crypto";
import { startGateway } from "../../fronts/gateway/index.js";
import { checkAccessKey } from "../../fronts/gateway/options.js";
import { GATEWAY_SCHEMA } from "../../fronts/gateway/postgres-format.js";
import { Tokens } from "../../fronts/gateway/tokens.js";
import { type GatewayAddress, runGatewayWorkers } from "../../fronts/gateway/workers.js";
import { checkPostgres } from "../postgres.js";
import { checkRedis } from "../redis.js";
import { choosePort, outliveReaders, stopRequested } from "../serving.js";
import { type GatewayFlags, KEY_VARIABLE } from "./flags.js";

const DEMO_PATH = "/api/v1/hubs/demo";

export async function runGateway({
  port,
  upstream,
  upstreamTimeout,
  origin,
  workers,
  ...flags
}: GatewayFlags): Promise<void> {
  const given = process.env[KEY_VARIABLE];
  if (given) checkAccessKey(given, KEY_VARIABLE);
  else if ((flags.redis ?? flags.postgres) !== undefined) {
    const [name, flag] = flags.redis === undefined ? ["Postgres", "--postgres"] : ["Redis", "--redis"];
    const fix = `Set ${KEY_VARIABLE} to the same value for each. Make one with: openssl rand -hex 32`;
    throw new Error(`Gateways that share a ${name} must share one key, so ${flag} does not generate one. ${fix}`);
  }
  if (flags.redis !== undefined) await checkRedis(flags.redis);
  if (flags.postgres !== undefined) {
    await checkPostgres(flags.postgres, { ...flags, postgresSchema: flags.postgresSchema ?? GATEWAY_SCHEMA });
  }
  const accessKey = given || randomBytes(32).toString("hex");
  const options = {
    ...flags,
    accessKey,
    port: choosePort(port, process.env.PORT),
    upstreams: upstream,
    upstreamTimeoutMs: upstreamTimeout && upstreamTimeout * 1000,
    origins: origin,
  };
  if (workers !== undefined) {
    // Each worker runs this command again, and must not make a key of its own.
    process.env[KEY_VARIABLE] = accessKey;
    outliveReaders();
    const address = await runGatewayWorkers(workers, options);
    if (address) console.log(await startupMessage(address, accessKey, Boolean(given)));
    return;
  }
  const gateway = await startGateway(options);
  try {
    const stopped = stopRequested();
    console.log(await startupMessage(gateway, accessKey, Boolean(given)));
    await stopped;
  } finally {
    await gateway.close();
  }
}

/** A key that was given is not printed, since a service's output ends up in logs. */
async function startupMessage(
  { url, endpoint, connectionString }: GatewayAddress,
  key: string,
  given: boolean,
): Promise<string> {
  const token = await new Tokens(key, endpoint).sign(endpoint + DEMO_PATH, 3600);
  const local = url.replace("//0.0.0.0:", "//127.0.0.1:").replace("//[::]:", "//[::1]:");
  const headers = `-H 'Authorization: Bearer ${token}' -H 'Content-Type: application/json'`;
  return [
    `The gateway listens at ${url}`,
    given ? "Connection string:" : `Connection string, with a key for this run only (set ${KEY_VARIABLE} to keep one):`,
    `  ${given ? connectionString.replace(key, () => `$${KEY_VARIABLE}`) : connectionString}`,
    "For an hour, this sends to every client of the hub demo:",
    `  curl -i '${local}${DEMO_PATH}' ${headers} -d '{"target":"message","arguments":["Hello"]}'`,
  ].join("\n");
}
