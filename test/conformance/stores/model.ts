import { contract, HubError, type Position, type Start, subscription } from "hubwire";
import { implement, type Store } from "hubwire/server";
import type { StoreFixture } from "hubwire/testing";
import { expect } from "vitest";
import { z } from "zod";
import { range } from "../../support/async.js";
import { startProxy } from "../../support/proxy.js";
import { type Random, seeded } from "../../support/random.js";
import { open, serve } from "../../support/serve.js";

const logs = contract("Logs", { server: { follow: subscription({ args: [z.string()], yields: z.int() }) } });

/** `kept` is never trimmed, so only a wipe can excuse a gap in it. */
const RETAINED: Record<string, number> = { kept: 1e6, short: 8, live: 0 };
const NAMES = Object.keys(RETAINED);
const STEPS = 150;

type Seen = { position: Position; value: number } | { missed: number | null; before: Position | undefined };

const turn = () => new Promise((resolve) => setImmediate(resolve));

/** Makes a store behave as one across a network may: late answers, failed reads and lost notices. */
function unreliable(store: Store, random: Random): Store {
  return {
    append: (...args) => store.append(...args),
    close: () => store.close(),
    async read(...args) {
      if (random.below(25) === 0) throw new HubError("STORE_UNAVAILABLE", "Away.");
      const page = await store.read(...args);
      for (let late = random.below(4); late > 0; late--) await turn();
      return page;
    },
    listen: (topic, listener) => store.listen(topic, (run) => listener(random.below(10) === 0 ? undefined : run)),
  };
}

/** Publishes, subscribes, trims, cuts and restarts at random, and holds what each subscriber saw against the log. */
export async function modelTest(fixture: StoreFixture, seed: number) {
  const random = seeded(seed);
  const published = new Map<string, number>();
  const heads = new Map<string, Position>();
  const totals = { values: 0, gaps: 0, restarts: 0 };
  let wipes = 0;

  const boot = async () => {
    const hub = implement(logs, { follow: (_call, name) => topic(name) });
    const running = await serve(hub, { store: unreliable(await fixture.open(), seeded(seed + totals.restarts)) });
    const topic = (name: string) => running.server.topic<number>(name, { retain: { count: RETAINED[name] } });
    return { ...running, topic };
  };
  let running = await boot();
  const proxy = await startProxy(running.port);
  const clients = range(3).map((index) =>
    open(logs, `http://127.0.0.1:${proxy.port}/hub`, {
      retry: () => 5,
      statefulReconnect: index > 0,
      maxBufferedItems: index === 2 ? 4 : 1000,
    }),
  );

  async function publish(name: string, count: number) {
    const values = range(count).map((index) => published.size + index);
    const head = await running.topic(name).publishMany(values);
    for (const [index, value] of values.entries()) {
      const at = `${name} ${head.epoch} ${head.offset - count + index + 1}`;
      expect(published.has(at)).toBe(false);
      published.set(at, value);
    }
    heads.set(name, head);
  }

  const subscribers: ReturnType<typeof subscribe>[] = [];
  function subscribe(name: string) {
    const from = random.pick<Start | undefined>([undefined, "now", { last: 3 }, heads.get(name)]);
    const seen: Seen[] = [];
    const values = random.pick(clients).server.follow(name, {
      from,
      onGap: ({ missed }) => void seen.push({ missed, before: values.position }),
    });
    const done = (async () => {
      for await (const value of values) seen.push({ position: values.position!, value });
    })();
    return { name, from, seen, values, done, wipesBefore: wipes };
  }

  for (let step = 0; step < STEPS; step++) {
    const roll = random.below(100);
    if (roll < 65) await publish(random.pick(NAMES), random.pick([1, 1, 1, 5, 20]));
    else if (roll < 80) subscribers.push(subscribe(random.pick(NAMES)));
    else if (roll < 86) proxy.cut();
    else if (roll < 96) await random.pick(clients).start();
    else {
      await running.server.close();
      if (++totals.restarts % 3 === 0) {
        await fixture.wipe();
        wipes++;
      }
      running = await boot();
      proxy.redirect(running.port);
    }
    if (random.below(3) === 0) await turn();
  }

  await Promise.all(subscribers.map(({ values }) => values.ready));
  await expect.poll(() => running.server.stats().subscribers).toBeGreaterThanOrEqual(subscribers.length);
  for (const name of NAMES) await publish(name, 1);
  for (const { name, values, done, seen, from, wipesBefore } of subscribers) {
    await expect.poll(() => values.position).toEqual(heads.get(name));
    await values.return?.();
    await done;
    let last = typeof from === "object" && "epoch" in from ? from : undefined;
    for (const event of seen) {
      if ("missed" in event) {
        totals.gaps++;
        if (name === "kept")
          expect([event.missed, wipes > wipesBefore || typeof from === "object"]).toEqual([null, true]);
        const { before = last, missed } = event;
        last = missed === null || !before ? undefined : { epoch: before.epoch, offset: before.offset + missed };
        continue;
      }
      const { position, value } = event;
      totals.values++;
      expect(value).toBe(published.get(`${name} ${position.epoch} ${position.offset}`));
      if (last) expect(position).toEqual({ epoch: last.epoch, offset: last.offset + 1 });
      else if (name === "kept" && from === undefined) expect(position.offset).toBe(1);
      last = position;
    }
  }
  return totals;
}
