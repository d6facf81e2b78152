import { createServer } from "hubwire/server";
import { describe, expect, test } from "vitest";
import { bundle, serveSite, useChromium } from "../../support/browser.js";
import { findProgram } from "../../support/programs.js";
import { serveSecuredHub, statusOf, TRANSPORTS, tokenFor, UPGRADE } from "./secured-hub.js";

const APP = "https://app.example.com";
const corsOf = ({ headers }: Response) =>
  Object.fromEntries([...headers].filter(([name]) => name.startsWith("access-control-")));
const allowed = { "access-control-allow-origin": APP, "access-control-allow-credentials": "true" };
const preflight = (url: string, origin: string) =>
  fetch(url, {
    method: "OPTIONS",
    headers: { origin, "access-control-request-method": "POST", "access-control-request-headers": "authorization" },
  });

describe.each([
  ["a list", [APP]],
  ["a function", (origin: string) => origin === APP],
])("with origins as %s", (_form, origins) => {
  test("a preflight needs no credentials, on any of a hub's paths", async () => {
    const { url } = await serveSecuredHub({ authorize: "signedIn" }, { origins });
    for (const path of ["", "/negotiate", "/refresh"]) {
      const response = await preflight(url + path, APP);
      expect(response.status).toBe(204);
      expect(corsOf(response)).toMatchObject({
        ...allowed,
        "access-control-allow-headers": "authorization",
        "access-control-allow-methods": "GET, POST, DELETE",
      });
    }
  });

  test("a listed page may read a refusal too, and may upgrade", async () => {
    const { url } = await serveSecuredHub({ authorize: "signedIn" }, { origins });
    const response = await fetch(`${url}/negotiate`, { method: "POST", headers: { origin: APP } });
    expect([response.status, corsOf(response), response.headers.get("vary")]).toEqual([401, allowed, "Origin"]);
    expect(await statusOf("GET", `${url}?access_token=${await tokenFor("ann")}`, { ...UPGRADE, origin: APP })).toBe(
      101,
    );
  });

  test.each([`${APP}.example.net`, `${APP}:8443`, "http://app.example.com", "null"])(
    "%s gets nothing",
    async (origin) => {
      const { url } = await serveSecuredHub({}, { origins });
      expect(corsOf(await preflight(`${url}/negotiate`, origin))).toEqual({});
      expect(corsOf(await fetch(`${url}/negotiate`, { method: "POST", headers: { origin } }))).toEqual({});
      expect(await statusOf("GET", url, { ...UPGRADE, origin })).toBe(403);
    },
  );
});

test.each<[number, object]>([
  [101, {}],
  [101, { host: "app.example.com", origin: APP }],
  [101, { host: "APP.example.com:443", origin: APP }],
  [101, { host: "localhost:3000", origin: "http://localhost:3000" }],
  [101, { "x-forwarded-host": "app.example.com, inner", "x-forwarded-proto": "https", origin: APP }],
  [403, { origin: APP }],
  [403, { host: "localhost:3000", origin: "http://localhost:4000" }],
  [403, { host: "app.example.com", "x-forwarded-proto": "https", origin: "http://app.example.com" }],
  [403, { origin: "null" }],
  [403, { origin: "" }],
])("by default an upgrade must be from the same origin: %i for %j", async (status, headers) => {
  const { url, log } = await serveSecuredHub();
  expect(await statusOf("GET", url, { ...UPGRADE, ...headers })).toBe(status);
  expect(log.at("warn")).toHaveLength(status === 403 ? 1 : 0);
});

test("a rebound name passes for the same origin, and a rule on Host stops it", async () => {
  const rebound = { host: "rebound.example.net:5000", origin: "http://rebound.example.net:5000" };
  expect(await statusOf("GET", (await serveSecuredHub()).url, { ...UPGRADE, ...rebound })).toBe(101);

  const { url, client } = await serveSecuredHub({
    authorize: ({ headers }) => /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i.test(headers.host ?? ""),
  });
  expect(await statusOf("GET", url, { ...UPGRADE, ...rebound })).toBe(401);
  expect(await statusOf("POST", `${url}/negotiate`, rebound)).toBe(401);
  expect(await client().server.me()).toBe("nobody");
});

const chromiumPath = findProgram("chromium");

describe.skipIf(!chromiumPath)("in Chromium", () => {
  const openPage = useChromium(chromiumPath);
  const script = `
    import { contract, method, typed } from "hubwire";
    import { connect } from "hubwire/client";
    const secured = contract("Secured", { server: { me: method({ returns: typed() }) } });
    globalThis.whoAmI = async (url, { token, ...options }) => {
      const hub = connect(secured, url, { ...options, retry: [], accessToken: () => token });
      const answer = await hub.server.me().catch((error) => error.code);
      await hub.close();
      return answer;
    };`;

  test("a listed page signs in by cookie and by token over each transport, and another page cannot", async () => {
    const scripts = { "/page.js": (await bundle(script)).code };
    const [listed, other] = [await serveSite(createServer(), scripts), await serveSite(createServer(), scripts)];
    const { url, arrivals } = await serveSecuredHub({ authorize: "signedIn" }, { origins: [listed] });
    const annAt = async (site: string) => {
      const { page } = await openPage(site);
      await page.context().addCookies([{ name: "session", value: await tokenFor("ann"), url, httpOnly: true }]);
      await page.addScriptTag({ url: "/page.js", type: "module" });
      return (options: object) => page.evaluate((args) => (globalThis as any).whoAmI(...args), [url, options]);
    };

    const fromOther = await annAt(other);
    expect(await fromOther({})).toBe("CONNECT_FAILED");
    expect(await fromOther({ skipNegotiation: true })).toBe("CONNECT_FAILED");
    expect(arrivals).toEqual([]);

    const fromListed = await annAt(listed);
    for (const transport of TRANSPORTS) {
      expect(await fromListed({ transports: [transport] }), transport).toBe("ann");
      expect(await fromListed({ transports: [transport], token: await tokenFor("bob") }), transport).toBe("bob");
    }
  }, 60_000);
});
