import { execFile } from "node:child_process";
import { once } from "node:events";
import { lstatSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { promisify } from "node:util";
import type { BrowserContextOptions } from "playwright-core";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { useChromium } from "../../support/browser.js";
import { findProgram } from "../../support/programs.js";
import { accessibilityFaults, errorsOf, folderOf, prepareExample, startExample } from "./example.js";
import { startFakeOpenAi } from "./fake-openai.js";

const chromium = findProgram("chromium");
let built: { stdout: string; stderr: string };

beforeAll(async () => {
  await prepareExample("assistant");
  const env = { ...process.env, NODE_ENV: undefined, NO_COLOR: "1" };
  built = await promisify(execFile)("npm run build --silent", { cwd: folderOf("assistant"), env, shell: true });
}, 600_000);

/** The server inherits only these, so that no endpoint, key or proxy of whoever runs the tests can reach it. */
const INHERITED = ["PATH", "HOME", "TMPDIR"];

function serve(env: NodeJS.ProcessEnv = {}) {
  const unset = Object.keys(process.env).flatMap((name) => (INHERITED.includes(name) ? [] : [[name, undefined]]));
  const own = { NO_COLOR: "1", PORT: "0", npm_config_update_notifier: "false", ...env };
  return startExample("assistant", { ...Object.fromEntries(unset), ...own }, "npm run serve --silent");
}

async function serveWithModel() {
  const model = await startFakeOpenAi();
  const env = { OPENAI_BASE_URL: `${model.url}/v1`, OPENAI_MODEL: "small", OPENAI_API_KEY: "made-up" };
  return { model, server: await serve(env) };
}

test("the Vite build takes the packed package with no warning", () => {
  expect(built.stdout).toContain("built in");
  expect(built.stdout).not.toMatch(/warn|\(!\)/i);
  expect(built.stderr).toBe("");
  expect(lstatSync(join(folderOf("assistant"), "node_modules/hubwire")).isSymbolicLink()).toBe(false);
});

test("a key alone turns no model on, and settings that make no sense are explained", async () => {
  const { url } = await startFakeOpenAi();
  const keyAlone = await serve({ OPENAI_API_KEY: "made-up", OPENAI_MODEL: "small" });
  await expect.poll(() => keyAlone.output.stdout).toContain("a bundled text is played");
  await expect(serve({ OPENAI_BASE_URL: url })).rejects.toThrow("Error: An endpoint is set but no model");
  await expect(serve({ OPENAI_BASE_URL: url, AZURE_OPENAI_ENDPOINT: url })).rejects.toThrow(
    /Error: \w+ and \w+ are both/,
  );
});

test("the hub refuses a caller with no secret, or one that knows it by another name", async () => {
  const { url } = await serve();
  async function negotiate(headers: Record<string, string>) {
    const sent = request(`${url}/assistant/negotiate?negotiateVersion=1`, { method: "POST", headers }).end();
    const [response] = await once(sent, "response");
    return response.resume().statusCode;
  }
  expect(await negotiate({ authorization: "Bearer secret" })).toBe(200);
  expect(await negotiate({})).toBe(401);
  expect(await negotiate({ authorization: "Bearer secret", host: "elsewhere.invalid" })).toBe(403);
});

// The real ones need a microphone and voices, and may call a service.
const FAKE_SPEECH = `
  window.speech = [];
  speechSynthesis.speak = ({ text }) => speech.push(text);
  speechSynthesis.cancel = () => speech.push("(silence)");
  window.SpeechRecognition = window.webkitSpeechRecognition = class {
    start() { window.microphone = this; }
    abort() { window.microphone = undefined; }
    hear(...parts) { this.onresult({ results: parts.map((transcript) => [{ transcript }]) }); }
  };`;
const NO_SPEECH =
  "delete window.speechSynthesis; delete window.SpeechRecognition; delete window.webkitSpeechRecognition";

describe.skipIf(!chromium)("in Chromium", { timeout: 90_000 }, () => {
  const open = useChromium(chromium);
  const CARD = "article:last-child .ac-adaptiveCard";
  const [TEXT, SOURCES] = [`${CARD} > .ac-textBlock:first-child`, `${CARD} > .ac-textBlock:not(:first-child) strong`];
  const NOTE = "article:last-child .note";

  async function openPage(url: string, options?: BrowserContextOptions, speech = FAKE_SPEECH) {
    const { page } = await open("about:blank", options);
    const errors = errorsOf(page);
    await page.addInitScript(speech);
    await page.goto(url);
    const texts = async (selector: string) => (await page.locator(selector).allTextContents()).map((it) => it.trim());
    const shows = (selector: string, ...expected: unknown[]) =>
      expect.poll(() => texts(selector), { timeout: 30_000 }).toEqual(expected);
    const has = (expression: string, expected: unknown) =>
      expect.poll(() => page.evaluate(expression)).toEqual(expected);
    const press = (name: string) => page.getByRole("button", { name }).click();
    const box = page.getByRole("textbox", { name: "Question" });
    async function ask(question: string) {
      await box.fill(question);
      await press("Send");
      await expect.poll(() => box.inputValue()).toBe("");
    }
    await shows(".status", "Connected");
    return { page, errors, box, shows, has, press, ask };
  }

  test("an answer grows, has its citations rewritten, and carries on after a reload", async () => {
    const { model, server } = await serveWithModel();
    const tab = await openPage(server.url);
    await tab.shows("header .note", "Answers come from small, and can be wrong.");
    await tab.ask("What is <b>this</b>?");
    const first = await model.next();
    expect(first).toMatchObject({
      path: "/v1/chat/completions",
      headers: { authorization: "Bearer made-up" },
      body: { model: "small", stream: true },
    });
    await tab.shows("article h2", "What is <b>this</b>?");
    await tab.shows(NOTE, "Typing…");

    first.say("It is ", "**live** 🙂 [do");
    await tab.shows(TEXT, "It is live 🙂 [do");
    await tab.shows(`${TEXT} strong`, "live");
    first.say("c3], and");
    await tab.shows(TEXT, "It is live 🙂 [1], and");
    await tab.shows(SOURCES, "[1] Reloading.");

    await tab.page.goto("about:blank");
    first.say(" goes on");
    await tab.page.goto(server.url);
    await tab.shows(TEXT, "It is live 🙂 [1], and goes on");
    await tab.page.reload();
    await tab.shows(NOTE, "Typing…");
    await tab.box.fill("Too soon");
    await tab.box.press("Enter");
    first.say(" [doc1][doc3][doc9].");
    await tab.shows(TEXT, "It is live 🙂 [1], and goes on [2][1][doc9].");
    await tab.shows(SOURCES, "[1] Reloading.", "[2] Stopping.");
    first.finish();
    await tab.shows(NOTE);
    expect(await first.aborted).toBe(false);

    await tab.ask("And then?");
    const second = await model.next();
    expect(second.body.messages).toEqual([
      { role: "system", content: expect.stringContaining("[doc1] Stopping") },
      { role: "user", content: "What is <b>this</b>?" },
      { role: "assistant", content: "It is **live** 🙂 [doc3], and goes on [doc1][doc3][doc9]." },
      { role: "user", content: "And then?" },
    ]);
    second.finish();
    await tab.shows(".primary", "Send");
    expect(model.count()).toBe(2);

    const stranger = await openPage(server.url);
    await stranger.page.evaluate(`sessionStorage.answers = "${await tab.page.evaluate("sessionStorage.answers")}"`);
    await stranger.page.reload();
    await stranger.shows("article", ...Array(2).fill("The server no longer has this answer. Ask again."));
    expect(tab.errors).toEqual([]);
    expect((await server.stop()).stderr).toBe("");
  });

  test("Stop aborts the request, before the first token or after it, and the text stays", async () => {
    const { model, server } = await serveWithModel();
    const tab = await openPage(server.url);
    await tab.ask("One");
    const silent = await model.next();
    await tab.press("Stop");
    expect(await silent.aborted).toBe(true);
    await tab.shows(NOTE, "Stopped.");

    await tab.ask("Two");
    const talking = await model.next();
    talking.say("So far");
    await tab.shows(TEXT, "So far");
    await tab.page.reload();
    await tab.press("Stop");
    expect(await talking.aborted).toBe(true);
    await tab.shows(NOTE, "Stopped.");
    await tab.shows(TEXT, "So far");
    await tab.shows(".primary", "Send");
    expect(model.count()).toBe(2);
    expect(tab.errors).toEqual([]);
    expect((await server.stop()).stderr).toBe("");
  });

  test("nothing in an answer runs, loads or restyles the page", async () => {
    const { model, server } = await serveWithModel();
    // The page's content security policy would hide a fault in the sanitizer.
    const tab = await openPage(server.url, { bypassCSP: true });
    await tab.ask("Show markup");
    const answer = await model.next();
    // All of this is removed, and the card's renderer falls back to the source when it gets no HTML.
    answer.say('<img src="/a.png" onerror="ran = true">');
    await tab.shows(TEXT, expect.any(String));
    await tab.has(`document.querySelectorAll("${TEXT} *").length`, 0);
    answer.say(
      "\n\n<script>ran = true</script>\n\n![picture](/b.png) [bad](javascript:ran=true) [good](/icon.svg) `<i>`",
      '\n\n<iframe src="/"></iframe><form><input></form><p id="app" class="status" onclick="ran = true">End</p>',
    );
    answer.finish();
    await tab.shows(`${TEXT} p:last-child`, "End");
    const found = await tab.page.locator(`${TEXT} *`).evaluateAll((all) =>
      // The renderer adds a class, a target and styles of its own.
      all.map((it) => [it.localName, ...it.getAttributeNames().filter((name: string) => name !== "style")].join(" ")),
    );
    expect(found).toEqual(["p", "a class target", "a href target rel class", "code", "p"]);
    await tab.shows(`${TEXT} code`, "<i>");
    await tab.has("typeof ran", "undefined");
    expect(tab.errors).toEqual([]);
  });

  test("Azure is called by deployment, and each way of failing is shown", async () => {
    const model = await startFakeOpenAi();
    const server = await serve({ AZURE_OPENAI_ENDPOINT: model.url, AZURE_OPENAI_API_KEY: "k", OPENAI_MODEL: "mine" });
    const tab = await openPage(server.url);
    const ask = () => tab.ask("Hello").then(model.next);
    const FAILED = "The model failed, and the server's log says why. Ask again.";

    const good = await ask();
    expect(good.path).toBe("/openai/deployments/mine/chat/completions?api-version=2024-10-21");
    expect(good.headers["api-key"]).toBe("k");
    good.chunk([]);
    good.chunk([{ index: 0, content_filter_results: {} }]);
    good.say("Hello.");
    good.finish();
    await tab.shows(TEXT, "Hello.");
    await tab.shows(NOTE);

    (await ask()).refuse(401, "The key is wrong.");
    await tab.shows(NOTE, FAILED);
    for (const reason of [null, "length", "content_filter"]) {
      const cut = await ask();
      cut.say(`Half of ${reason}`);
      cut.finish(reason);
      await tab.shows(TEXT, `Half of ${reason}`);
      await tab.shows(NOTE, reason ? expect.stringContaining(`cut its answer short (${reason})`) : FAILED);
    }
    expect(tab.errors).toEqual([]);
    expect((await server.stop()).stderr).toContain("The key is wrong.");
  });

  test("a question is dictated, and its answer is read aloud sentence by sentence", async () => {
    const { model, server } = await serveWithModel();
    const tab = await openPage(server.url);
    const draft = (text: string) => tab.has("document.querySelector('input').value", text);
    async function dictate() {
      await tab.press("Dictate");
      await tab.has("!!window.microphone", true);
    }
    await dictate();
    await tab.page.evaluate("microphone.onerror({ error: 'not-allowed' }), microphone.onend()");
    await tab.shows("form .note", expect.stringContaining("Dictation failed (not-allowed)"));
    await tab.shows("[aria-pressed=true]");

    await tab.press("Read aloud");
    await tab.box.fill("Tell me");
    await dictate();
    await tab.page.evaluate("microphone.hear('watt')");
    await draft("Tell me watt");
    await tab.page.evaluate("microphone.hear('what', ' is new')");
    await draft("Tell me what is new");
    await tab.press("Send");
    await tab.has("!!window.microphone", false);

    const answer = await model.next();
    expect(answer.body.messages.at(-1)?.content).toBe("Tell me what is new");
    answer.say("Version **3.");
    await tab.shows(TEXT, "Version **3.");
    await tab.has("speech", []);
    answer.say("5** is out [doc2]. It is");
    await tab.has("speech", ["Version 3.5 is out."]);
    answer.say(" quick!\n\n- Try `it`");
    await tab.has("speech", ["Version 3.5 is out.", "It is quick!"]);
    answer.finish();
    await tab.has("speech", ["Version 3.5 is out.", "It is quick!", "Try it"]);

    await tab.page.evaluate("speech.length = 0");
    await tab.ask("More");
    (await model.next()).say("Gladly. Here is");
    await tab.has("speech", ["(silence)", "Gladly."]);
    await tab.press("Stop");
    await tab.shows(NOTE, "Stopped.");
    await tab.has("speech", ["(silence)", "Gladly.", "(silence)"]);
    expect(tab.errors).toEqual([]);
  });

  test("with no endpoint it plays the bundled text and says so, whatever the tests' own environment holds", async () => {
    const trap = await startFakeOpenAi();
    onTestFinished(() => void vi.unstubAllEnvs());
    for (const name of ["OPENAI_BASE_URL", "AZURE_OPENAI_ENDPOINT"]) vi.stubEnv(name, trap.url);
    for (const name of ["OPENAI_MODEL", "OPENAI_API_KEY", "AZURE_OPENAI_API_KEY"]) vi.stubEnv(name, "inherited");
    const tab = await openPage((await serve()).url, {}, NO_SPEECH);
    await tab.shows("header .note", "No endpoint is set, so every answer is the same bundled text.");
    await tab.shows("button", "Send");
    await tab.ask("Anything");
    await tab.shows(TEXT, expect.stringMatching(/^No model is connected.*only the edits \[1\]/s));
    expect(trap.count()).toBe(0);
    expect(tab.errors).toEqual([]);
  });

  test.each([
    ["light", 1100],
    ["dark", 360],
  ] as const)("a %s page %i pixels wide fits, and gives axe no fault", async (colorScheme, width) => {
    const { model, server } = await serveWithModel();
    const tab = await openPage(server.url, { colorScheme, viewport: { width, height: 640 } });
    expect(await accessibilityFaults(tab.page)).toEqual([]);

    const long = "w".repeat(200);
    await tab.press("Read aloud");
    await tab.ask(long);
    (await model.next()).say(
      `## Title\n\n${long} [link](/)\n\n- One\n\n\`\`\`\n${long}\n\`\`\`\n\n| A | B |\n| - | - |\n| ${long} | [doc1] |`,
    );
    await tab.shows(SOURCES, "[1] Stopping.");
    expect(await accessibilityFaults(tab.page)).toEqual([]);
    const tooWide = await tab.page
      .locator("html, main, .ac-textBlock")
      .evaluateAll((all) =>
        all.filter((it) => it.scrollWidth > it.clientWidth).map((it) => it.className || it.localName),
      );
    expect(tooWide).toEqual([]);
    expect(tab.errors).toEqual([]);
  });
});
