import { writeFileSync } from "node:fs";
import { Command } from "commander";
import { dynamic } from "hubwire";
import { implement, type ServerOptions } from "hubwire/server";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { addDoctorCommand } from "../../../../src/cli/doctor/command.js";
import { diagnose } from "../../../../src/cli/doctor/run.js";
import { balancers } from "../../../support/balancer.js";
import { scratch } from "../../../support/command.js";
import { dotnet, startAspNetCore } from "../../../support/dotnet.js";
import { freePort } from "../../../support/ports.js";
import { serve } from "../../../support/serve.js";
import { makeCertificate } from "../../hosting/certificate.js";
import { hubwire, start } from "./cli.js";
import { behindNginx, type Changes } from "./nginx.js";

const PAGE = "https://app.example";
const TOKEN = "sesame-opens-it";
const AS_PAGE = ["--origin", PAGE, "--token", TOKEN];
const QUICK = ["--timeout", "2"];

/** Reads the flags as the command does, and examines in this process, which is much quicker than starting one. */
async function faultsOf(url: string, ...args: string[]): Promise<string[]> {
  const program = new Command();
  addDoctorCommand(program);
  const doctor = program.commands[0]!;
  doctor.parseOptions(args);
  return diagnose(url, doctor.opts(), () => {});
}

async function ourHub(options: ServerOptions = {}): Promise<string> {
  const hub = implement(dynamic("Lab"), { receive() {} }, { authorize: { role: "member" } });
  const authenticate: ServerOptions["authenticate"] = ({ token }) =>
    token ? { id: token, roles: token === TOKEN ? ["member"] : [] } : undefined;
  return (await serve(hub, { origins: [PAGE], authenticate, ...options })).url;
}

const json = (body: object): Changes => ({
  location: `default_type application/json; return 200 '${JSON.stringify(body)}';`,
});
// nginx passes on a chunked response as it comes, even with buffering on. It holds back one in HTTP/1.0.
const BUFFERED: Changes = {
  location: "error_page 418 = @events; if ($http_accept = text/event-stream) { return 418; }",
  server:
    "location @events { proxy_http_version 1.0; proxy_ignore_headers X-Accel-Buffering; proxy_pass http://hubs; }",
};
const WILDCARD = "proxy_hide_header Access-Control-Allow-Origin; add_header Access-Control-Allow-Origin * always;";

test("a healthy Hubwire server is not blamed, though it offers one transport", async () => {
  expect(await faultsOf(await ourHub(), ...AS_PAGE, "--protocol", "messagepack")).toEqual([]);
  const sockets = await ourHub({ transports: ["WebSockets"] });
  expect(await faultsOf(sockets, ...AS_PAGE)).toEqual([]);
  expect(await faultsOf(sockets, ...AS_PAGE, "--transport", "sse")).toEqual(["no-transport"]);
});

test("a port where nothing listens is unreachable", async () => {
  expect(await faultsOf(`http://127.0.0.1:${await freePort()}/hub`)).toEqual(["unreachable"]);
});

describe.skipIf(!balancers.nginx)("behind nginx", () => {
  test("a sound set-up passes every check", async () => {
    const url = await behindNginx([await ourHub(), await ourHub()], { upstream: "ip_hash;" });
    const { code, stdout } = await hubwire("doctor", url, ...AS_PAGE);
    expect([code, stdout.match(/^ok /gm)?.length], stdout).toEqual([0, 9]);
  });

  test.for<[string, string, Changes, string[]?]>([
    ["upgrade-stripped", "no upgrade headers", { upgrade: "" }],
    ["upgrade-stripped", "only Upgrade", { upgrade: "proxy_set_header Upgrade $http_upgrade;" }],
    ["sse-buffered", "forced buffering", BUFFERED, QUICK],
    ["cors-origin", "another page", {}, ["--origin", "https://other.example"]],
    ["cors-origin", "the header twice", { location: `add_header Access-Control-Allow-Origin ${PAGE};` }],
    ["cors-credentials", "a wildcard", { location: WILDCARD }],
    [
      "cors-preflight",
      "guarded OPTIONS",
      { location: 'if ($http_authorization = "") { return 401; }' },
      ["--transport", "longpolling"],
    ],
    ["cors-preflight", "no allowed headers", { location: "proxy_hide_header Access-Control-Allow-Headers;" }],
    ["unauthorized", "Authorization dropped", { location: 'proxy_set_header Authorization "";' }],
    ["forbidden", "a user without the role", {}, ["--token", "a-stranger"]],
    ["login-redirect", "single sign-on", { location: "return 302 /Account/Login?ReturnUrl=$uri;" }],
    ["token-in-query", "only id passed on", { location: "if ($arg_access_token) { set $args id=$arg_id; }" }],
    ["query-dropped", "proxy_pass with $uri", { pass: "proxy_pass http://hubs$uri;" }, ["--transport", "longpolling"]],
    // Both servers here have both protocols, so the handshake is changed to ask for a third.
    [
      "protocol",
      "an unknown one",
      { location: `proxy_set_body '{"protocol":"xml","version":1}\x1e';` },
      ["--transport", "longpolling"],
    ],
    ["classic", "a classic answer", json({ Url: "/hub", ConnectionToken: "t", ProtocolVersion: "1.2" })],
    ["wrong-path", "another prefix", { pass: "proxy_pass http://hubs/api/;" }],
    ["wrong-path", "an app's page", { location: "default_type text/html; return 200 '<!doctype html>';" }],
    ["redirect", "a move", { location: "return 301 /new$uri;" }],
  ])("%s is named for %s", async ([fault, , changes, flags = []]) => {
    expect(await faultsOf(await behindNginx([await ourHub()], changes), ...AS_PAGE, ...flags)).toEqual([fault]);
  });

  test("buffering that holds nothing back is no fault, as a real client confirms", async () => {
    const url = await behindNginx([await ourHub()], { buffering: "proxy_ignore_headers X-Accel-Buffering;" });
    expect(await faultsOf(url, ...AS_PAGE)).toEqual([]);
    expect(await hubwire("call", url, "any", "--token", TOKEN, "--transport", "sse")).toMatchObject({ code: 0 });
  });

  test("a wildcard is no fault for a page that sends no credentials", async () => {
    const url = await behindNginx([await ourHub()], { location: WILDCARD });
    expect(await faultsOf(url, ...AS_PAGE, "--no-credentials")).toEqual([]);
  });

  test.for(["", "random;"])("two servers lack sticky sessions with the method '%s'", async (upstream) => {
    const url = await behindNginx([await ourHub(), await ourHub()], { upstream });
    expect(await faultsOf(url, ...AS_PAGE)).toEqual(["not-sticky"]);
  });

  test("a stopped server is a bad gateway", async () => {
    expect(await faultsOf(await behindNginx([`http://127.0.0.1:${await freePort()}`]))).toEqual(["bad-gateway"]);
  });

  test("a redirect to a service is followed with its token, and both of that side's faults are named", async () => {
    const hub = await ourHub();
    const service = await behindNginx([hub], { upgrade: "", location: "if ($arg_access_token) { return 401; }" });
    const { code, stdout } = await hubwire(
      "doctor",
      await behindNginx([hub], json({ url: service, accessToken: TOKEN })),
    );
    expect(stdout.match(/^Fault: .*/gm)).toEqual(["Fault: upgrade-stripped", "Fault: token-in-query"]);
    expect(code).toBe(7);
    expect(stdout).toMatch(/Cause: .*Upgrade.*\n {2}Fix: .*proxy_set_header Upgrade/);
    expect(stdout).toContain(service);
    expect(stdout).not.toContain(TOKEN);
  });

  test("TLS is named for an untrusted certificate and for either wrong scheme", async () => {
    const file = scratch();
    for (const [name, pem] of Object.entries(makeCertificate())) writeFileSync(file(name), pem);
    const hub = await ourHub();
    const server = `ssl_certificate ${file("cert")}; ssl_certificate_key ${file("key")};`;
    const plain = await behindNginx([hub], { listen: "ssl", server });
    const secure = plain.replace("http", "https");
    for (const url of [secure, plain, hub.replace("http", "https")]) expect(await faultsOf(url)).toEqual(["tls"]);
    const trusting = start(["doctor", secure, ...AS_PAGE], { NODE_EXTRA_CA_CERTS: file("cert") });
    expect(await trusting.result()).toMatchObject({ code: 0 });
  });
});

describe.skipIf(!dotnet)("ASP.NET Core", () => {
  let server: Awaited<ReturnType<typeof startAspNetCore>>;
  let second: string;
  beforeAll(async () => {
    server = await startAspNetCore();
    second = await (await fetch(`${server.origin}/probes?profile=plain`, { method: "POST" })).text();
  }, 180_000);
  afterAll(() => server?.stop());

  test("is not blamed when healthy", async () => {
    expect(await faultsOf(server.url, "--origin", server.origin)).toEqual([]);
    expect(await faultsOf(`${second}/members`, "--token", "ann", "--protocol", "messagepack")).toEqual([]);
    expect(await faultsOf(`${second}/polls`)).toEqual([]);
  });

  test("has its refusals told apart", async () => {
    expect(await faultsOf(`${second}/members`)).toEqual(["unauthorized"]);
    expect(await faultsOf(`${second}/admins`, "--token", "ann")).toEqual(["forbidden"]);
    expect(await faultsOf(server.url, "--origin", PAGE)).toEqual(["cors-origin"]);
  });

  test.skipIf(!balancers.nginx)("has the faults of a proxy named", async () => {
    expect(await faultsOf(await behindNginx([server.url], { upgrade: "" }))).toEqual(["upgrade-stripped"]);
    expect(await faultsOf(await behindNginx([server.url], BUFFERED), ...QUICK)).toEqual(["sse-buffered"]);
    expect(await faultsOf(await behindNginx([server.url, second]))).toEqual(["not-sticky"]);
  });
});
