import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { serveSite, useChromium } from "../../support/browser.js";
import { scratch } from "../../support/command.js";
import { findProgram } from "../../support/programs.js";
import { fixture, generate, serveShop } from "./to-support.js";

const chromium = findProgram("chromium");

describe.skipIf(!chromium)("the generated script in Chromium", () => {
  const open = useChromium(chromium);

  test("a page with one script tag calls, listens and follows, with real dates, bytes and bigints", async () => {
    const file = scratch();
    expect((await generate("js", "--from", fixture, "--out", file("out"))).code).toBe(0);
    const script = readFileSync(file("out/hubs.js"), "utf8");
    expect(script.match(/<\/script|\P{ASCII}/u)?.[0]).toBeUndefined();
    const { server } = await serveShop();
    const { page, uncaught } = await open(await serveSite(server, { "/hubs.js": script }));
    await page.addScriptTag({ url: "/hubs.js" });

    const seen = await page.evaluate(`(async () => {
      const hub = hubs.shop.connect("/hub", { handlers: { confirm: () => true, flush() {} } });
      const poked = new Promise((resolve) => hub.on.poked((text, at) => resolve(text + at.getUTCFullYear())));
      const at = new Date(0);
      const back = await hub.server.echo({
        id: "3f2b8c1e-5d4a-4b6f-9a7c-0e1d2c3b4a59", at, bytes: Uint8Array.of(7), big: 2n ** 60n + 1n, small: 1,
        parent: null, length: "ab", shapes: [], totals: {}, tree: { at, children: [{ at, children: [] }] },
      });
      await hub.server.poke("hi");
      let notes;
      for await (notes of hub.server.notes());
      const seen = [
        back.tree.children[0].at.getTime(), back.bytes[0], back.big === 2n ** 60n + 1n, await poked,
        await hub.server.ask(), await hub.server.sum([1, 2], 10), await hub.server.plan({ title: "t", due: at }),
        (await hub.server.history().next()).value.text, notes.text,
      ];
      await hub.close();
      return seen;
    })()`);
    expect(seen).toEqual([0, 7, true, "hi2020", true, 13, null, "one", "Hi 😀"]);
    expect(uncaught).toEqual([]);
  });
});
