import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { describe, expect, onTestFinished, test } from "vitest";
import { useChromium } from "../../support/browser.js";
import { findProgram } from "../../support/programs.js";

const chromiumPath = findProgram("chromium");

/** Runs the example's command, less the set-up: `npm test` has done that, and other suites are using the build. */
async function startExample() {
  const { scripts } = JSON.parse(readFileSync("package.json", "utf8"));
  const [, entry] = /^node scripts\/setup\.js && node (\S+)$/.exec(scripts["example:stock-ticker"])!;
  const child = spawn(process.execPath, [entry], { env: { ...process.env, PORT: "0" } });
  let stderr = "";
  child.stderr.on("data", (chunk) => (stderr += chunk));
  const ended = once(child, "close").then(([code]) => ({ code, stderr }));
  const stop = (signal: NodeJS.Signals) => {
    child.kill(signal);
    return ended;
  };
  onTestFinished(async () => void (await stop("SIGKILL")));

  const printed: string[] = [];
  for await (const line of createInterface(child.stdout)) {
    if (printed.push(line.split(" ").at(-1)!) < 2) continue;
    child.stdout.resume();
    return { url: printed[0], key: printed[1], stop };
  }
  throw new Error((await ended).stderr);
}

test("the stock ticker compiles strictly against the built package", { timeout: 120_000 }, () => {
  const tsc = spawnSync(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "examples/stock-ticker"], {
    encoding: "utf8",
  });
  expect({ status: tsc.status, output: tsc.stdout + tsc.stderr }).toEqual({ status: 0, output: "" });
});

describe.skipIf(!chromiumPath)("the stock ticker in Chromium", () => {
  const open = useChromium(chromiumPath);

  test("a visitor follows prices, and halts trading once they have the key", { timeout: 120_000 }, async () => {
    const { url, key, stop } = await startExample();
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
    const { page, uncaught } = await open(url);
    const status = () => page.locator("#status").textContent();
    const message = () => page.locator("#message").textContent();
    const row = (symbol: string) => page.getByRole("listitem").filter({ hasText: symbol });
    const expectMovement = async (read: () => Promise<unknown>) => {
      const before = await read();
      await expect.poll(read).not.toEqual(before);
    };
    const expectPriceToMove = async (symbol: string) => {
      const price = () => row(symbol).locator(".price").textContent();
      await expect.poll(price).toMatch(/^\$\d/);
      await expectMovement(price);
    };
    const signIn = async (text: string) => {
      await page.getByLabel("Admin key").fill(text);
      await page.keyboard.press("Enter");
    };

    await expect.poll(status).toBe("Live");
    expect(await page.getByText("prices are simulated").isVisible()).toBe(true);
    await expectPriceToMove("FERN");
    await expectMovement(() => row("FERN").locator(".bar").boundingBox());

    expect(await row("ZEPH").textContent()).toContain("Not followed");
    await row("ZEPH").getByRole("checkbox").press("Space");
    await expectPriceToMove("ZEPH");
    await row("FERN").getByRole("checkbox").press("Space");
    await expect.poll(() => row("FERN").textContent()).toContain("Not followed");

    await page.getByRole("button", { name: "Halt trading" }).press("Enter");
    await expect.poll(message).toContain("Refused");
    await signIn("wrong kéy ✗");
    await expect.poll(message).toContain("That key is not");
    await signIn(key);
    await expect.poll(message).toContain("Signed in");
    // Signing in has moved the focus to the button.
    await page.keyboard.press("Enter");
    await expect.poll(status).toBe("Halted");
    await page.getByRole("button", { name: "Resume trading" }).press("Enter");

    // Signing in made a new connection, which has the same groups and a stream of its own.
    await expectPriceToMove("ZEPH");
    await expectMovement(() => page.locator("#trades").textContent());
    expect(await row("FERN").textContent()).toContain("Not followed");

    const loaded = await page.evaluate(() => performance.getEntriesByType("resource").map(({ name }) => name));
    expect(new Set(loaded.map((name) => new URL(name).origin))).toEqual(new Set([url]));
    expect(await stop("SIGTERM")).toEqual({ code: 0, stderr: "" });
    await expect.poll(status).toBe("Reconnecting");
    expect(uncaught).toEqual([]);
  });
});
