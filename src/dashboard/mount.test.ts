import { get, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { mountDashboard } from "hubwire/dashboard";
import { createServer, type HubRequest } from "hubwire/server";
import { expect, onTestFinished, test } from "vitest";
import { applications } from "../../test/integration/hosting/applications.js";
import { serveDashboard } from "../../test/support/dashboard.js";
import { onlyLocal } from "./http/local-only.js";

test.each(["node:http", "Express", "Fastify"])(
  "in %s, one rule guards the page, its hub and the export",
  async (name) => {
    const hubs = createServer({ authenticate: ({ token }) => (token ? { id: token, roles: [token] } : undefined) });
    const dashboard = await mountDashboard(hubs, {
      path: "/admin/charts",
      authorize: { role: "ops" },
      authorizeWrite: { role: "device" },
    });
    dashboard.route("/own", "write", (_request, response) => response.end());
    const app = await applications[name]!(hubs);
    onTestFinished(async () => void (await app.stop()));
    const base = `http://127.0.0.1:${(app.http.address() as AddressInfo).port}/admin/charts`;
    const paths = ["/", "/main.js", "/export.csv", "/hub/negotiate", "/ingest/negotiate", "/own"];
    const statuses = (token: string) =>
      Promise.all(
        paths.map(async (path) => {
          const response = await fetch(`${base}${path}?access_token=${token}`, {
            method: /nego/.test(path) ? "POST" : "GET",
          });
          await response.text();
          return response.status;
        }),
      );
    expect(await statuses("")).toEqual([401, 401, 401, 401, 401, 401]);
    expect(await statuses("ops")).toEqual([200, 200, 200, 200, 403, 403]);
    expect(await statuses("device")).toEqual([403, 403, 403, 403, 200, 200]);
    const page = await fetch(`${base}?access_token=ops`);
    expect(page.url).toBe(`${base}/?access_token=ops`);
    expect(page.headers.get("content-security-policy")).toMatch(/default-src 'none'/);
    await page.text();
  },
);

test("with no rule, it answers neither another name, another site nor a proxy, and takes no writes", async () => {
  const { url } = await serveDashboard({}, { origins: ["http://site.example"] });
  const status = (path: string, headers = {}) =>
    new Promise<IncomingMessage>((resolve) => get(url + path, { headers }, resolve)).then(
      (got) => got.resume().statusCode,
    );
  expect([await status(""), await status("ingest")]).toEqual([200, 404]);
  for (const headers of [
    { Host: "site.example" },
    { Origin: "http://site.example" },
    { "X-Forwarded-For": "192.0.2.1" },
  ]) {
    for (const path of ["", "hub", "export.csv"]) expect(await status(path, headers)).toBeOneOf([401, 403]);
  }
});

test("a request from the network is not local, whatever its Host says", () => {
  const from = (remoteAddress: string) => () =>
    onlyLocal({ raw: { socket: { remoteAddress } }, headers: { host: "localhost" } } as HubRequest);
  expect(from("192.0.2.1")).toThrow(/only to its own machine/);
  expect(from("::ffff:127.0.0.1")).not.toThrow();
});
