import { describe, expect, test } from "vitest";
import { take } from "../../support/async.js";
import { startProxy } from "../../support/proxy.js";
import { owned, redisServer, startRedis } from "../../support/redis.js";
import { startLink } from "../../support/redis-link.js";
import { ask, restart, startReplica } from "../../support/redis-topologies.js";
import { openClient, post, startApplication } from "./application.js";
import { BOTH_WAYS, current, release, type Version } from "./release.js";

describe.skipIf(!release || !redisServer)("beside the release", () => {
  test("group changes and closes take effect on it while its subscriber reconnects", async () => {
    const redis = await owned(startRedis());
    const link = await startLink(redis);
    const here = await startApplication(current, { backplane: current.redisBackplane(redis.url) });
    const there = await startApplication(release, { backplane: release.redisBackplane(link.url) });
    const clients = [openClient(release, there.url, "board"), openClient(release, there.url, "board")];
    const [stays, goes] = await Promise.all(clients.map((client) => client.server.whoAmI()));
    await here.hub.groups.add(stays, "old");

    await link.dropSubscriber();
    const { groups, connections } = here.hub;
    const calls = Promise.all([groups.remove(stays, "old"), groups.add(stays, "new"), connections.close(goes)]);
    await link.untilRefused(4);
    link.restore();
    await calls;
    expect(await there.hub.groups.of(stays)).toEqual(["new"]);
    await expect.poll(() => clients[1].state.status).toBe("closed");
  });
});

describe.skipIf(!release || !redisServer)("one store for the release and today's code", () => {
  const start = (version: Version, url: string) => startApplication(version, { store: version.redisStore(url) });

  async function follow(server: { url: string }, from?: object) {
    const gaps: unknown[] = [];
    const onGap = (gap: unknown) => void gaps.push(gap);
    const posts = openClient(release, server.url, "board").server.posts("t", { from, onGap });
    await posts.ready;
    return { posts, gaps };
  }

  test.each(BOTH_WAYS)("has one epoch when $one.name is first, also after a restart", async ({ one, other }) => {
    const redis = await owned(startRedis());
    const servers = [await start(one, redis.url), await start(other, redis.url)];
    for (const _ of ["before", "after"]) {
      const { epoch, offset } = await servers[0].topic("t").publish(post("first"));
      const followers = [await follow(servers[0], { epoch, offset }), await follow(servers[1], { epoch, offset })];
      for (const n of [1, 2, 3, 4]) {
        expect(await servers[n % 2].topic("t").publish(post(`${n}`))).toEqual({ epoch, offset: offset + n });
      }
      for (const { posts, gaps } of followers) {
        expect([await take(posts, 4), gaps]).toEqual([["1", "2", "3", "4"].map(post), []]);
        await posts.return();
      }
      await restart(redis);
      for (const { topic } of servers) await expect.poll(() => topic("t").history()).toBeDefined();
    }
  });

  test.each(BOTH_WAYS)(
    "does not flap if today's user may not run INFO, with $one.name first",
    async ({ one, other }) => {
      const redis = await owned(startRedis());
      await ask(redis, "acl", "setuser", "ann", "on", ">pass", "~*", "&*", "+@all", "-@dangerous");
      const urlOf = (version: Version) => (version === current ? redis.url.replace("//", "//ann:pass@") : redis.url);
      const servers = [await start(one, urlOf(one)), await start(other, urlOf(other))];
      const epochs: string[] = [];
      for (const n of [0, 1, 2, 3, 4, 5, 6]) epochs.push((await servers[n % 2].topic("t").publish(post(`${n}`))).epoch);
      expect(new Set(epochs.slice(2)).size).toBe(1);
    },
  );

  test.each(["a restart", "a backup"])(
    "today's subscriber has no gap if the release is first after %s",
    async (event) => {
      const redis = await owned(startRedis());
      const proxy = await startProxy(redis.port);
      const [old, today] = [await start(release, redis.url), await start(current, `redis://127.0.0.1:${proxy.port}`)];
      await old.topic("t").publish(post("1"));
      const { posts, gaps } = await follow(today);
      expect(await take(posts, 1)).toEqual([post("1")]);
      proxy.refuse(true);
      proxy.cut();
      await (event === "a restart" ? restart(redis) : owned(startReplica(redis)));
      await expect.poll(() => old.topic("t").history()).toBeDefined();
      await old.topic("t").publish(post("2"));
      proxy.refuse(false);
      expect([await take(posts, 1), gaps]).toEqual([[post("2")], []]);
    },
  );

  test("today's subscriber has a gap if Redis lost a value and the release has written past it", async () => {
    const redis = await owned(startRedis());
    const [old, today] = [await start(release, redis.url), await start(current, redis.url)];
    await today.topic("t").publish(post("kept"));
    await ask(redis, "save");
    const lost = await today.topic("t").publish(post("lost"));
    await redis.kill();
    await redis.start();
    await expect.poll(() => old.topic("t").history()).toBeDefined();
    await old.topic("t").publishMany(["x", "y"].map(post));
    const { posts, gaps } = await follow(today, lost);
    expect([await take(posts, 3), gaps]).toEqual([["kept", "x", "y"].map(post), [{ missed: null }]]);
  });

  test.each(BOTH_WAYS)("a document passes from $one.name to $other.name", async ({ one, other }) => {
    const redis = await owned(startRedis());
    const [here, there] = [await start(one, redis.url), await start(other, redis.url)];
    const first = await here.draft("d").open({ text: "first" });
    const second = await there.draft("d").open({ text: "second" });
    await expect.poll(() => first.signal.reason).toMatchObject({ code: "INTERRUPTED" });
    await here.draft("d").stop();
    second.append(["text"], " and last");
    await expect.poll(() => here.draft("d").read()).toEqual({ value: { text: "second and last" }, status: "ended" });
  });
});
