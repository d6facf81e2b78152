import { spawnSync } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import type { BrowserContextOptions, Page } from "playwright-core";
import { beforeAll, describe, expect, test } from "vitest";
import { range } from "../../support/async.js";
import { useChromium } from "../../support/browser.js";
import { findProgram } from "../../support/programs.js";
import { startProxy } from "../../support/proxy.js";
import { accessibilityFaults, errorsOf, folderOf, prepareExample, startExample } from "./example.js";

const chromiumPath = findProgram("chromium");
const ALL_STEPS = range(20).map((index) => `Rendered page ${index + 1}`);
const PATIENT = { timeout: 60_000 };

/** From inside the page, so that a download or a job cannot end before a slow machine has clicked. */
function clickOnFirstRows(page: Page, list: string, button: string) {
  return page.evaluate(
    ([list, button]) => {
      new MutationObserver((_, observer) => {
        observer.disconnect();
        document.getElementById(button)!.click();
      }).observe(document.getElementById(list)!, { childList: true });
    },
    [list, button] as const,
  );
}

beforeAll(() => prepareExample("streams"), 120_000);

test("the example's JavaScript checks strictly", PATIENT, () => {
  const tsc = spawnSync("npm run --silent typecheck", { cwd: folderOf("streams"), shell: true, encoding: "utf8" });
  expect({ status: tsc.status, output: tsc.stdout + tsc.stderr }).toEqual({ status: 0, output: "" });
});

describe.skipIf(!chromiumPath)("the streams example in Chromium", { timeout: 120_000 }, () => {
  const open = useChromium(chromiumPath);

  async function openPage(options?: BrowserContextOptions) {
    const example = await startExample("streams");
    const proxy = await startProxy(example.port);
    const { page } = await open("about:blank", options);
    const errors = errorsOf(page);
    await page.goto(`http://127.0.0.1:${proxy.port}`);
    const shows = (id: string, text: string) =>
      expect.poll(() => page.locator(id).textContent(), PATIENT).toContain(text);
    await shows("#status", "Connected");
    return {
      example,
      proxy,
      page,
      errors,
      shows,
      press: (name: string) => page.locator("button", { hasText: name }).click(),
      prints: (text: string | RegExp) => expect.poll(() => example.output.stdout, PATIENT).toMatch(text),
      steps: () => page.locator("#steps li").allTextContents(),
      upload: (name: string, buffer: Buffer) => page.setInputFiles("#file", { name, mimeType: "text/plain", buffer }),
    };
  }

  test("a download shows its first rows early, stops on the server when cancelled, and can run to its end", async () => {
    const { page, errors, shows, press, prints, example } = await openPage();
    await clickOnFirstRows(page, "orders", "download");
    await press("Get 5,000");
    await shows("#download-note", "Cancelled.");
    await prints(/Read \d+ of 5000/);
    const read = Number(/Read (\d+)/.exec(example.output.stdout)![1]);
    const shown = await page.locator("#orders tr").count();
    expect(shown).toBeGreaterThan(0);
    expect(shown).toBeLessThanOrEqual(read);
    expect(read).toBeLessThan(5000);

    await press("Get 5,000");
    await shows("#download-note", "Done. 5,000 of 5,000");
    const ids = await page.$$eval("#orders td:first-child", (cells) => cells.map((cell) => Number(cell.textContent)));
    expect(ids).toEqual(range(5000).map((index) => index + 1));
    expect(errors).toEqual([]);
    expect((await example.stop()).stderr).toBe("");
  });

  test("an upload arrives whole, and one that is cut says so and can be sent again", async () => {
    const { proxy, errors, shows, upload } = await openPage();
    const bytes = randomBytes(1_000_001);
    proxy.stall();
    await upload("<b>data</b>", bytes);
    await shows("#upload-note", "Uploading");
    proxy.cut();
    await shows("#upload-note", "was not uploaded. The connection was lost.");
    await shows("#status", "Connected");

    await upload("<b>data</b>", bytes);
    const sha256 = createHash("sha256").update(bytes).digest("hex");
    await shows("#upload-note", `<b>data</b>: 1,000,001 bytes, SHA-256 ${sha256}`);
    await upload("empty", Buffer.alloc(0));
    await shows("#upload-note", "empty: 0 bytes");
    expect(errors).toEqual([]);
  });

  test("a job's steps each arrive once after the page drops its connection, and again after a reload", async () => {
    const { page, errors, shows, press, prints, steps } = await openPage();
    await clickOnFirstRows(page, "steps", "drop");
    await press("Start a job");
    await shows("#status", "Offline");
    await prints("Finished job");
    expect((await steps()).length).toBeLessThan(ALL_STEPS.length);
    await press("Reconnect");
    await shows("#job-note", "Finished");
    expect(await steps()).toEqual(ALL_STEPS);

    await page.reload();
    await shows("#job-note", "Finished");
    expect(await steps()).toEqual(ALL_STEPS);
    expect(errors).toEqual([]);
  });

  test("a job survives a cut network, and one that a restart has lost says so", async () => {
    const { example, proxy, errors, shows, press, prints, steps } = await openPage();
    await press("Start a job");
    await shows("#steps", "page 1");
    proxy.refuse(true);
    proxy.cut();
    await shows("#status", "Reconnecting");
    await prints("Finished job");
    expect((await steps()).length).toBeLessThan(ALL_STEPS.length);
    proxy.refuse(false);
    await shows("#job-note", "Finished");
    expect(await steps()).toEqual(ALL_STEPS);

    await press("Start a job");
    await shows("#job-note", "Running");
    expect((await example.stop()).stderr).toBe("");
    proxy.redirect((await startExample("streams")).port);
    await shows("#job-note", "The server no longer has this job.");
    // Chromium itself logs each request that the network refuses.
    expect(errors.filter((error) => !error.includes("net::ERR_"))).toEqual([]);
  });

  test.each([
    { colorScheme: "light", viewport: { width: 1100, height: 700 } },
    { colorScheme: "dark", viewport: { width: 360, height: 740 } },
  ] as const)("a $colorScheme page is accessible and fits its window, online and offline", async (options) => {
    const { page, shows, press } = await openPage(options);
    expect(await accessibilityFaults(page)).toEqual([]);
    await press("Start a job");
    await shows("#steps", "page 1");
    await clickOnFirstRows(page, "orders", "drop");
    await press("Get 5,000");
    await shows("#download-note", "The connection was lost.");
    expect(await accessibilityFaults(page)).toEqual([]);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(options.viewport.width);
  });
});
