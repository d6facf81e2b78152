import { connect } from "hubwire/client";
import { messagePack } from "hubwire/messagepack";
import { describe, expect, test } from "vitest";
import { reference } from "../../../test/fixtures/reference-hub/contract.js";
import { failure } from "../../../test/support/async.js";
import { interceptedHub, transports } from "../../../test/support/intercepted-hub.js";
import { recordingLogger } from "../../../test/support/serve.js";

describe("fallback", () => {
  test.each([
    { blocked: [], used: "WebSockets" },
    { blocked: ["WebSockets"], used: "ServerSentEvents" },
    { blocked: ["WebSockets", "ServerSentEvents"], used: "LongPolling" },
  ])("with $blocked blocked, the first attempt ends on $used", async ({ blocked, used }) => {
    const backend = await interceptedHub();
    backend.intercept = ({ step }) => blocked.includes(step) && 502;
    const logger = recordingLogger();
    const hub = backend.client({ retry: [], logger });
    expect(await hub.server.echo("through")).toBe("through");
    expect(hub.state).toMatchObject({ status: "connected", transport: used });
    expect(logger.at("debug").map(({ message }) => message)).toEqual(blocked.map((name) => `${name} failed.`));
  });

  test("a proxy that forbids upgrades is not taken for the server's refusal", async () => {
    const backend = await interceptedHub();
    backend.intercept = ({ step }) => step === "WebSockets" && 403;
    const hub = backend.client({ retry: [] });
    await hub.start();
    expect(hub.state).toMatchObject({ transport: "ServerSentEvents" });
  });

  test("a transport that hangs is given up after connectTimeoutMs", async () => {
    const backend = await interceptedHub();
    backend.intercept = ({ step }) => step === "ServerSentEvents" && "hold";
    const hub = backend.client({ transports: ["ServerSentEvents", "LongPolling"], connectTimeoutMs: 500 });
    await hub.start();
    expect(hub.state).toMatchObject({ transport: "LongPolling" });
  });

  test("MessagePack passes over server-sent events, which carry only text", async () => {
    const backend = await interceptedHub({ transports: ["ServerSentEvents", "LongPolling"] });
    await backend.client({ protocol: messagePack }).start();
    expect(backend.count("ServerSentEvents")).toBe(0);
  });

  test("with every transport blocked, the attempt fails with the last cause", async () => {
    const backend = await interceptedHub();
    backend.intercept = ({ step }) => step !== "negotiate" && 502;
    const error = await failure(backend.client({ retry: [] }).start());
    expect(error).toMatchObject({ code: "CONNECT_FAILED", message: `${backend.url} answered 502.` });
  });

  test("having no transport in common is a refusal", async () => {
    const backend = await interceptedHub({ transports: ["LongPolling"] });
    expect(await failure(backend.client({ transports: ["WebSockets"] }).start())).toMatchObject({ code: "REFUSED" });
  });

  test("skipNegotiation opens a WebSocket at once", async () => {
    const backend = await interceptedHub();
    await backend.client({ skipNegotiation: true }).start();
    expect(backend.requests.map(({ step }) => step)).toEqual(["WebSockets"]);
  });
});

describe("redirects", () => {
  test.each(transports)("the redirect's URL and token are used for %s", async (transport) => {
    const [front, service] = [await interceptedHub(), await interceptedHub()];
    front.intercept = () => ({ url: `${service.url}?user=ada`, accessToken: "for-the-service" });
    const hub = front.client({ transports: [transport], accessToken: () => "for-the-front" });
    expect(await hub.server.whoAmI()).toMatch(/\|ada$/);
    expect(front.requests.map(({ headers }) => headers.authorization)).toEqual(["Bearer for-the-front"]);
    expect(new Set(service.requests.map(({ headers }) => headers.authorization))).toEqual(
      new Set(["Bearer for-the-service"]),
    );
  });

  test("a redirect whose token is null leaves the token factory in charge", async () => {
    const [front, service] = [await interceptedHub(), await interceptedHub()];
    front.intercept = () => ({ url: service.url, accessToken: null });
    service.intercept = ({ headers }) => headers.authorization !== "Bearer new" && 401;
    const tokens = ["old", "new"];
    await expect(front.client({ accessToken: () => tokens.shift() }).start()).resolves.toBeUndefined();
  });

  test("a loop of redirects ends", async () => {
    const backend = await interceptedHub();
    backend.intercept = () => ({ url: backend.url });
    expect((await failure(backend.client().start())).message).toContain("redirects more than 100 times");
  });
});

describe("credentials", () => {
  test.each(transports)("headers, query and token go with every request of %s", async (transport) => {
    const backend = await interceptedHub();
    const hub = backend.client({
      transports: [transport],
      headers: { "X-Tenant": "north" },
      query: { room: "a&b c" },
      accessToken: async () => "secret",
    });
    await hub.server.nothing();
    await hub.close();
    expect(backend.count(transport)).toBeGreaterThan(0);
    for (const { headers, url } of backend.requests) {
      expect(headers).toMatchObject({ "x-tenant": "north", authorization: "Bearer secret" });
      expect(url.searchParams.get("room")).toBe("a&b c");
      expect(url.href).not.toContain("secret");
    }
  });

  test("each connection asks for a new token, and a factory that fails is asked again", async () => {
    const backend = await interceptedHub();
    let asked = 0;
    const hub = backend.client({
      retry: [0],
      accessToken: () => (++asked === 1 ? Promise.reject("offline") : `${asked}`),
    });
    await hub.start();
    await hub.stop();
    await hub.start();
    const upgrades = backend.requests.filter(({ step }) => step === "WebSockets");
    expect(upgrades.map(({ headers }) => headers.authorization)).toEqual(["Bearer 2", "Bearer 3"]);
  });

  test("the logger hears why the client gave up, and nothing of its query", async () => {
    const backend = await interceptedHub();
    backend.intercept = () => 403;
    const logger = recordingLogger();
    await failure(backend.client({ logger, query: { key: "secret" } }).start());
    expect(logger.at("warn")).toMatchObject([{ details: { reason: `${backend.url}/negotiate answered 403.` } }]);
    expect(JSON.stringify(logger.entries)).not.toContain("secret");
  });
});

test("options that no retry could mend throw at once", () => {
  const url = "http://127.0.0.1/hub";
  const idle = { autoStart: false };
  expect(() => connect(reference, "/hub", idle)).toThrow("A hub's URL must be like");
  expect(() => connect(reference, url, { ...idle, transports: ["Pigeon" as never] })).toThrow("transports may list");
  expect(() => connect(reference, url, { ...idle, handlers: { mesage() {} } as never })).toThrow("'mesage'");
});
