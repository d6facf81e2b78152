import { exec } from "node:child_process";
import { appendFileSync, writeFileSync } from "node:fs";
import { promisify } from "node:util";
import { HubConnectionBuilder, LogLevel, Subject } from "@microsoft/signalr";
import { describe, expect, onTestFinished, test } from "vitest";
import { range } from "../../support/async.js";
import { useChromium } from "../../support/browser.js";
import { runDashboard, scratch } from "../../support/command.js";
import { serveDashboard } from "../../support/dashboard.js";
import { findProgram } from "../../support/programs.js";
import { chartOf, chromium, panelOf, statusOf, titlesOf, valuesOf, viewOf } from "./page.js";

const hasCurl = findProgram("curl") && process.platform !== "win32";

describe.skipIf(!chromium)("the page shows", () => {
  const open = useChromium(chromium);

  test("this machine, moving, with no error and nothing from another host", async () => {
    const { url } = await runDashboard([]).listening();
    const { page, uncaught } = await open("about:blank");
    const problems: string[] = [];
    page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
    page.on("request", (request) => request.url().startsWith(url) || problems.push(request.url()));
    await page.goto(url);

    const gauge = page.getByRole("meter", { name: "Memory" });
    await expect.poll(() => gauge.getAttribute("aria-valuetext")).toMatch(/^[\d.]+%, /);
    const canvas = chartOf(page, "CPU").locator("canvas");
    const picture = () => canvas.evaluate((it: HTMLCanvasElement) => it.toDataURL());
    const [before, { length }] = [await picture(), await valuesOf(page, "CPU")];
    await expect.poll(async () => (await valuesOf(page, "CPU")).length).toBeGreaterThan(length + 1);
    await expect.poll(async () => (await picture()) === before).toBe(false);
    expect([await statusOf(page), ...problems, ...uncaught]).toEqual(["Live"]);
  });

  test("a pipe, and the line that it could not read", async () => {
    const { url, stdin } = await runDashboard(["-"]).listening();
    const { page } = await open(url);
    stdin.write("queue=3\n");
    await expect.poll(() => valuesOf(page, "queue")).toEqual([3]);
    stdin.write("what?\nqueue=5\n");
    await expect.poll(() => panelOf(page, "queue").locator(".latest").textContent()).toBe("5");
    await page.getByText("1 line skipped").click();
    expect(await page.getByText(/^Line 2: /).isVisible()).toBe(true);
  });

  test("a file whole, and a window of it by the file's own clock", async () => {
    const file = scratch()("river.csv");
    writeFileSync(
      file,
      `day,level\n${range(20)
        .map((at) => `1999-03-${at + 10},${at}\n`)
        .join("")}`,
    );
    const { page } = await open((await runDashboard([file]).listening()).url);
    await expect.poll(() => valuesOf(page, "level")).toEqual(range(20));
    expect(await viewOf(page, "level")).toMatchObject({ from: Date.UTC(1999, 2, 10), to: Date.UTC(1999, 2, 29) });
    await page.getByLabel("Time window").selectOption("7d");
    await expect.poll(() => valuesOf(page, "level")).toEqual(range(20).slice(12));
  });

  test("a followed file, in a window that suits its pace", async () => {
    const file = scratch()("river.csv");
    writeFileSync(file, "day,level\n1999-03-10,1\n1999-03-11,2\n1999-03-12,3\n");
    const { page } = await open((await runDashboard([file, "--follow"]).listening()).url);
    await expect.poll(() => valuesOf(page, "level")).toEqual([1, 2, 3]);
    appendFileSync(file, "1999-03-13,4\n");
    await expect.poll(() => valuesOf(page, "level")).toEqual([1, 2, 3, 4]);
    await expect.poll(async () => (await viewOf(page, "level")).from).toBe(Date.UTC(1999, 2, 10));
  });

  test("a replayed file, as its points come due", async () => {
    const file = scratch()("river.csv");
    writeFileSync(
      file,
      `time,level\n${range(3000)
        .map((at) => `${1_600_000_000 + at},${at}\n`)
        .join("")}`,
    );
    const { page } = await open(`${(await runDashboard([file, "--replay", "10"]).listening()).url}?window=all`);
    await expect.poll(() => valuesOf(page, "level")).toContain(1);
    const { length } = await valuesOf(page, "level");
    await expect.poll(async () => (await valuesOf(page, "level")).slice(0, length + 5)).toEqual(range(length + 5));
  });

  test.skipIf(!hasCurl).each([
    ["open to this machine", [], ""],
    ["guarded by tokens", ["--token", "look", "--write-token", "send"], "?token=look"],
  ])("what its own curl line posts, when %s", async (_, flags, query) => {
    const { page } = await open((await runDashboard(["--no-machine", ...flags]).listening()).url + query);
    await page.getByRole("heading", { name: "Waiting for the first number" }).waitFor();
    const env = { ...process.env, TOKEN: "send", no_proxy: "127.0.0.1" };
    await promisify(exec)((await page.locator("#command").textContent())!, { env });
    await expect.poll(() => valuesOf(page, "temperature")).toEqual([21.5]);
    expect(await page.getByText("Waiting for the first number").isVisible()).toBe(false);
  });

  test("an application's points and export under its prefix", async () => {
    const { dashboard, port } = await serveDashboard({ path: "/admin/charts" });
    const { page } = await open(`http://127.0.0.1:${port}/admin/charts`);
    await page.getByText("dashboard.write()").waitFor();
    dashboard.write({ name: "orders", value: 7, time: 0 });
    await expect.poll(() => valuesOf(page, "orders")).toEqual([7]);
    const link = await page.getByLabel("Export orders as CSV").evaluate((it: HTMLAnchorElement) => it.href);
    expect(await (await fetch(link)).text()).toContain("1970-01-01T00:00:00.000Z,orders,7");
  });

  test("a device that uploads through the hub, goes silent and comes back", async () => {
    const config = {
      deviceTypes: { pump: { silenceMs: 1000, series: { flow: { thresholds: { alarmAbove: 9 } } } } },
    };
    const { url } = await serveDashboard({ authorizeWrite: "local", config });
    const { page } = await open(url);
    const device = new HubConnectionBuilder().withUrl(`${url}ingest`).configureLogging(LogLevel.None).build();
    await device.start();
    await device.invoke("register", { id: "p1", type: "pump", name: "Cellar" });
    const points = new Subject();
    await device.send("upload", points);
    let value: number | undefined = 5;
    const timer = setInterval(() => value && points.next({ name: "flow", value }), 100);
    onTestFinished(() => {
      clearInterval(timer);
      return device.stop();
    });
    const tile = () => panelOf(page, "Devices").getByRole("listitem").textContent();

    await expect.poll(tile).toBe("Cellarpump\nflow 5OK");
    await expect.poll(async () => (await valuesOf(page, "flow")).length).toBeGreaterThan(4);
    value = undefined;
    await expect.poll(tile).toMatch(/Last heard .*No data$/);
    value = 10;
    await expect.poll(tile).toMatch(/flow is above 9Alarm$/);
    await expect.poll(async () => (await valuesOf(page, "flow")).join()).toContain("5,,10");
    expect(await titlesOf(page)).toEqual(["Devices", "flow"]);
    expect(await page.title()).toMatch(/^1 alarm/);
  });
});
