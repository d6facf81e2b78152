import { describe, expect, test } from "vitest";
import { owned, redisServer, startRedis } from "../support/redis.js";
import { startLink } from "../support/redis-link.js";
import { openClient, startApplication } from "./application.js";
import { current, release } from "./release.js";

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
    link.mend();
    await calls;
    expect(await there.hub.groups.of(stays)).toEqual(["new"]);
    await expect.poll(() => clients[1].state.status).toBe("closed");
  });
});
