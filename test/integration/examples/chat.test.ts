import { execFile } from "node:child_process";
import { lstatSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import type { BrowserContextOptions, Page } from "playwright-core";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { useChromium } from "../../support/browser.js";
import { findProgram } from "../../support/programs.js";
import { accessibilityFaults, errorsOf, folderOf, prepareExample, startExample } from "./example.js";

const chromium = findProgram("chromium");
let built: { stdout: string; stderr: string };

beforeAll(async () => {
  await prepareExample("chat");
  const env = { ...process.env, NODE_ENV: undefined, NO_COLOR: "1" };
  built = await promisify(execFile)("npm run build --silent", { cwd: folderOf("chat"), env, shell: true });
}, 600_000);

function dataFolder() {
  const folder = mkdtempSync(join(tmpdir(), "hubwire-chat-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

const serve = (CHAT_DATA = dataFolder(), port = 0) =>
  startExample("chat", { CHAT_DATA, PORT: String(port) }, "npm run serve --silent");

test("the production build takes the packed package with no warning", () => {
  expect(built.stdout).toContain("Application bundle generation complete");
  expect(built.stdout).not.toMatch(/warn/i);
  expect(built.stderr).toBe("");
  expect(lstatSync(join(folderOf("chat"), "node_modules/hubwire")).isSymbolicLink()).toBe(false);
});

test("the hubs refuse a caller with no token, or with one from another installation", async () => {
  const [{ url }, other] = await Promise.all([serve(), serve()]);
  const tokenFrom = async (at: string) =>
    (await (await fetch(`${at}/sign-in?name=ann`, { method: "POST" })).json()).token;
  const negotiate = async (hub: string, token = "") =>
    (await fetch(`${url}/${hub}/negotiate?negotiateVersion=1&access_token=${token}`, { method: "POST" })).status;

  for (const hub of ["chat", "mentions"]) {
    expect(await negotiate(hub)).toBe(401);
    expect(await negotiate(hub, await tokenFrom(other.url))).toBe(401);
    expect(await negotiate(hub, await tokenFrom(url))).toBe(200);
  }
});

describe.skipIf(!chromium)("in Chromium", { timeout: 90_000 }, () => {
  const open = useChromium(chromium);

  async function openPage(url: string, options?: BrowserContextOptions) {
    const { page } = await open("about:blank", options);
    const errors = errorsOf(page);
    await page.goto(url);
    const texts = (selector: string) => () => page.locator(selector).allTextContents();
    const shows = (selector: string, ...expected: string[]) =>
      expect.poll(async () => (await texts(selector)()).map((it) => it.trim()), { timeout: 30_000 }).toEqual(expected);
    const press = (name: string | RegExp) => page.getByRole("button", { name }).click();
    async function signIn(name: string) {
      await page.getByLabel("Your name").fill(name);
      await press("Sign in");
    }
    async function say(text: string) {
      await box(page).fill(text);
      await press("Send");
      await expect.poll(() => box(page).inputValue()).toBe("");
    }
    return { page, errors, shows, press, signIn, say };
  }

  async function enter(url: string, name: string, options?: BrowserContextOptions) {
    const tab = await openPage(url, options);
    await tab.signIn(name);
    await tab.shows(".status", "Connected");
    return tab;
  }

  const box = (page: Page) => page.getByRole("textbox", { name: "Message" });
  const [MESSAGES, PEOPLE] = ["chat-log li p", "aside li"];
  // The browser itself reports each request that fails.
  const apartFromNetwork = (errors: string[]) =>
    errors.filter((it) => !/^(Failed to load resource|WebSocket connection to)/.test(it));

  test("people meet in rooms, see each other type, and find the history after a reload", async () => {
    const server = await serve();
    const [ann, bob] = [await enter(server.url, "Ann"), await enter(server.url, "bob")];
    await ann.shows(PEOPLE, "ann", "bob");
    await ann.shows("chat-log .empty", "No messages in #general yet.");

    // The notice fades, so Bob goes on typing until it has been seen.
    const typeAndLook = () =>
      box(bob.page)
        .press("a")
        .then(() => ann.page.locator(".typing").textContent());
    await expect.poll(typeAndLook, { timeout: 30_000, interval: 200 }).toBe("bob is typing…");
    await bob.shows(".typing", "");
    await ann.shows(".typing", "");
    const markup = "<img src=x> <b>Hello</b>";
    await bob.say(markup);
    await ann.shows(MESSAGES, markup);

    await bob.press("# random");
    await ann.shows(PEOPLE, "ann");
    await bob.shows(PEOPLE, "bob");
    await bob.say("Elsewhere");
    await ann.say("Still here");
    await ann.shows(MESSAGES, markup, "Still here");
    await bob.shows(MESSAGES, "Elsewhere");

    await bob.page.reload();
    await bob.shows(MESSAGES, "Elsewhere");
    await bob.press("# general");
    await bob.shows(MESSAGES, markup, "Still here");
    await ann.shows(PEOPLE, "ann", "bob");

    await bob.press("Sign out");
    await ann.shows(PEOPLE, "ann");
    await bob.signIn("cy");
    await ann.shows(PEOPLE, "ann", "cy");
    await bob.say("New name");
    await bob.shows("chat-log li b", "bob", "ann", "cy");
    await bob.page.close();
    await ann.shows(PEOPLE, "ann");

    expect(await ann.page.evaluate("typeof Zone")).toBe("undefined");
    expect([...ann.errors, ...bob.errors]).toEqual([]);
    expect((await server.stop()).stderr).toBe("");
  });

  test("the unread count follows across two tabs, and survives a restart", async () => {
    const data = dataFolder();
    const server = await serve(data);
    const [left, right] = [await enter(server.url, "ann"), await enter(server.url, "ann")];
    const bob = await enter(server.url, "bob");
    const bothCount = (...count: string[]) => Promise.all([left, right].map((tab) => tab.shows(".badge", ...count)));

    await bob.press("# support");
    const said = ["@ann one", "Two, @Ann and @ann", "@bob, write to me@ann.example", "@ann three"];
    for (const text of said) await bob.say(text);
    await bothCount("3");
    await bob.shows(".badge");

    await left.press("Mentions, 3 unread");
    await left.press(/@ann one/);
    await left.shows(MESSAGES, ...said);
    await bothCount("2");

    await server.stop("SIGKILL");
    await left.shows(".status", "Reconnecting…");
    await box(left.page).fill("Sent while it was down");
    await left.press("Send");
    await serve(data, server.port);
    for (const tab of [left, right, bob]) await tab.shows(".status", "Connected");
    await right.page.reload();
    await bothCount("2");
    await left.shows(PEOPLE, "ann", "bob");

    await bob.shows(MESSAGES, ...said, "Sent while it was down");

    await bob.say("@ann four");
    await bothCount("3");
    await left.shows(MESSAGES, ...said, "Sent while it was down", "@ann four");
    await right.press("Mentions, 3 unread");
    await right.shows("#mentions .unread span", "@ann four", said[3], said[1]);
    await right.press("Mark all read");
    await bothCount();
    await left.shows("#mentions .unread");
    expect(apartFromNetwork([left, right, bob].flatMap((tab) => tab.errors))).toEqual([]);
  });

  test("a bad name, a server that is down and a token that is no longer good are each explained", async () => {
    const server = await serve();
    const tab = await openPage(server.url);
    await tab.signIn("no spaces");
    await tab.shows(".error", "Use 2 to 20 letters, digits or underscores.");
    await tab.signIn("ann");
    await tab.shows(".status", "Connected");

    await server.stop();
    await tab.shows(".status", "Reconnecting…");
    await box(tab.page).fill("Must not be sent in the next person's name");
    await tab.press("Send");
    const afresh = await serve(dataFolder(), server.port);
    await tab.shows(".error", "Your session has ended. Sign in again.");
    await tab.signIn("bob");
    await tab.say("Back");
    await tab.shows(MESSAGES, "Back");

    await tab.press("Sign out");
    await afresh.stop();
    await tab.signIn("ann");
    await tab.shows(".error", "The server cannot be reached. Try again.");
    expect(apartFromNetwork(tab.errors)).toEqual([]);
  });

  test.each([
    ["light", 1100],
    ["dark", 360],
  ] as const)("a %s page %i pixels wide fits, and gives axe no fault", async (colorScheme, width) => {
    const { url } = await serve();
    const ann = await openPage(url, { colorScheme, viewport: { width, height: 640 } });
    await ann.page.getByLabel("Your name").waitFor();
    expect(await accessibilityFaults(ann.page)).toEqual([]);

    await ann.signIn("ann");
    await (await enter(url, "bob")).say(`@ann ${"w".repeat(900)}`);
    await ann.shows(".badge", "1");
    expect(await accessibilityFaults(ann.page)).toEqual([]);
    await ann.press(/Mentions/);
    await ann.shows("#mentions .unread b", "bob");
    expect(await accessibilityFaults(ann.page)).toEqual([]);
    expect(await ann.page.evaluate("document.documentElement.scrollWidth")).toBe(width);
    expect(ann.errors).toEqual([]);
  });
});
