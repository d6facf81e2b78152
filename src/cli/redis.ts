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
