import { createServer } from "hubwire/server";
import type { Page } from "playwright-core";
import { expect, onTestFinished } from "vitest";
import { bundle, serveSite, useChromium } from "../../support/browser.js";
import { findProgram } from "../../support/programs.js";

export const chromiumPath = findProgram("chromium");

const POLICY = "default-src 'none'; script-src 'self'; style-src 'self'; require-trusted-types-for 'script'";

/** Returns the way to open some markup under a strict policy. Any error or violation fails the test. */
export function useCharts() {
  const open = useChromium(chromiumPath);
  return async (markup: string, beforeUpgrade?: () => void): Promise<Page> => {
    const { code } = await bundle('import "hubwire/charts";');
    const url = await serveSite(createServer(), { "/charts.js": code });
    const { page, uncaught } = await open("about:blank");
    page.on("console", (message) => message.type() === "error" && uncaught.push(new Error(message.text())));
    onTestFinished(() => expect(uncaught).toEqual([]));
    const head = '<!doctype html><html lang="en"><meta name="color-scheme" content="light dark"><title>Charts</title>';
    const body = `${head}<main><h1>Charts</h1>${markup}</main>`;
    const headers = { "content-type": "text/html; charset=utf-8", "content-security-policy": POLICY };
    await page.route(`${url}/`, (route) => route.fulfill({ body, headers }));
    await page.goto(url);
    if (beforeUpgrade) await page.evaluate(beforeUpgrade);
    await page.evaluate('import("/charts.js").then(() => {})');
    return page;
  };
}

export const frames = (page: Page, count: number) =>
  page.evaluate(async (left) => {
    while (left-- > 0) await new Promise(requestAnimationFrame);
  }, count);

/** Resolves once no element asks for another frame. */
export const settled = (page: Page) =>
  page.evaluate(async () => {
    const request = requestAnimationFrame;
    let quiet = 0;
    globalThis.requestAnimationFrame = (callback) => {
      quiet = 0;
      return request(callback);
    };
    while (quiet++ < 4) await new Promise(request);
    globalThis.requestAnimationFrame = request;
  });

/** For each column of the canvas, the top of what is painted in pure blue, or -1. */
export const outlineOf = (page: Page) =>
  page.locator("canvas").evaluate((canvas: HTMLCanvasElement) => {
    const { data, width } = canvas.getContext("2d")!.getImageData(0, 0, canvas.width, canvas.height);
    const tops: number[] = Array(width).fill(-1);
    for (let at = data.length - 4; at >= 0; at -= 4) {
      if (data[at + 2]! - data[at]! > 200 && data[at + 3]! > 90) tops[(at / 4) % width] = Math.floor(at / 4 / width);
    }
    return tops;
  });
