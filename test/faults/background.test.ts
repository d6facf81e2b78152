import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { referenceServer } from "../fixtures/reference-hub/hub.js";
import { bundle, serveSite, useChromium } from "../support/browser.js";
import { findProgram } from "../support/programs.js";
import { rawClient } from "../support/raw.js";

const chromiumPath = findProgram("chromium");

describe.skipIf(!chromiumPath)("in Chromium", () => {
  const openPage = useChromium(chromiumPath);
  const scripts = {};
  beforeAll(async () => {
    const entry = 'export * from "hubwire/client"; export * from "./test/fixtures/reference-hub/contract.ts";';
    scripts["/client.js"] = (await bundle(entry)).code;
  });

  /** Connects as `window.hub`, and keeps each status in `window.seen`. Given as text, so the test runner leaves it be. */
  const connecting = (options: string) => `import("/client.js").then(({ connect, reference }) => {
    window.hub = connect(reference, "/hub", ${options});
    window.seen = [];
    hub.watch(({ status }) => seen.push(status));
    return hub.start();
  })`;

  test.each(["WebSockets", "ServerSentEvents"])(
    "a tab whose timers fire once a minute stays connected on %s",
    async (transport) => {
      const server = referenceServer({ keepAliveMs: 200, clientTimeoutMs: 1000 });
      const origin = await serveSite(server, scripts);
      const { page } = await openPage(origin);
      await page.evaluate(`for (const name of ["setTimeout", "setInterval"]) {
      const start = window[name];
      window[name] = (fire, ms) => start(fire, Math.max(ms, 60_000));
    }`);
      await page.evaluate(connecting(`{ transports: ["${transport}"] }`));

      // Two clients in turn that ping once and then only by their timers show that the timeout has passed twice.
      for (const _ of [1, 2]) {
        const sleeper = await rawClient(`${origin}/hub`);
        sleeper.send({ type: 6 });
        await sleeper.closed;
      }
      expect(await page.evaluate("hub.server.add(1, 2)")).toBe(3);
      expect(await page.evaluate("seen")).toEqual(["connecting", "connected"]);
    },
  );

  test("a client retries at once when the browser comes back online", async () => {
    const { page } = await openPage(await serveSite(referenceServer(), scripts));
    await page.evaluate('import("/client.js").then(() => {})');
    await page.context().setOffline(true);
    const started = page.evaluate(connecting("{ retry: () => 3_600_000 }"));
    onTestFinished(() => void started.catch(() => {}));
    await expect.poll(() => page.evaluate("window.hub?.state.error?.code")).toBe("CONNECT_FAILED");
    await page.context().setOffline(false);
    await started;
    expect(await page.evaluate("hub.state.status")).toBe("connected");
  });
});
