import { type Command, Option } from "commander";
/** The server's options for `--redis`. */
export async function openRedis(url: string, prefix: string | undefined) {
  await checkRedis(url);
  const { redisBackplane, redisStore } = await import("../redis.js");
  return { backplane: redisBackplane(url, { prefix }), store: redisStore(url, { prefix }) };
}

/** Refuses a `--redis` that does not answer. No message quotes the URL, which may hold a password. */
export async function checkRedis(url: string): Promise<void> {
  if (!/^rediss?:\/\//.test(url) || !URL.canParse(url))
    throw new Error("--redis needs a URL like redis://localhost:6379.");
  const { connect, newClient } = await import("../brokers/redis/clients.js");

  // The store and the backplane would wait for Redis, and a mistyped address should fail at once.
  const probe = newClient(url);
  try {
    await connect(probe);
    probe.disconnect();
  } catch (error) {
    const { message, code } = error as NodeJS.ErrnoException;
    throw new Error(`Cannot use Redis at ${new URL(url).host} (${message || code}). Start it, or correct --redis.`);
  }
}

/** Any user of the machine can read a command line, so a URL with a password belongs in this variable. */
const URL_VARIABLE = "HUBWIRE_REDIS_URL";

/** Adds `--redis` and `--redis-prefix`. `excludes` names the options that cannot go with them. */
export function addRedisFlags(command: Command, purpose: string, prefix: string, excludes: string[] = []): Command {
  // An empty variable counts as unset, as it does for PORT and the tokens.
  if (process.env[URL_VARIABLE] === "") delete process.env[URL_VARIABLE];
  return command
    .addOption(new Option("--redis <url>", purpose).env(URL_VARIABLE).conflicts(excludes))
    .option("--redis-prefix <text>", `begins every key and channel (default: ${prefix})`)
    .hook("preAction", () => {
      const { redis, redisPrefix } = command.opts();
      if (redisPrefix !== undefined && redis === undefined) command.error("error: --redis-prefix needs --redis.");
    });
}
