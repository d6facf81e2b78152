import { describe, expect, test } from "vitest";
import { deferred, range } from "../../support/async.js";
import { balancers } from "../../support/balancer.js";
import { redisServer } from "../../support/redis.js";
import { connectTo, follow, redisForTest, runSample, startBalancedServers, TRANSPORTS } from "./servers.js";

describe.skipIf(!redisServer)("the deploying guide", () => {
  for (const name of ["nginx", "haproxy"] as const) {
    test.skipIf(!balancers[name])(`${name} carries every transport, and a rolling restart leaves no gap`, async () => {
      const { url, servers, revive } = await startBalancedServers(name, (await redisForTest()).url);
      const forged = { "X-Forwarded-For": "forged", "X-Forwarded-Host": "forged", "X-Forwarded-Proto": "https" };
      const readers = TRANSPORTS.map((it) => follow(connectTo(url, { transports: [it], headers: forged }), "news"));
      for (const { client } of readers) {
        expect(await client.server.headers()).toMatchObject({
          "x-forwarded-for": "127.0.0.1",
          "x-forwarded-host": new URL(url).host,
          "x-forwarded-proto": "http",
        });
      }

      for (const index of range(3)) {
        expect(await servers[index].stop("SIGTERM")).toBe(0);
        // It has no second try, so the balancer must pass over the missing server.
        const writer = connectTo(url, { retry: [] });
        await writer.server.write("news", index);
        await writer.close();
        await revive(index);
      }
      for (const { seen } of readers) await expect.poll(() => seen).toEqual([0, 1, 2]);
    });
  }

  test("the health check fails while a running call keeps the server draining", async () => {
    const server = runSample({ REDIS_URL: (await redisForTest()).url, PORT: "0" });
    const { url } = await server.listening();
    const health = async () => (await fetch(`${url}/health`)).status;
    const [asked, released] = [deferred(), deferred()];
    const release = () => {
      asked.resolve();
      return released.promise;
    };
    const held = connectTo(url, { handlers: { release } }).server.hold();
    await asked.promise;
    expect(await health()).toBe(200);

    const exited = server.stop("SIGTERM");
    await expect.poll(health).toBe(503);
    released.resolve();
    await held;
    expect(await exited).toBe(0);
  });
});
