import { setImmediate as turn } from "node:timers/promises";
import { messagePack } from "hubwire/messagepack";
import { expect, test } from "vitest";
import { AsyncQueue, collect, range } from "../support/async.js";
import { seeded } from "../support/random.js";
import { open } from "../support/serve.js";
import { relay, startRelay } from "./relay.js";

const SEEDS = range(Number(process.env.FAULT_SEEDS ?? 4)).map((n) => n + 1);
const ROUNDS = 24;

test.each(SEEDS)(
  "cuts, stalls and half-open sockets lose and repeat nothing (seed %i)",
  { timeout: 90_000 },
  async (seed) => {
    const random = seeded(seed);
    const options = { keepAliveMs: 50, compression: seed % 4 === 0, uploadBufferBytes: 4000, maxWaitingCalls: 20 };
    const { proxy, proxied, everyone, ups, connections } = await startRelay({
      ...options,
      disconnectTimeoutMs: 60_000,
    });
    const clients = range(2).map(() => {
      const downs: number[] = [];
      const protocol = seed % 2 ? undefined : messagePack;
      const limits = { serverTimeoutMs: 300, connectTimeoutMs: 2000, maxWaitingCalls: 100_000, waitTimeoutMs: 80_000 };
      return { downs, hub: open(relay, proxied, { protocol, ...limits, handlers: { down: (n) => downs.push(n) } }) };
    });
    for (const { hub } of clients) await hub.server.double(0);
    const [{ hub }] = clients;
    const numbers = new AsyncQueue<number>();
    const mirrored = collect(hub.server.mirror(numbers));
    const answers: Promise<number>[] = [];

    async function traffic() {
      for (let burst = random.below(6); burst >= 0; burst--) {
        for (let count = random.below(20); count >= 0; count--) {
          const n = answers.length;
          const padding = "é".repeat(random.pick([0, 0, 10, 8000]));
          everyone.down(n, padding);
          void hub.server.up(n, padding);
          numbers.put(n);
          answers.push(hub.server.double(n));
        }
        await turn();
      }
    }

    for (const _ of range(ROUNDS)) {
      await traffic();
      const resume = random.below(2) ? proxy.stall() : undefined;
      await traffic();
      const fault = random.pick(["cut", "cut", "client", "client", "server", "silence", "none"] as const);
      if (fault === "cut") proxy.cut();
      else if (fault === "silence") proxy.sever();
      else if (fault !== "none") proxy.sever(fault);
      await traffic();
      resume?.();
      // Otherwise the next fault may strike while the client is still resuming.
      if (random.below(3) > 0) await answers.at(-1);
    }

    numbers.end();
    const all = range(answers.length);
    expect(await Promise.all(answers)).toEqual(all.map((n) => n * 2));
    expect(await mirrored).toEqual(all);
    expect(ups).toEqual(all);
    for (const client of clients) {
      await client.hub.server.double(0);
      expect(client.downs).toEqual(all);
    }
    expect(connections).toHaveLength(2);
    expect(proxy.accepted).toBeGreaterThan(ROUNDS / 2);
  },
);
