import type { ChartView, LineChart } from "hubwire/charts";
import type { Page } from "playwright-core";
import { describe, expect, test } from "vitest";
import { chromiumPath, frames, outlineOf, settled, useCharts } from "./page.js";

// An element with an id is a global of the page.
declare const chart: LineChart;
declare const views: ChartView[];

describe.skipIf(!chromiumPath)("the line chart", () => {
  const open = useCharts();

  /** A minute of a blue series, in 1970, whose value is the second. */
  async function openMinute(attributes = ""): Promise<Page> {
    const page = await open(
      `<hubwire-line-chart id=chart series='[{"name":"a","color":"#00f"}]' ${attributes}></hubwire-line-chart>`,
    );
    await page.evaluate(() => {
      Object.assign(globalThis, { views: [] });
      chart.addEventListener("viewchange", ({ detail }) => views.push(detail));
      chart.setData(
        "a",
        Array.from({ length: 61 }, (_, value) => ({ time: value * 1000, value })),
      );
    });
    await settled(page);
    return page;
  }

  const viewOf = (page: Page) => page.evaluate(() => chart.view);
  const push = async (page: Page, time: number, value: number | null = 5) => {
    await page.evaluate((point) => chart.push(point), { time, value });
    await settled(page);
  };
  const piecesOf = async (page: Page) =>
    (await outlineOf(page)).filter((top, x, tops) => top >= 0 && (tops[x - 1] ?? -1) < 0).length;
  async function countPaints(page: Page): Promise<() => Promise<number>> {
    const counter = await page.locator("canvas").evaluateHandle((canvas: HTMLCanvasElement) => {
      const context = canvas.getContext("2d")!;
      const clear = context.clearRect.bind(context);
      const seen = { paints: 0 };
      context.clearRect = (...area) => {
        seen.paints++;
        clear(...area);
      };
      return seen;
    });
    return () => counter.evaluate(({ paints }) => paints);
  }

  test("breaks at missing values and silences, shows a lone point, and mends when a late one comes", async () => {
    const page = await openMinute();
    expect(await piecesOf(page)).toBe(1);
    await push(page, 30_000, null);
    await push(page, 32_000, null);
    expect(await piecesOf(page)).toBe(3);
    await push(page, 80_000);
    expect(await piecesOf(page)).toBe(4);
    await push(page, 30_000);
    expect(await piecesOf(page)).toBe(3);
    expect(await viewOf(page)).toMatchObject({ from: 20_000, to: 80_000 });
  });

  test("fits its scale to a lone point that the edge reaches in less than a pixel", async () => {
    const page = await openMinute("window=86400000");
    // A glide lasts longer than the wait before it, and so outlasts the painting that the new point itself causes.
    await frames(page, 45);
    await push(page, 80_000, 1000);
    const glided = await outlineOf(page);
    await page.evaluate(() => chart.setData("a", chart.getData("a")));
    await settled(page);
    expect(glided).toEqual(await outlineOf(page));
  });

  test.each([1, 3])("after scrolling %i series, shows what a fresh painting would", async (count) => {
    const page = await openMinute("min=0 max=100 area");
    await page.evaluate(async (series) => {
      for (let i = 1; i <= 1200; i++) {
        for (let s = 0; s < series; s++) {
          chart.push({
            name: "abc"[s],
            time: 60_000 + i * 20,
            value: i % 400 > 380 ? null : 50 + 40 * Math.sin(i / 30 + s),
          });
        }
        if (i % 20 === 0) await new Promise(requestAnimationFrame);
      }
    }, count);
    await settled(page);
    const scrolled = await outlineOf(page);
    await page.evaluate(() => chart.setData("a", chart.getData("a")));
    await settled(page);
    const differing = (await outlineOf(page)).filter((top, x) => Math.abs(top - scrolled[x]!) > 1);
    expect(differing.length).toBeLessThan(5);
  });

  test("paints once for a burst, and not at all when unchanged, paused or off screen", async () => {
    const page = await openMinute("min=0 max=100");
    await page.emulateMedia({ reducedMotion: "reduce" });
    const paints = await countPaints(page);
    await frames(page, 5);
    expect(await paints()).toBe(0);
    await page.evaluate(() => {
      for (let i = 1; i <= 1000; i++) chart.push({ time: 60_000 + i, value: 1 });
    });
    await settled(page);
    expect(await paints()).toBe(1);

    await page.getByRole("button", { name: "Pause" }).click();
    await push(page, 62_000);
    const whenPaused = await paints();
    await push(page, 63_000);
    expect([await paints(), (await viewOf(page)).to]).toEqual([whenPaused, 61_000]);

    await page.evaluate(() => (chart.style.marginTop = "3000px"));
    await settled(page);
    await page.evaluate(() => (chart.paused = false));
    await push(page, 64_000);
    expect(await paints()).toBe(whenPaused);
    await page.locator("#chart").scrollIntoViewIfNeeded();
    await expect.poll(paints).toBe(whenPaused + 1);
    expect((await viewOf(page)).to).toBe(64_000);
  });

  test("holds a dragged zoom while data flows, and tells the page", async () => {
    const page = await openMinute();
    const { x, y, width } = (await page.locator("canvas").boundingBox())!;
    await page.mouse.move(x + width * 0.25, y + 50);
    await page.mouse.down();
    await page.mouse.move(x + width * 0.5, y + 50);
    await page.mouse.up();
    const [zoomed] = await page.evaluate(() => views);
    expect(zoomed).toMatchObject({
      zoomed: true,
      from: expect.closeTo(14_500, -3.5),
      to: expect.closeTo(29_500, -3.5),
    });
    await expect.poll(() => page.locator(".tooltip .value").textContent()).toMatch(/^2[12]$/);
    await push(page, 200_000);
    expect(await viewOf(page)).toEqual(zoomed);
    await page.getByRole("button", { name: "Reset zoom" }).click();
    expect(await page.evaluate(() => views.at(-1))).toEqual({
      from: 140_000,
      to: 200_000,
      zoomed: false,
      paused: false,
    });
  });

  test("works by keyboard", async () => {
    const page = await openMinute("unit=kg");
    const press = async (...keys: string[]) => {
      for (const key of keys) await page.keyboard.press(key);
      await settled(page);
    };
    await press("Tab", "Enter");
    expect(await piecesOf(page)).toBe(0);
    await press("Space", "Tab", "Tab", "End", "ArrowLeft", "ArrowLeft");
    expect(await page.locator("[aria-live]").textContent()).toMatch(/1970.*; a 58 kg$/);
    await press("Escape", "+", "Shift+ArrowLeft", "0", "Space");
    expect(await page.evaluate(() => views.map((view) => Object.values(view)))).toEqual([
      [15_000, 45_000, true, false],
      [7500, 37_500, true, false],
      [0, 60_000, false, false],
      [0, 60_000, false, true],
    ]);
  });

  test("takes series in and out, each with its own times and looks", async () => {
    const page = await openMinute();
    await page.evaluate(() => {
      for (let i = 1; i < 20; i++) chart.push({ name: `s${i}`, time: 59_000 + i, value: i });
    });
    await settled(page);
    const looks = () => page.locator(".legend .swatch").evaluateAll((all) => all.map((it) => it.innerHTML));
    const before = await looks();
    expect(new Set(before).size).toBe(20);
    await page.evaluate(() => (chart.series = chart.series.slice(1)));
    await expect.poll(looks).toEqual(before.slice(1));
    expect(await page.evaluate(() => [chart.getData("a"), chart.getData("s2")])).toEqual([
      [],
      [{ time: 59_002, value: 2 }],
    ]);
  });

  test("shows all its data or a fixed range, and scrolls through a silence when told the time", async () => {
    const page = await openMinute("window=all");
    await push(page, -1e12);
    expect(await viewOf(page)).toMatchObject({ from: -1e12, to: 60_000 });
    await page.evaluate(() => Object.assign(chart, { window: "10s" }).advanceTo(90_000));
    await settled(page);
    expect([(await viewOf(page)).from, await page.locator(".legend .value").textContent()]).toEqual([80_000, "–"]);
    await page.evaluate(() => chart.setAttribute("time-range", '["1970-01-01T00:00:10Z", 20000]'));
    await push(page, 100_000);
    expect([await viewOf(page), await piecesOf(page)]).toMatchObject([{ from: 10_000, to: 20_000 }, 1]);
  });

  test("follows its size, the pixel ratio and the theme, and keeps its data", async () => {
    const page = await openMinute();
    const session = await page.context().newCDPSession(page);
    const bitmapWidth = () => page.locator("canvas").evaluate((it: HTMLCanvasElement) => it.width);
    await page.evaluate(() => (chart.style.width = "300px"));
    await expect.poll(bitmapWidth).toBe(300);
    await session.send("Emulation.setDeviceMetricsOverride", {
      width: 900,
      height: 700,
      deviceScaleFactor: 2,
      mobile: false,
    });
    await expect.poll(bitmapWidth).toBe(600);
    expect(await piecesOf(page)).toBe(1);
    await page.evaluate(() => {
      document.body.style.setProperty("--hubwire-color-1", "#f00");
      chart.series = [{ name: "a" }];
    });
    await expect.poll(() => piecesOf(page)).toBe(0);
    await page.evaluate(() => document.body.style.setProperty("--hubwire-color-1", "#00f"));
    await expect.poll(() => piecesOf(page)).toBe(1);
  });

  test("stays bounded, and survives odd points", async () => {
    const page = await openMinute("capacity=500");
    await page.evaluate(() => {
      for (let i = 0; i < 50_000; i++) chart.push({ name: i % 2 ? "a" : `s${i}`, time: 60_000 + i, value: i });
      for (const value of [1.7e308, -1.7e308, Number.NaN, "7"])
        chart.push({ time: 110_000 + Math.random(), value } as never);
      chart.push([
        { time: 1e300, value: 1 },
        { time: "soon", value: 1 },
      ]);
    });
    await settled(page);
    expect(await page.evaluate(() => [chart.series.length, chart.getData("a").length <= 500])).toEqual([64, true]);
    expect((await viewOf(page)).to).toBeLessThan(110_001);
    await page.evaluate(() => chart.setData("a", [{ time: 100_000, value: 1e5 }]));
    await page.evaluate(() => (chart.series = chart.series.slice(0, 1)));
    await expect.poll(() => piecesOf(page)).toBe(1);
    await expect(page.evaluate(() => Object.assign(chart, { window: "soon" }))).rejects.toThrow(
      /window must be .*"30s"/,
    );
  });
});
