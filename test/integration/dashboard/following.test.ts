import type { Page } from "playwright-core";
import { describe, expect, test } from "vitest";
import { range } from "../../support/async.js";
import { useChromium } from "../../support/browser.js";
import { runDashboard, scratch } from "../../support/command.js";
import { serveDashboard } from "../../support/dashboard.js";
import { chromium, panelOf, START, statusOf, valuesOf, writeSeconds } from "./page.js";

/** The ids of the series that the page is subscribed to, as its socket tells. */
function watchSubscriptions(page: Page): () => string[] {
  const open = new Map<string, string>();
  page.on("websocket", (socket) =>
    socket.on("framesent", ({ payload }) => {
      for (const record of String(payload).split("\x1e").filter(Boolean)) {
        const { type, invocationId, arguments: args } = JSON.parse(record);
        if (type === 4) open.set(invocationId, args[0]);
        if (type === 5) open.delete(invocationId);
      }
    }),
  );
  return () => [...open.values()].sort();
}

describe.skipIf(!chromium)("the page", () => {
  const open = useChromium(chromium);

  test("has no hole after a restart on --data, though points came while it was away", async () => {
    const flags = ["--no-machine", "--data", scratch()("history.db")];
    const post = (url: string, seconds: number[]) => {
      const body = JSON.stringify(seconds.map((value) => ({ name: "level", value, time: START + 1000 * value })));
      return fetch(`${url}api/points`, { method: "POST", body });
    };
    const first = await runDashboard(flags).listening();
    await post(first.url, range(10));
    const { page, uncaught } = await open(first.url);
    await expect.poll(() => valuesOf(page, "level")).toEqual(range(10));

    await first.stop();
    await expect.poll(() => statusOf(page)).toBe("Reconnecting");
    expect(await page.getByRole("alert").textContent()).toContain("these figures are old");
    const elsewhere = await runDashboard(flags).listening();
    await post(elsewhere.url, range(20).slice(10));
    await elsewhere.stop();
    await runDashboard([...flags, "--port", new URL(first.url).port]).listening();
    await expect.poll(() => statusOf(page)).toBe("Live");
    await post(first.url, range(30).slice(20));
    await expect.poll(() => valuesOf(page, "level")).toEqual(range(30));
    expect(uncaught).toEqual([]);
  });

  test("fetches again after a gap", async () => {
    const first = await serveDashboard();
    await writeSeconds(first.dashboard, "level", [1, 2, 3]);
    const { page } = await open(first.url);
    await expect.poll(() => valuesOf(page, "level")).toEqual([1, 2, 3]);

    await first.server.close();
    // A subscription alone would add to the three points, which this server never had.
    const second = await serveDashboard({}, {}, first.port);
    await writeSeconds(second.dashboard, "level", [7, 8], 3);
    await expect.poll(() => valuesOf(page, "level")).toEqual([7, 8]);
  });

  test("subscribes only for the panels in view, and the others catch up", async () => {
    const { dashboard, url, idOf } = await serveDashboard();
    await Promise.all(range(12).map((at) => writeSeconds(dashboard, `s${at}`, [1])));
    const { page } = await open("about:blank", { viewport: { width: 360, height: 400 } });
    const subscribed = watchSubscriptions(page);
    await page.goto(url);
    await expect.poll(subscribed).toEqual([idOf("s0"), idOf("s1")].sort());

    await panelOf(page, "s11").scrollIntoViewIfNeeded();
    await expect.poll(subscribed).toContain(idOf("s11"));
    expect(subscribed()).not.toContain(idOf("s0"));
    await Promise.all(["s0", "s11"].map((name) => writeSeconds(dashboard, name, [2], 1)));
    await expect.poll(() => valuesOf(page, "s11")).toEqual([1, 2]);
    expect(await valuesOf(page, "s0")).toEqual([1]);

    await panelOf(page, "s0").scrollIntoViewIfNeeded();
    await expect.poll(() => valuesOf(page, "s0")).toEqual([1, 2]);
    await page.getByRole("button", { name: "Pause" }).click();
    await expect.poll(subscribed).toEqual([]);
  });

  test("holds a bounded number of points in a long window, and keeps a spike", async () => {
    const { dashboard, url } = await serveDashboard();
    await writeSeconds(dashboard, "level", [0, 99]);
    const { page } = await open(`${url}?window=all`, { viewport: { width: 500, height: 500 } });
    await expect.poll(() => valuesOf(page, "level")).toEqual([0, 99]);
    // Small enough for each flush to reach the page unthinned.
    for (const flush of range(50)) await writeSeconds(dashboard, "level", range(120).fill(1), 2 + 120 * flush);
    await writeSeconds(dashboard, "level", [-1], 6002);
    await expect.poll(async () => (await valuesOf(page, "level")).includes(-1)).toBe(true);
    const values = await valuesOf(page, "level");
    expect(values.length).toBeLessThan(3000);
    expect([values.includes(99), values.includes(null)]).toEqual([true, false]);
  });
});
