import { Redis } from "ioredis";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { range } from "../../support/async.js";
import { balancers } from "../../support/balancer.js";
import { startProxy } from "../../support/proxy.js";
import { seeded } from "../../support/random.js";
import { redisServer } from "../../support/redis.js";
import { connectTo, follow, redisForTest, startBalancedServers, TRANSPORTS } from "./servers.js";

const SEEDS = range(Number(process.env.FAULT_SEEDS ?? 1)).map((n) => n + 1);
const until = (holds: () => boolean) => vi.waitUntil(holds, { timeout: 40_000, interval: 5 });
const isGap = (item: any) => item?.gap !== undefined;

/** Writes the numbers from 0 up, each once. One whose call fails may or may not have been stored. */
function startTraffic(writers: any[], next = 0) {
  const traffic = { confirmed: [] as number[], failed: 0, stop, again: () => startTraffic(writers, next) };
  let running = true;
  const loops = writers.map(async (writer) => {
    while (running) {
      const n = next++;
      await writer.server.write("ledger", n).then(
        () => traffic.confirmed.push(n),
        () => traffic.failed++,
      );
      // The pace of the traffic, which leaves the cores to the servers.
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
  });
  async function stop() {
    running = false;
    await Promise.all(loops);
  }
  onTestFinished(() => {
    running = false;
  });
  return traffic;
}

describe.skipIf(!redisServer || !balancers.nginx)("three server processes under traffic", () => {
  test.each(SEEDS)("subscribers lose nothing unannounced (seed %i)", { timeout: 120_000 }, async (seed) => {
    const random = seeded(seed);
    const redis = await redisForTest();
    const link = await startProxy(redis.port);
    const { url, servers, revive } = await startBalancedServers("nginx", `redis://127.0.0.1:${link.port}`);
    const direct = () => connectTo(url, { transports: ["WebSockets"], skipNegotiation: true });
    // One reader is sure to be on each server, so that every kill hits someone.
    const clients = [
      ...TRANSPORTS.map((it) => connectTo(url, { transports: [it] })),
      ...servers.map((it) => connectTo(it.url)),
    ];
    const readers = clients.map((client) => follow(client, "ledger"));
    await Promise.all(readers.map(({ ready }) => ready));
    let traffic = startTraffic(range(3).map(direct));

    async function flow() {
      const goal = traffic.confirmed.length + 10 + random.below(30);
      await until(() => traffic.confirmed.length >= goal);
    }
    /** Stops the traffic, and checks what each reader has had since its last gap against the store. */
    async function settle() {
      await flow();
      await traffic.stop();
      // One server may be back on Redis before another.
      const stored = await vi.waitFor<number[]>(() => direct().server.stored("ledger"), 10_000);
      expect(new Set(stored).size).toBe(stored.length);
      for (const { seen } of readers)
        await expect.poll(() => seen.slice(seen.findLastIndex(isGap) + 1), { timeout: 40_000 }).toEqual(stored);
      return stored;
    }
    const gaps = () => readers.map(({ seen }) => seen.filter(isGap).length);

    const first = random.below(3);
    for (const index of range(3).map((n) => (first + n) % 3)) {
      await flow();
      await servers[index].stop("SIGKILL");
      await flow();
      await revive(index);
    }

    await flow();
    const failed = traffic.failed;
    link.refuse(true);
    link.cut();
    const tries = link.accepted + 6 + random.below(12);
    await until(() => link.accepted >= tries && traffic.failed > failed);
    link.refuse(false);

    // Redis has kept everything so far, so there is nothing to announce.
    expect(await settle()).toEqual(expect.arrayContaining(traffic.confirmed));
    expect(gaps()).toEqual(readers.map(() => 0));

    for (const returns of ["empty", "behind"]) {
      traffic = traffic.again();
      await flow();
      if (returns === "behind") {
        const admin = new Redis(redis.url);
        await admin.save().finally(() => admin.disconnect());
        await flow();
      }
      // Each reader holds a value that is about to be lost.
      const doomed = traffic.confirmed.at(-1);
      await until(() => readers.every(({ seen }) => seen.includes(doomed)));
      const before = gaps();
      await redis.kill();
      await redis.start();
      const stored = await settle();
      expect(stored, `Redis came back ${returns}`).not.toContain(doomed);
      for (const [index, count] of gaps().entries()) expect(count).toBeGreaterThan(before[index]);
    }
  });
});
