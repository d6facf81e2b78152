import { once } from "node:events";
import { createServer as createHttpServer } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import express from "express";
import { contract, HubError, method } from "hubwire";
import { type ClassicOptions, serveClassic } from "hubwire/classic";
import { createServer, type HubOptions, implement, type PathOptions, type ServerOptions } from "hubwire/server";
import { describe, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { deferred, range } from "../../../test/support/async.js";
import { RawClassic, serveBoth } from "../../../test/support/classic-raw.js";
import { recordingLogger } from "../../../test/support/serve.js";

const hubNamed = (name: string, options: HubOptions = {}) =>
  implement(
    contract(name, { server: { who: method({ returns: z.string() }) } }),
    { who: (call) => `${call.user?.id} by ${call.connection.transport}` },
    options as never,
  );

const authenticate: ServerOptions["authenticate"] = ({ token }) => (token ? { id: token } : undefined);

const serveTwo = (path: PathOptions = {}, classic: ClassicOptions = {}) =>
  serveBoth(
    (server) => server.map("/open", hubNamed("Open"), path).map("/staff", hubNamed("Staff", { authorize: "signedIn" })),
    { authenticate },
    classic,
  );

describe("negotiate", () => {
  test("gives the times in seconds, and an id that names the server", async () => {
    const { url, server } = await serveTwo({}, { keepAliveMs: 10_000, publicPath: "/app/signalr/" });
    const answer = await new RawClassic(url, "webSockets", ["open"]).negotiate();
    expect(answer).toMatchObject({ Url: "/app/signalr", KeepAliveTimeout: 20, DisconnectTimeout: 15 });
    expect(answer.ConnectionId.startsWith(server.id)).toBe(true);
    expect(server.stats()).toMatchObject({ connections: 0, pendingNegotiations: 1 });
  });

  test.each([
    ["2.1", "2.0"],
    ["1.5", "1.5"],
    ["", "1.2"],
  ])("answers version '%s' with %s", async (clientProtocol, ProtocolVersion) => {
    const client = new RawClassic((await serveTwo()).url, "webSockets", [], { clientProtocol });
    expect(await client.negotiate()).toMatchObject({ ProtocolVersion });
  });

  test.each([
    [{ connectionData: '[{"name":"nope"}]' }, /400 There is no hub named 'nope'/],
    [{ connectionData: "[null]" }, /400 connectionData must/],
    [{ connectionData: '[{"Name":"staff"}]' }, /401/],
    [{ callback: "f" }, /403 JSONP is not served/],
    [{ negotiateVersion: "1" }, /400 This path is for classic SignalR clients/],
  ])("refuses %j", async (query, refusal) => {
    await expect(new RawClassic((await serveTwo()).url, "webSockets", [], query).negotiate()).rejects.toThrow(refusal);
  });

  test("logs the mistakes that a page is not shown", async () => {
    const { url, log } = await serveTwo();
    await new RawClassic(url, "webSockets", ["openhub"]).request("negotiate");
    const stranger = new RawClassic(url, "webSockets", ["open"]);
    stranger.headers = { origin: "https://other.example.com" };
    await stranger.request("negotiate");
    expect(log.at("warn").map(({ details }) => details)).toEqual([
      { hub: "openhub", served: ["Open", "Staff"] },
      stranger.headers,
    ]);
  });

  test("obeys the limits of the hub's path", async () => {
    const { url } = await serveTwo({ maxConnections: 1, maxPendingNegotiations: 1 });
    const [first, second] = [new RawClassic(url, "webSockets", ["open"]), new RawClassic(url, "webSockets", ["open"])];
    await first.negotiate();
    await expect(second.negotiate()).rejects.toThrow(/503.*maxPendingNegotiations/);
    await first.open("connect");
    await first.request("start");
    await expect(second.negotiate()).rejects.toThrow(/503.*maxConnections/);
  });
});

describe("who gets in", () => {
  test("a hub that refuses the client does not keep it from the others", async () => {
    const client = await new RawClassic((await serveTwo()).url, "webSockets", ["open", "staff"]).start();
    expect((await client.call("staff", "who")).E).toMatch(/not authorized to use hub 'Staff'/);
    expect((await client.call("open", "who")).R).toBe("undefined by WebSockets");
  });

  test("listing no hub is no way past the rules", async () => {
    const { url } = await serveTwo({}, { hubs: [hubNamed("Staff").contract] });
    await expect(new RawClassic(url, "webSockets", []).negotiate()).rejects.toThrow("401");
    await expect(new RawClassic(url, "webSockets", ["open"]).negotiate()).rejects.toThrow("no hub named");
  });

  test.each([["staff"], []])("every request must be from the same user (%s)", async (...hubs) => {
    const client = await new RawClassic((await serveTwo()).url, "longPolling", hubs, { access_token: "ann" }).start();
    client.query.access_token = "bob";
    for (const action of ["connect", "reconnect", "poll", "start", "send", "abort", "ping"])
      expect((await client.request(action, { data: "{}" })).status, action).toBe(403);
  });

  test("a call that was let in before a hub was entered does not run as that hub's user", async () => {
    const [arrived, gate] = [deferred(), deferred()];
    const nobody: PathOptions["authenticate"] = async ({ token }) => {
      if (token !== "bob") return undefined;
      arrived.resolve();
      await gate.promise;
      return undefined;
    };
    const { url } = await serveTwo({ authenticate: nobody });
    const client = new RawClassic(url, "longPolling", ["open"], { access_token: "ann" });
    await client.start();
    client.query.access_token = "bob";
    const late = client.request("send", { data: '{"H":"staff","M":"who","I":9}' });
    await arrived.promise;
    client.query.access_token = "ann";
    expect((await client.call("staff", "who")).R).toBe("ann by LongPolling");
    gate.resolve();
    expect((await late).status).toBe(403);
  });

  test("a hub is not entered while another user's request would be sent its answers", async () => {
    const { url } = await serveTwo({ authenticate: () => undefined });
    const client = new RawClassic(url, "serverSentEvents", ["open"], { access_token: "bob" });
    await client.start();
    client.query.access_token = "ann";
    expect((await client.call("staff", "who")).E).toBe("The connection belongs to another user.");
  });

  test("a hub's rule is asked when the hub is first called, not when the socket opened", async () => {
    let allowed = true;
    const modules = [hubNamed("Open"), hubNamed("Staff", { authorize: () => allowed })];
    const { url } = await serveBoth((server) => server.map("/all", modules));
    const client = await new RawClassic(url, "webSockets", ["open"]).start();
    allowed = false;
    expect((await client.call("staff", "who")).E).toMatch(/not authorized/);
  });

  test("a connection ends with its credentials", async () => {
    let lifetimeMs = 60_000;
    const { url } = await serveTwo({
      authenticate: () => ({ id: "ann", expiresAt: new Date(Date.now() + lifetimeMs) }),
    });
    const client = new RawClassic(url, "webSockets", ["open"]);
    await client.negotiate();
    await client.open("connect");
    lifetimeMs = 1900;
    await client.request("start");
    expect((await client.messages.take()).ended).toMatch(/credentials have expired/);
  });

  test("an origin is allowed only for the hubs whose paths list it", async () => {
    const origin = "https://app.example.com";
    const { url } = await serveTwo({ origins: [origin] });
    for (const transport of ["webSockets", "longPolling"]) {
      const client = new RawClassic(url, transport, ["open"], { access_token: "ann" });
      client.headers = { origin };
      await client.start();
      expect((await client.request("ping")).headers.get("access-control-allow-origin")).toBe(origin);
      expect((await client.call("staff", "who")).E).toMatch(/origins option/);
    }
    const foreign = new RawClassic(url, "webSockets", ["open"]);
    foreign.headers = { origin: "https://other.example.com" };
    expect((await foreign.request("ping")).headers.has("access-control-allow-origin")).toBe(false);
    await expect(foreign.start()).rejects.toThrow("403");
  });

  test("a connected hook that refuses fails the start with its reason", async () => {
    const onConnected = async () => Promise.reject(new HubError("Come back tomorrow."));
    const { url } = await serveBoth((server) => server.map("/shop", hubNamed("Shop", { onConnected })));
    const client = new RawClassic(url, "webSockets", ["shop"]);
    await expect(client.start()).rejects.toThrow();
    expect(await client.messages.take()).toEqual({ ended: "Come back tomorrow." });
  });
});

describe("transports", () => {
  test("a client may fall back to another before it starts, and not after", async () => {
    const client = new RawClassic((await serveTwo()).url, "serverSentEvents", ["open"]);
    await client.negotiate();
    await client.open("connect");
    client.query.transport = "longPolling";
    await client.open("connect");
    await client.request("start");
    expect((await client.call("open", "who")).R).toBe("undefined by LongPolling");
    client.query.transport = "serverSentEvents";
    await expect(client.open("reconnect")).rejects.toThrow("400 Cannot change");
  });

  test("one that the path leaves out is refused, as is the forever frame", async () => {
    const client = new RawClassic((await serveTwo({ transports: ["LongPolling"] })).url, "serverSentEvents", ["open"]);
    expect(await client.negotiate()).toMatchObject({ TryWebSockets: false });
    await expect(client.open("connect")).rejects.toThrow(/400.*Use LongPolling/);
    client.query.transport = "foreverFrame";
    await expect(client.open("connect")).rejects.toThrow(/400.*foreverFrame is not served/);
  });

  test("a client from before /start is started by /connect, and a later one that never calls it is ended", async () => {
    const map = (server: ReturnType<typeof createServer>) => server.map("/open", hubNamed("Open"));
    const { url } = await serveBoth(map, { handshakeTimeoutMs: 20 });
    const [old, idle] = ["1.3", "2.1"].map(
      (clientProtocol) => new RawClassic(url, "webSockets", [], { clientProtocol }),
    );
    for (const client of [old!, idle!]) await client.negotiate().then(() => client.open("connect"));
    expect((await idle!.messages.take()).ended).toMatch(/handshakeTimeoutMs/);
    expect(await old!.call("open", "who")).toMatchObject({ I: "0", R: expect.any(String) });
  });

  test("a poll that comes in late does not set the live one back", async () => {
    const client = await new RawClassic((await serveTwo()).url, "longPolling", ["open"]).start();
    await client.call("open", "who");
    await client.request("ping");
    expect(await (await client.request("poll", { messageId: "0" })).text()).toContain('"I":"0"');
    expect(await client.call("open", "who")).toMatchObject({ I: "1" });
  });

  test("a form that is too large, or has no message, is refused", async () => {
    const client = await new RawClassic((await serveTwo()).url, "longPolling", ["open"]).start();
    expect((await client.request("send", { data: "x".repeat(200_000) })).status).toBe(413);
    expect((await client.request("send", {})).status).toBe(400);
  });

  test("posted calls that wait for their turn have a limit", async () => {
    const [asked, gate] = [deferred(), deferred<boolean>()];
    const authorize = () => {
      asked.resolve();
      return gate.promise;
    };
    const { url } = await serveBoth(
      (server) => server.map("/open", hubNamed("Open")).map("/slow", hubNamed("Slow", { authorize })),
      { hardLimitBytes: 100_000, softLimitBytes: 50_000 },
    );
    const client = await new RawClassic(url, "serverSentEvents", ["open"]).start();
    await client.send('{"H":"slow","M":"who","I":0}');
    await asked.promise;
    const sends = range(6).map((n) => client.send(JSON.stringify({ H: "open", M: "x".repeat(30_000), I: n + 1 })));
    expect((await client.messages.take()).ended).toMatch(/calls are waiting.*hardLimitBytes/);
    gate.resolve(true);
    await Promise.all(sends);
  });

  async function behind(middleware: express.RequestHandler) {
    const log = recordingLogger();
    const server = createServer({ logger: log, closeTimeoutMs: 100 }).map("/open", hubNamed("Open"));
    serveClassic(server);
    const app = express().use(
      middleware,
      (request: express.Request, response: express.Response) => void server.handle(request, response),
    );
    const http = createHttpServer(app);
    await once(http.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => server.close().then(() => http.close().closeAllConnections()));
    const url = `http://127.0.0.1:${(http.address() as AddressInfo).port}`;
    return { log, client: await new RawClassic(url, "longPolling", ["open"]).start() };
  }

  test.each(["urlencoded", "text", "raw"] as const)("a form is taken from Express's %s parser", async (parser) => {
    const { client } = await behind(express[parser]({ type: "*/*" }));
    expect(await client.call("open", "who")).toMatchObject({ I: "0" });
    expect(await client.call("open", "who")).toMatchObject({ I: "1" });
  });

  test("a body that middleware has read and not kept is reported", async () => {
    const { client, log } = await behind((request, _response, next) => text(request).then(() => next()));
    expect((await client.request("send", { data: "{}" })).status).toBe(500);
    expect(log.at("error")[0]?.details.err.message).toMatch(/already read.*server.attach/);
  });
});

describe("setting up", () => {
  test("the proxy script has a validator, which changes when a hub is mapped", async () => {
    const { url, server } = await serveTwo();
    const first = await fetch(`${url}/signalr/hubs`);
    expect(await first.text()).toContain('"Staff"');
    const headers = { "If-None-Match": `W/${first.headers.get("etag")}` };
    expect((await fetch(`${url}/SignalR/js`, { headers })).status).toBe(304);
    server.map("/late", hubNamed("Late"));
    expect(await (await fetch(`${url}/signalr/hubs`, { headers })).text()).toContain('"Late"');
  });

  test("the proxy script can be turned off", async () => {
    expect((await fetch(`${(await serveTwo({}, { proxyScript: false })).url}/signalr/hubs`)).status).toBe(404);
  });

  test("a bad option or a path that is taken is refused", async () => {
    const { server } = await serveTwo();
    expect(() => serveClassic(server)).toThrow(/already belongs/);
    expect(() => server.map("/signalr", hubNamed("Other"))).toThrow(/already belongs/);
    expect(() => serveClassic(server, { path: "old" })).toThrow(/path must be/);
    expect(() => serveClassic(server, { path: "/old", replayBytes: 0 })).toThrow(/replayBytes/);
    expect(() => serveClassic(server, { pth: "/old" } as never)).toThrow(/has no 'pth'/);
  });
});
