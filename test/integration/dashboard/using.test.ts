import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { range } from "../../support/async.js";
import { useChromium } from "../../support/browser.js";
import { serveDashboard } from "../../support/dashboard.js";
import {
  chartOf,
  chromium,
  fillPlant,
  PLANT,
  panelOf,
  START,
  statusOf,
  titlesOf,
  valuesOf,
  viewOf,
  writeSeconds,
} from "./page.js";

describe.skipIf(!chromium)("a viewer", () => {
  const open = useChromium(chromium);

  test("sees each kind of panel with its unit, range, thresholds and rate", async () => {
    const { dashboard, url } = await serveDashboard({ config: PLANT });
    await fillPlant(dashboard);
    const { page, uncaught } = await open(url, { viewport: { width: 1400, height: 1000 } });
    const items = (title: string) => () => panelOf(page, title).getByRole("listitem").allTextContents();
    const dial = page.getByRole("meter", { name: "Dial" });

    // A value that equals a threshold is inside it.
    await expect.poll(() => dial.getAttribute("aria-valuetext")).toBe("5 bar, OK");
    expect(await dial.getAttribute("aria-valuemax")).toBe("6");
    await expect.poll(items("Limits")).toEqual(["boiler-160°COK", "boiler-285°COK", "boiler-395°CWarning"]);
    await expect.poll(items("Bars")).toEqual(["boiler-160°C", "boiler-2Warning85°C", "boiler-3Alarm95°C"]);
    await expect.poll(() => valuesOf(page, "Traffic")).toEqual([1000, 2500]);
    await expect.poll(() => panelOf(page, "Traffic").locator(".latest").textContent()).toBe("2.5 kB/s");
    await page.getByText("1 alarm · 1 warning · 1 with no data · 1 OK").waitFor();

    await writeSeconds(dashboard, "pressure", [5.5], 2);
    await expect.poll(() => dial.getAttribute("aria-valuetext")).toBe("5.5 bar, Alarm");
    await panelOf(page, "Figure").getByText("5.5 bar").waitFor();
    expect(uncaught).toEqual([]);
  });

  test("filters, picks a window, pauses and exports by keyboard, and the URL remembers", async () => {
    const { dashboard, url } = await serveDashboard();
    await Promise.all(["wind", "rain"].map((name) => writeSeconds(dashboard, name, [1, 2])));
    const { page } = await open(url);
    const press = async (...keys: string[]) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    await expect.poll(() => titlesOf(page)).toEqual(["wind", "rain"]);
    await press("/", "R", "a", "Tab", "ArrowDown", "ArrowDown");
    expect(page.url()).toBe(`${url}?filter=Ra&window=5m`);
    await page.reload();
    await expect.poll(() => valuesOf(page, "rain")).toEqual([1, 2]);
    expect(await titlesOf(page)).toEqual(["rain"]);
    expect(await viewOf(page, "rain")).toMatchObject({ from: START + 1000 - 300_000 });

    await press("/", "Tab", "Tab", "Enter");
    expect(await statusOf(page)).toBe("Paused");
    await writeSeconds(dashboard, "rain", [3], 2);
    const download = page.waitForEvent("download");
    await press("Tab", "Tab", "Enter");
    expect(readFileSync(await (await download).path(), "utf8").match(/rain,\d/g)).toEqual(["rain,1", "rain,2"]);
    expect(await valuesOf(page, "rain")).toEqual([1, 2]);
    await press("Tab", "Space");
    await expect.poll(() => valuesOf(page, "rain")).toEqual([1, 2, 3]);

    await press("/", "x");
    await page.getByRole("button", { name: "Clear the filter" }).press("Enter");
    expect(await titlesOf(page)).toEqual(["wind", "rain"]);
  });

  test("zooms all of a source's charts at once, to finer points, and the zoom holds as data flows", async () => {
    const { dashboard, url } = await serveDashboard();
    await Promise.all(["wind", "rain"].map((name) => writeSeconds(dashboard, name, range(20_000))));
    const { page } = await open(`${url}?window=all`);
    await expect.poll(() => valuesOf(page, "rain")).toContain(19_999);
    const inView = async () => {
      const { from, to } = await viewOf(page, "rain");
      const [first, last] = [Math.ceil((from - START) / 1000), Math.floor((to - START) / 1000)];
      const shown = (await valuesOf(page, "rain")).filter((value) => value! >= first && value! <= last);
      return { missing: last - first + 1 - shown.length };
    };
    expect((await inView()).missing).toBeGreaterThan(15_000);

    const { x, y, width, height } = (await chartOf(page, "wind").boundingBox())!;
    await page.mouse.move(x + width / 2, y + height / 2);
    await page.mouse.down();
    await page.mouse.move(x + width / 2 + 15, y + height / 2, { steps: 3 });
    await page.mouse.up();
    await expect.poll(inView).toEqual({ missing: 0 });
    const zoomed = await viewOf(page, "wind");
    await writeSeconds(dashboard, "rain", [-1], 20_000);
    await expect.poll(async () => (await valuesOf(page, "rain")).at(-1)).toBe(-1);
    expect(await viewOf(page, "rain")).toEqual({ ...zoomed, zoomed: true });

    await page.getByRole("button", { name: "Reset zoom" }).click();
    expect(await viewOf(page, "rain")).toMatchObject({ from: START, zoomed: false });
  });

  test("reads hostile names as text, and they do not widen a phone's page", async () => {
    const hostile = `<img src=x onerror="alert(1)"><b>${"W".repeat(150)}`;
    const { dashboard, url } = await serveDashboard({ title: hostile });
    const source = dashboard.source("s", { title: hostile, description: hostile });
    await dashboard.register({ id: hostile, name: hostile, description: hostile });
    source.note(hostile);
    source.skip(hostile);
    source.unit(hostile, hostile);
    for (const device of [hostile, "__proto__"]) source.write({ name: hostile, labels: { device }, time: 0, value: 1 });
    source.write({ name: "constructor", labels: {}, time: 0, value: 1 });
    source.unit("constructor", hostile);
    const { page, uncaught } = await open(`${url}?window=<b>`, { viewport: { width: 360, height: 2500 } });
    await page.getByText("1 line skipped").click();
    await expect.poll(() => titlesOf(page)).toEqual(["Devices", hostile, "constructor"]);
    await panelOf(page, hostile).getByRole("button", { name: hostile }).first().waitFor();
    const width = () => page.evaluate(() => document.documentElement.scrollWidth);
    expect([await width(), await page.locator("b, img[onerror]").count()]).toEqual([360, 0]);

    await page.getByLabel("Filter").fill(`${hostile}!`);
    expect(await page.locator("#no-match q").textContent()).toBe(`${hostile}!`);
    expect([await width(), ...uncaught]).toEqual([360]);
  });
});
