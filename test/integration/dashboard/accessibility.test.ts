import { gzipSync } from "node:zlib";
import axe from "axe-core";
import { describe, expect, test } from "vitest";
import { useChromium } from "../../support/browser.js";
import { serveDashboard } from "../../support/dashboard.js";
import { chartOf, chromium, fillPlant, PLANT, statusOf } from "./page.js";

test("the page's script is under 80 KB gzipped", async () => {
  const script = await (await fetch(`${(await serveDashboard()).url}main.js`)).text();
  expect(script).toContain("hubwire-line-chart");
  expect(gzipSync(script).length).toBeLessThan(80_000);
});

describe.skipIf(!chromium).each(["light", "dark"] as const)("in a %s page, axe finds no violation", (colorScheme) => {
  const open = useChromium(chromium);

  async function audit(url: string) {
    const { page } = await open(url, { colorScheme, viewport: { width: 1400, height: 1400 } });
    await page.evaluate(axe.source);
    const violations = async () => {
      const found = await page.evaluate<axe.AxeResults>("axe.run({ preload: false, resultTypes: ['violations'] })");
      return found.violations.flatMap(({ id, nodes }) => nodes.map(({ target }) => `${id}: ${target}`));
    };
    return { page, violations };
  }

  test("when it is empty, or shows a file with its notes", async () => {
    const { dashboard, url } = await serveDashboard({ authorizeWrite: { token: "send" } });
    const { page, violations } = await audit(url);
    await page.getByRole("button", { name: "Copy" }).waitFor();
    expect(await violations()).toEqual([]);

    const file = dashboard.source("river.csv", { kind: "file" });
    for (const time of [0, 1000]) file.write({ name: "level", labels: {}, time, value: time });
    file.skip("Line 3: no number.");
    await file.finish();
    await page.getByText("1 line skipped").click();
    await page.getByText("Send your own numbers").click();
    await chartOf(page, "level").locator("canvas").waitFor();
    expect(await violations()).toEqual([]);
  });

  test("with every kind of panel, paused and zoomed, on a phone, with no match, and disconnected", async () => {
    const { dashboard, server, url } = await serveDashboard({ config: { ...PLANT, others: true }, machine: "box" });
    await fillPlant(dashboard);
    const { page, violations } = await audit(url);
    await chartOf(page, "CPU").locator("canvas").waitFor();
    expect(await violations()).toEqual([]);

    await page.getByRole("button", { name: "Pause" }).click();
    await page.getByRole("application", { name: "Traffic", exact: true }).press("+");
    await page.getByRole("button", { name: "Reset zoom" }).waitFor();
    await page.setViewportSize({ width: 360, height: 1400 });
    expect(await violations()).toEqual([]);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);

    await page.getByLabel("Filter").fill("zebra");
    expect(await violations()).toEqual([]);

    await page.getByLabel("Filter").fill("boiler");
    await server.close();
    await expect.poll(() => statusOf(page)).toBe("Reconnecting");
    await chartOf(page, "Lines").locator("canvas").waitFor();
    expect(await violations()).toEqual([]);
  });
});
