// Reading the dashboard's page as its viewer does.
import type { LineChart } from "hubwire/charts";
import type { Config, Dashboard } from "hubwire/dashboard";
import type { Page } from "playwright-core";
import { findProgram } from "../../support/programs.js";

export const chromium = findProgram("chromium");

export const panelOf = (page: Page, name: string) =>
  page.getByRole("article").filter({ has: page.getByRole("heading", { name, exact: true }) });
export const chartOf = (page: Page, title: string) => panelOf(page, title).locator("hubwire-line-chart");
export const titlesOf = (page: Page) => page.locator("article h3").allTextContents();
export const statusOf = (page: Page) => page.getByRole("status").textContent();
export const viewOf = (page: Page, title: string) => chartOf(page, title).evaluate((chart: LineChart) => chart.view);

/** The values of a chart's first line, with a null for each break. */
export const valuesOf = (page: Page, title: string) =>
  chartOf(page, title).evaluate((chart: LineChart) => chart.getData(chart.series[0]!.name).map(({ value }) => value));

export const START = Date.UTC(2020, 0, 1);

/** Stores values a second apart, in one flush. */
export function writeSeconds(dashboard: Dashboard, name: string, values: readonly number[], firstSecond = 0) {
  for (const [at, value] of values.entries()) dashboard.write({ name, value, time: START + 1000 * (firstSecond + at) });
  return dashboard.stored();
}

export const PLANT: Config = {
  title: "Plant",
  panels: [
    { type: "status" },
    { title: "Dial", type: "gauge", series: ["pressure"], unit: "bar", max: 6, thresholds: { alarmAbove: 5 } },
    { title: "Figure", type: "figure", series: ["pressure"], unit: "bar" },
    { title: "Lines", series: ["heat"] },
    { title: "Bars", type: "bars", series: ["heat"] },
    { title: "Limits", type: "status", series: ["heat"], thresholds: { warnAbove: 85 } },
    { title: "Traffic", type: "area", series: ["sent"], unit: "B/s", rate: true },
  ],
  deviceTypes: {
    boiler: {
      devices: ["boiler-*"],
      silenceMs: 600_000,
      series: { heat: { unit: "°C", thresholds: { warnAbove: 80, alarmAbove: 90 } } },
    },
  },
};

/** Gives each panel of `PLANT` something to show, and has a device in each status. */
export async function fillPlant(dashboard: Dashboard): Promise<void> {
  await dashboard.register({ id: "boiler-4" });
  for (const [at, value] of [60, 85, 95].entries()) {
    dashboard.write({ name: "heat", value, time: START, device: `boiler-${at + 1}` });
  }
  await writeSeconds(dashboard, "pressure", [4, 5]);
  await writeSeconds(dashboard, "sent", [0, 1000, 3500]);
}
