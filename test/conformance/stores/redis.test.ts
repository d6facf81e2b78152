import { redisStore } from "hubwire/redis";
import { Redis } from "ioredis";
import { afterAll, beforeAll, describe } from "vitest";
import { redisServer, startRedis } from "../../support/redis.js";
import { testStore } from "./suite.js";

describe.skipIf(!redisServer)("on one Redis", () => {
  let redis: Awaited<ReturnType<typeof startRedis>>;
  let admin: Redis;
  beforeAll(async () => {
    redis = await startRedis();
    admin = new Redis(redis.url);
  });
  afterAll(async () => {
    admin.disconnect();
    await redis.close();
  });

  testStore("Redis", async () => {
    await admin.flushall();
    return {
      open: () => redisStore(redis.url),
      wipe: () => admin.flushall(),
      // The clock of Redis cannot be set, so the entries are written again with earlier times.
      async age(topic, ms) {
        const [key] = await admin.keys(`*:log:${topic}`);
        const entries = await admin.xrange(key, "-", "+");
        await admin.del(key);
        for (const [id, fields] of entries) {
          const [offset, time] = id.split("-");
          await admin.xadd(key, `${offset}-${Number(time) - ms}`, ...fields);
        }
      },
    };
  });
});
