import { readFileSync } from "node:fs";
import { serveClassic } from "hubwire/classic";
import { describe, expect, test } from "vitest";
import { proxyScript } from "../../../src/fronts/classic/proxy-script.js";
import { serveSite, useChromium } from "../../support/browser.js";
import { scratch } from "../../support/command.js";
import { findProgram } from "../../support/programs.js";
import { at, fixture, generate, serveShop } from "./to-support.js";

const chromium = findProgram("chromium");

describe.skipIf(!chromium)("the classic proxy script in Chromium", () => {
  const open = useChromium(chromium);
  async function openWithClient(url: string) {
    const opened = await open(url);
    for (const file of ["jquery/dist/jquery.js", "signalr/jquery.signalR.js"])
      await opened.page.addScriptTag({ path: at(`node_modules/${file}`) });
    return opened;
  }

  test("the static file calls and listens, and values arrive as they are declared", async () => {
    const file = scratch();
    const flags = ["--classic", "--path", "/old/", "--from", fixture, "--out", file("out")];
    expect((await generate("js", ...flags)).code).toBe(0);
    const { server } = await serveShop();
    serveClassic(server, { path: "/old" });
    const script = readFileSync(file("out/hubs.js"), "utf8");
    const { page, uncaught } = await openWithClient(await serveSite(server, { "/hubs.js": script }));
    await page.addScriptTag({ url: "/hubs.js" });

    const seen = await page.evaluate(`(async () => {
      const { hub, shop } = $.connection;
      const poked = [];
      let heard;
      shop.client.poked = function (...args) { poked.push([this === shop, ...args]); heard(); };
      const poke = (text) => Promise.all([new Promise((resolve) => (heard = resolve)), shop.server.poke(text)]);
      await hub.start();
      await poke("one");
      hub.stop();
      await hub.start();
      await poke("two");
      const at = "2020-01-02T03:04:05.000Z";
      const back = await shop.server.echo({
        id: "3f2b8c1e-5d4a-4b6f-9a7c-0e1d2c3b4a59", at, bytes: "Bw==", big: 5, small: 1,
        parent: null, length: "ab", shapes: [], totals: {}, tree: { at, children: [] },
      });
      const first = (call) => new Promise((resolve, reject) => call.progress(resolve).fail(reject));
      const { epoch } = await first(shop.server.history("short"));
      return {
        poked: poked.map((args) => args.slice(0, 3)),
        back: [back.at, back.bytes, back.big],
        none: typeof (await shop.server.plan({ title: "t", due: at })),
        count: await first(shop.server.count()),
        history: await first(shop.server.history(null, { last: 1 })),
        gap: (await first(shop.server.history("short", { epoch, offset: 1 }))).gap,
      };
    })()`);
    expect(seen).toEqual({
      poked: ["one", "two"].map((text) => [true, text, "2020-06-01T00:00:00.000Z"]),
      back: ["2020-01-02T03:04:05.000Z", "Bw==", 5],
      none: "undefined",
      count: 1,
      history: { epoch: expect.any(String), offset: 2, values: [{ text: "two" }] },
      gap: { missed: 2 },
    });
    expect(uncaught).toEqual([]);
  });

  test("names stay text, and no hub replaces a member of the library", async () => {
    const { page, uncaught } = await openWithClient("about:blank");
    const members = await page.evaluate<string[]>("Object.getOwnPropertyNames($.signalR)");
    const awkward = '"</script><!--\u2028é';
    const methods = ["__proto__", awkward].map((key) => ({ key, wireName: `${key}!` }));
    const names = [...members, "Constructor", "__proto__", "Call", awkward];
    const script = proxyScript(
      names.map((name) => ({ name, methods })),
      awkward,
    );
    expect(script).not.toMatch(/<\/|<!|\P{ASCII}/u);
    await page.evaluate("window.before = Object.getOwnPropertyDescriptors($.signalR), 0");
    await page.addScriptTag({ content: script });

    const seen = await page.evaluate(`({
      changed: Object.keys(before).filter((key) => before[key].value !== $.signalR[key]),
      added: Object.keys($.signalR).filter((key) => !Object.hasOwn(before, key)),
      url: $.connection.hub.url,
      invoked: Object.values($.connection.hub.proxies).map((proxy) => {
        proxy.invoke = (...args) => args;
        return [proxy.hubName, ...Object.values(proxy.server).map((method) => method([1]))];
      }),
      polluted: "server" in {} || "server" in Object,
    })`);
    expect(seen).toEqual({
      changed: ["hub"],
      added: [awkward],
      url: awkward,
      invoked: names.map((name) => [name.toLowerCase(), ...methods.map(({ wireName }) => [wireName, [1]])]),
      polluted: false,
    });
    expect(uncaught).toEqual([]);
  });
});
