import { once } from "node:events";
import { createServer, request } from "node:http";
import type { AddressInfo } from "node:net";
import { type Browser, chromium } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { runDashboard, storedAt } from "../../../support/command.js";
import { findProgram } from "../../../support/programs.js";

const chromiumPath = findProgram("chromium");
const OPEN = ["--host", "0.0.0.0", "--no-machine"];
const READS = ["", "main.js", "export.csv", "hub/negotiate"];
const WRITES = ["api/points", "api/devices", "write", "api/v2/write", "query", "ingest/negotiate"];

/** The paths that do not turn these headers away. `fetch` would not let a test choose Host. */
async function admitted(url: string, headers: Record<string, string>): Promise<string[]> {
  const paths = [...READS, ...WRITES].map(async (path) => {
    const method = READS.slice(0, 3).includes(path) ? "GET" : "POST";
    const [response] = await once(request(url + path, { method, headers, agent: false }).end(), "response");
    return [401, 403].includes(response.resume().statusCode) ? [] : [path];
  });
  return (await Promise.all(paths)).flat();
}

test("off loopback, two tokens are made, and each is useless for the other's job", async () => {
  const { url, link, output } = await runDashboard(OPEN).listening();
  const read = new URL(link).searchParams.get("token");
  const write = /Write token: (\S+)/.exec(output.stdout)![1];
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  expect(await admitted(url, {})).toEqual([]);
  expect(await admitted(url, { Authorization: `Bearer ${read}x` })).toEqual([]);
  expect(await admitted(url, { Authorization: `Bearer ${read}` })).toEqual(READS);
  expect(await admitted(url, { Authorization: `Token ${write}` })).toEqual(WRITES);
  expect(await admitted(url, { Authorization: `Basic ${btoa(`anyone:${write}`)}` })).toEqual(WRITES);
  const cookie = (await fetch(link)).headers.getSetCookie()[0]!.split(";")[0]!;
  expect(await admitted(url, { Cookie: cookie })).toEqual(READS);
  expect(await admitted(url, { Cookie: cookie.replace(read!, write!) })).toEqual([]);
  expect(await (await fetch(url)).text()).toContain("add ?token=TOKEN to this address");
  expect((await fetch(`${url}ping`)).status).toBe(204);
});

test("tokens that are given are used, and never printed", async () => {
  const env = { HUBWIRE_WRITE_TOKEN: "secret-w" };
  const { url, stop } = await runDashboard([...OPEN, "--token", "secret-r"], env).listening();
  expect((await fetch(`${url}write?u=me&p=secret-w`, { method: "POST", body: "m v=1" })).status).toBe(204);
  expect((await fetch(`${url}export.csv?token=secret-r&series=unknown`)).status).toBe(400);
  expect((await fetch(`${url}?token=secret-w`)).status).toBe(401);
  expect(JSON.stringify(await stop())).not.toContain("secret");
});

test("one token cannot serve for both", async () => {
  const { code, stderr } = await runDashboard(["--token", "same", "--write-token", "same"]).ended;
  expect([code, stderr]).toEqual([1, "error: The tokens for reading and for writing must differ.\n"]);
});

test("on loopback, a token for reading closes writing too", async () => {
  const { url } = await runDashboard(["--no-machine"], { HUBWIRE_TOKEN: "mine" }).listening();
  expect(await admitted(url, {})).toEqual([]);
});

test("on loopback, programs need no token, and other sites get nowhere", async () => {
  const { url } = await runDashboard(["--no-machine"]).listening();
  const rebound = `site.example:${new URL(url).port}`;
  expect(await admitted(url, {})).toEqual([...READS, ...WRITES]);
  expect(await admitted(url, { Origin: "http://site.example" })).toEqual([]);
  expect(await admitted(url, { Origin: "null" })).toEqual([]);
  expect(await admitted(url, { Host: rebound })).toEqual([]);
  expect(await admitted(url, { Host: rebound, Origin: `http://${rebound}` })).toEqual([]);
});

describe.skipIf(!chromiumPath)("in a browser", () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: chromiumPath });
  });
  afterAll(() => browser?.close());

  async function otherSite(html: string) {
    const site = createServer((_request, response) => response.setHeader("Content-Type", "text/html").end(html));
    await once(site.listen(0, "127.0.0.1"), "listening");
    const page = await browser.newPage();
    onTestFinished(() => page.close().then(() => void site.close()));
    await page.goto(`http://localhost:${(site.address() as AddressInfo).port}/`);
    return page;
  }

  test("the printed link works from another site, and leaves no token in the address", async () => {
    const { url, link } = await runDashboard(OPEN).listening();
    const page = await otherSite(`<a href="${link}">Open</a>`);
    await page.click("a");
    await page.waitForURL(url);
    expect((await page.reload())?.status()).toBe(200);
    expect(await page.evaluate("fetch('hub/negotiate', { method: 'POST' }).then(({ status }) => status)")).toBe(200);
    expect(await page.evaluate("document.cookie")).toBe("");
  });

  test("another site's page writes neither by fetch, by beacon nor by form", async () => {
    const { url } = await runDashboard(["--no-machine"]).listening();
    const target = `${url}api/points`;
    const page = await otherSite(
      `<meta name="referrer" content="no-referrer"><form method="post" enctype="text/plain" action="${target}">
      <input name="form" value="1"><button>Send</button></form>`,
    );
    await page.evaluate(`navigator.sendBeacon("${target}", "beacon=1")`);
    await page.evaluate(`fetch("${target}", { method: "POST", mode: "no-cors", body: "fetch=1" }).catch(() => {})`);
    await page.click("button");
    await page.waitForURL(target);
    await fetch(target, { method: "POST", body: "program=1" });
    expect(await storedAt(url)).toEqual(["program=1"]);
  });
});
