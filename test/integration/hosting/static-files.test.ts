import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import express from "express";
import { contract, method, typed } from "hubwire";
import { createServer, implement } from "hubwire/server";
import { expect, onTestFinished, test } from "vitest";
import { scratch } from "../../support/command.js";
import { open } from "../../support/serve.js";

const SAMPLE = /### Static files.*?```ts\n(.*?)```/s.exec(readFileSync("docs/hosting.md", "utf8"))![1]!;
const parrot = contract("Parrot", { server: { repeat: method({ args: [typed()], returns: typed() }) } });

/** Runs the manual's code, on a free port and with a folder of the test's own. */
async function startSite(): Promise<string> {
  const at = scratch();
  mkdirSync(at("public"));
  writeFileSync(at("public/index.html"), "<h1>Home</h1>");
  writeFileSync(at("public/app.js"), "start();");
  writeFileSync(at("private.txt"), "Not for the site.");
  const hubs = createServer({ drainTimeoutMs: 0 }).map("/chat", implement(parrot, { repeat: (_call, text) => text }));
  onTestFinished(() => hubs.close());
  const code = SAMPLE.replaceAll('"public"', "folder").replace("port: 5000", "port: 0").replace("await ", "return ");
  return (await new Function("express", "hubs", "folder", code)(express, hubs, at("public"))).url;
}

test("the manual's site serves its folder, and its page at any other address that a browser opens", async () => {
  const origin = await startSite();
  const get = async (path: string, accept = "*/*") => {
    const response = await fetch(origin + path, { headers: { accept } });
    return [response.status, response.headers.get("content-type")?.split(";")[0], await response.text()];
  };
  expect(await get("/")).toEqual([200, "text/html", "<h1>Home</h1>"]);
  expect(await get("/app.js")).toEqual([200, "text/javascript", "start();"]);
  expect(await get("/rooms/7", "text/html,*/*")).toEqual([200, "text/html", "<h1>Home</h1>"]);
  for (const path of ["/missing.js", "/..%2Fprivate.txt"]) expect((await get(path))[0]).toBe(404);
});

test.each(["WebSockets", "ServerSentEvents", "LongPolling"] as const)(
  "its page reaches the hub over %s",
  async (it) => {
    const origin = await startSite();
    const client = open(parrot, `${origin}/chat`, { transports: [it], headers: { origin } });
    expect(await client.server.repeat("hi")).toBe("hi");
  },
);
