import { randomUUID } from "node:crypto";
import { vi } from "vitest";
import { startProxy } from "./proxy.js";
import { ask } from "./redis-topologies.js";

/** One server's way to a Redis, which a test breaks while the other servers keep theirs. */
export async function startLink(redis: { port: number }) {
  const proxy = await startProxy(redis.port);
  const user = randomUUID();
  await ask(redis, "acl", "setuser", user, "on", ">pass", "~*", "&*", "+@all");
  return {
    url: `redis://${user}:pass@127.0.0.1:${proxy.port}`,
    /** As Redis does to a subscriber whose buffer is full. Commands go on. */
    async dropSubscriber() {
      proxy.refuse(true);
      await ask(redis, "client", "kill", "user", user, "type", "pubsub");
    },
    cut() {
      proxy.refuse(true);
      proxy.cut();
    },
    /** Resolves once the server has tried, and failed, to connect this many times more. */
    async untilRefused(times: number) {
      const goal = proxy.accepted + times;
      await vi.waitUntil(() => proxy.accepted >= goal, { timeout: 15_000, interval: 10 });
    },
    restore: () => proxy.refuse(false),
  };
}
