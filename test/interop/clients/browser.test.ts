import { beforeAll, describe, expect, test } from "vitest";
import { referenceServer } from "../../fixtures/reference-hub/hub.js";
import { bundle, serveSite, useChromium } from "../../support/browser.js";
import { findProgram } from "../../support/programs.js";

const chromiumPath = findProgram("chromium");

test("only a bundle that imports MessagePack contains it, and none contains Node's WebSocket", async () => {
  const client = 'export * from "hubwire"; export * from "hubwire/client";';
  const plain = await bundle(client);
  const packed = await bundle(`${client} export * from "hubwire/messagepack";`);
  expect(plain.files).toContain("src/client/transports/socket-web.ts");
  expect(plain.files.filter((path) => /node_modules|pack/i.test(path))).toEqual([]);
  expect(packed.files.join()).toContain("@msgpack/msgpack");
  expect(packed.files.join()).not.toContain("node_modules/ws/");
});

describe.skipIf(!chromiumPath)("in Chromium", () => {
  const openPage = useChromium(chromiumPath);
  const scripts = {
    "/worker.js": `import { tryEveryCall } from "/every-call.js";
      onmessage = ({ data }) => tryEveryCall(data).then(postMessage, (error) => postMessage(String(error)));`,
  };
  beforeAll(async () => {
    scripts["/every-call.js"] = (await bundle('export * from "./test/support/every-call.ts";', { minify: true })).code;
  });

  // Given as text, since the test runner would rewrite an import inside a function.
  const places = {
    page: (plan: string) => `import("/every-call.js").then(({ tryEveryCall }) => tryEveryCall(${plan}))`,
    worker: (plan: string) => `new Promise((resolve, reject) => {
      const worker = new Worker("/worker.js", { type: "module" });
      worker.onmessage = ({ data }) => resolve(data);
      worker.onerror = ({ message }) => reject(new Error(message));
      worker.postMessage(${plan});
    })`,
  };

  describe.each(["page", "worker"] as const)("a %s", (place) => {
    test.each([
      { transport: "WebSockets", packed: false },
      { transport: "WebSockets", packed: true },
      { transport: "ServerSentEvents", packed: false },
      { transport: "LongPolling", packed: false },
      { transport: "LongPolling", packed: true },
    ])("makes every kind of call over $transport (MessagePack: $packed)", async (plan) => {
      const server = referenceServer({
        authenticate: ({ headers, query }) => ({
          id: headers.authorization?.replace("Bearer ", "") ?? query.get("access_token") ?? "nobody",
        }),
      });
      const { page, uncaught } = await openPage(await serveSite(server, scripts));
      expect(await page.evaluate(places[place](JSON.stringify(plan)))).toEqual({
        transport: plan.transport,
        user: "welcomed|ada",
        echo: "héllo\n🌍",
        values: ["1970-01-02T00:00:00.000Z", [0, 255], "9223372036854775808"],
        counted: [0, 1, 2],
        sum: 199_990_000,
        answer: "Sure? Yes.",
        code: "NO_LUCK",
        cancelled: ["AbortError", "released"],
        status: "closed",
      });
      expect(uncaught).toEqual([]);
    });
  });
});
