import { gzipSync } from "node:zlib";
import axe from "axe-core";
import type { Bars, Figure, Gauge, LineChart, Tiles } from "hubwire/charts";
import { describe, expect, test } from "vitest";
import { bundle } from "../../support/browser.js";
import { chromiumPath, frames, settled, useCharts } from "./page.js";

// An element with an id is a global of the page.
declare const chart: LineChart;
declare const gauge: Gauge;
declare const figure: Figure;
declare const bars: Bars;
declare const tiles: Tiles;

const SHARED = `unit=% thresholds='[{"value":70},{"value":90,"level":"alarm"}]'`;
const ALL = Object.entries({ chart: "line-chart", gauge: "gauge", figure: "figure", bars: "bars", tiles: "tiles" })
  .map(([id, tag]) => `<hubwire-${tag} id=${id} label="The ${id}" ${SHARED}></hubwire-${tag}>`)
  .join("");

test("the module loads where there is no DOM", async () => {
  expect(Object.keys(await import("hubwire/charts")).sort()).toEqual(["Bars", "Figure", "Gauge", "LineChart", "Tiles"]);
});

test("the bundle is small, and has nothing but charts", async () => {
  const { code, files } = await bundle('import "hubwire/charts";', { minify: true });
  expect(gzipSync(code).length).toBeLessThan(25_000);
  expect(files.filter((path) => !/^src\/(charts|display)\//.test(path))).toEqual([]);
});

describe.skipIf(!chromiumPath)("the elements", () => {
  const open = useCharts();
  const openTall = async (beforeUpgrade?: () => void) => {
    const page = await open(ALL, beforeUpgrade);
    await page.setViewportSize({ width: 800, height: 1200 });
    return page;
  };

  test("take properties and sources that were set before the upgrade", async () => {
    const page = await openTall(() => {
      for (const element of [chart, gauge, figure, bars, tiles]) {
        element.unit = "kg";
        element.source = (async function* () {
          yield { name: "a", value: 10 };
          yield [{ name: "a", value: 95 }];
        })();
      }
      bars.items = [{ name: "a", label: "First" }];
      chart.series = [{ name: "a", label: "First" }];
    });
    await expect.poll(() => page.locator(".value").allTextContents()).toEqual(Array(5).fill("95 kg"));
    expect(await page.getByText("First").count()).toBe(2);
    expect(await page.getByText("Alarm", { exact: true }).count()).toBe(4);
  });

  test("release a source that is replaced or removed, but not one that is moved, and report a failure", async () => {
    const page = await openTall();
    const log = await page.evaluate(async () => {
      const log: string[] = [];
      const element = gauge;
      const source = (name: string): AsyncIterable<number> => ({
        [Symbol.asyncIterator]: () => ({
          // Always ready, as the page must get its turns even so.
          next: async () => ({ value: 1 }),
          return: async () => ({ done: true, value: log.push(`released ${name}`) }),
        }),
      });
      element.source = source("first");
      element.source = source("second");
      document.body.append(element);
      await new Promise(requestAnimationFrame);
      log.push("moved");
      element.remove();
      await new Promise(requestAnimationFrame);
      figure.source = { [Symbol.asyncIterator]: () => ({ next: () => Promise.reject("lost") }) };
      await new Promise((resolve) =>
        figure.addEventListener("sourceerror", ({ detail }) => resolve(log.push(`${detail}`))),
      );
      return log;
    });
    expect(log).toEqual(["released first", "moved", "released second", "lost"]);
  });

  test.each(["light", "dark"] as const)(
    "keep text as text, and give axe no fault in a %s page",
    async (colorScheme) => {
      const page = await openTall();
      await page.emulateMedia({ colorScheme });
      await page.evaluate((dark) => {
        // Axe takes a page that names no background for white.
        document.documentElement.style.background = dark ? "#121212" : "#fff";
        const points = [10, 75, 95, null].map((value) => ({ name: `<img src=${value}>`, time: 0, value }));
        for (const element of [chart, gauge, figure, bars, tiles]) element.push(points);
      }, colorScheme === "dark");
      await page.getByRole("application", { name: "The chart" }).press("End");
      await settled(page);
      expect(await page.getByText("<img src=75>", { exact: true }).count()).toBe(4);
      await page.evaluate(axe.source);
      // Axe would fetch style sheets, which the policy refuses.
      expect(await page.evaluate("axe.run({ preload: false }).then((result) => result.violations)")).toEqual([]);
    },
  );

  test("the needle swings to its value, or jumps under reduced motion, and stays when there is none", async () => {
    const page = await openTall();
    await settled(page);
    const turn = (value: number | null) =>
      page.evaluate(async (it) => {
        gauge.value = it;
        await new Promise(requestAnimationFrame);
        return gauge.shadowRoot!.querySelector(".needle")!.getAttribute("transform");
      }, value);
    expect(await turn(75)).not.toBe("rotate(60.00)");
    await expect.poll(() => turn(75)).toBe("rotate(60.00)");
    expect(await page.getByRole("meter", { name: "The gauge" }).getAttribute("aria-valuetext")).toBe("75%, Warning");
    await page.emulateMedia({ reducedMotion: "reduce" });
    await frames(page, 1);
    expect([await turn(50), await turn(null)]).toEqual(["rotate(0.00)", "rotate(0.00)"]);
    expect(await page.locator("#gauge .state").textContent()).toBe("No data");
  });

  test("bars start at zero, a sparkline breaks, and a tile recovers", async () => {
    const page = await openTall();
    await page.evaluate(() => {
      Object.assign(bars, {
        min: -100,
        max: 100,
        items: [
          { name: "a", value: 50 },
          { name: "b", value: -20 },
        ],
      });
      figure.setData([1, 2, null, 3, 4].map((value, i) => ({ time: i * 1000, value })));
      tiles.push({ name: "pump", label: "Pump", value: null });
    });
    await settled(page);
    const places = await page.locator(".bar").evaluateAll((all) => all.map(({ style }) => [style.left, style.width]));
    expect(places).toEqual([
      ["50%", "25%"],
      ["40%", "10%"],
    ]);
    expect((await page.locator(".line").getAttribute("d"))!.match(/M/g)).toHaveLength(2);
    expect(await page.locator("#tiles li").textContent()).toBe("Pump–No data");
    await page.evaluate(() => tiles.push({ name: "pump", value: 3 }));
    await expect.poll(() => page.locator("#tiles li").textContent()).toBe("Pump3%OK");
    await page.evaluate(() => tiles.push({ name: "pump", status: "alarm" }));
    await expect.poll(() => page.locator("#tiles li").textContent()).toBe("Pump3%Alarm");
    await page.evaluate(() => tiles.push({ name: "pump", status: undefined, value: 4 }));
    await expect.poll(() => page.locator("#tiles li").textContent()).toBe("Pump4%OK");
  });
});
