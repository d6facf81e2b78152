import { describe, expect, test } from "vitest";
import { failure } from "../../support/async.js";
import { TRANSPORTS } from "./driver.js";
import { chromium, startJQueryClient, useJQueryPages } from "./jquery-driver.js";
import { startSite } from "./site.js";
import { classicSuite, heard } from "./suite.js";

describe.skipIf(!chromium)("the jQuery client in Chromium", () => {
  const openPage = useJQueryPages();
  classicSuite(async (origin, opening) => startJQueryClient(await openPage(origin), origin, opening));

  test("a page uses the proxies of /signalr/hubs, and starts again on each transport", async () => {
    const { origin } = await startSite();
    const { page, uncaught } = await openPage(origin);
    await page.addScriptTag({ url: "/signalr/hubs" });
    const seen = await page.evaluate(async (transports) => {
      const { hub, room, clock } = (window as any).$.connection;
      const seen: unknown[] = [];
      let hear = () => {};
      room.client.said = (text: string) => {
        seen.push(text);
        hear();
      };
      for (const transport of transports) {
        await hub.start({ transport });
        await room.server.join("lobby");
        await Promise.all([new Promise<void>((resolve) => (hear = resolve)), room.server.say("lobby", transport)]);
        seen.push(await room.server.add(1, 2), (await clock.server.id()) === hub.id);
        hub.stop();
      }
      return seen;
    }, TRANSPORTS);
    expect(seen).toEqual(TRANSPORTS.flatMap((transport) => [transport, 3, true]));
    expect(uncaught).toEqual([]);
  });

  test("a call made on reconnecting does not get an answer that was owed from before", async () => {
    const site = await startSite();
    const { page } = await openPage(site.origin);
    const answer = page.evaluate(`new Promise((resolve, reject) => {
      const connection = $.hubConnection();
      const room = connection.createHubProxy("Room").on("said", () => {});
      connection.reconnected(() => room.invoke("echo", "new").then(resolve, reject));
      connection.start({ transport: "webSockets" }).then(() => room.invoke("slow", "old"));
    })`);
    const finish = await site.slowCalls.take();
    site.proxy.cut();
    finish();
    expect(await answer).toBe("new");
  });

  test("a page of another origin connects only if that is listed, on each transport", async () => {
    const home = await startSite();
    const stranger = await openPage(home.direct);
    await Promise.all(
      TRANSPORTS.map(async (transport) => {
        const site = await startSite({ origins: [home.origin] });
        const client = await startJQueryClient(await openPage(home.origin), site.origin, { transport });
        await client.invoke("Room", "join", "lobby");
        await client.invoke("Room", "say", "lobby", "from afar");
        expect([client.transport, await heard(client, 1)]).toEqual([transport, ["from afar"]]);
        await client.stop();
        expect(await site.departures.take()).toEqual({ id: client.id, reason: "closed" });

        expect((await failure(startJQueryClient(stranger, site.origin, { transport }))).message).toMatch(/negotiat/);
        expect(site.arrivals).toEqual([client.id]);
      }),
    );
  });
});
