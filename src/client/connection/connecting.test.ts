import { connect } from "hubwire/client";
import { messagePack } from "hubwire/messagepack";
import { describe, expect, test } from "vitest";
import { reference } from "../../../test/fixtures/reference-hub/contract.js";
import { failure } from "../../../test/support/async.js";
import { gatedHub, transports } from "../../../test/support/gate.js";
import { recordingLogger } from "../../../test/support/serve.js";

describe("fallback", () => {
  test.each([
    { blocked: [], used: "WebSockets" },
    { blocked: ["WebSockets"], used: "ServerSentEvents" },
    { blocked: ["WebSockets", "ServerSentEvents"], used: "LongPolling" },
  ])("with $blocked blocked, the first attempt ends on $used", async ({ blocked, used }) => {
    const gate = await gatedHub();
    gate.rule = ({ step }) => blocked.includes(step) && 502;
    const logger = recordingLogger();
    const hub = gate.client({ retry: [], logger });
    expect(await hub.server.echo("through")).toBe("through");
    expect(hub.state).toMatchObject({ status: "connected", transport: used });
    expect(logger.at("debug").map(({ message }) => message)).toEqual(blocked.map((name) => `${name} failed.`));
  });

  test("a proxy that forbids upgrades is not taken for the server's refusal", async () => {
    const gate = await gatedHub();
    gate.rule = ({ step }) => step === "WebSockets" && 403;
    const hub = gate.client({ retry: [] });
    await hub.start();
    expect(hub.state).toMatchObject({ transport: "ServerSentEvents" });
  });

  test("a transport that hangs is given up after connectTimeoutMs", async () => {
    const gate = await gatedHub();
    gate.rule = ({ step }) => step === "ServerSentEvents" && "hold";
    const hub = gate.client({ transports: ["ServerSentEvents", "LongPolling"], connectTimeoutMs: 500 });
    await hub.start();
    expect(hub.state).toMatchObject({ transport: "LongPolling" });
  });

  test("MessagePack passes over server-sent events, which carry only text", async () => {
    const gate = await gatedHub({ transports: ["ServerSentEvents", "LongPolling"] });
    await gate.client({ protocol: messagePack }).start();
    expect(gate.count("ServerSentEvents")).toBe(0);
  });

  test("with every transport blocked, the attempt fails with the last cause", async () => {
    const gate = await gatedHub();
    gate.rule = ({ step }) => step !== "negotiate" && 502;
    const error = await failure(gate.client({ retry: [] }).start());
    expect(error).toMatchObject({ code: "CONNECT_FAILED", message: `${gate.url} answered 502.` });
  });

  test("having no transport in common is a refusal", async () => {
    const gate = await gatedHub({ transports: ["LongPolling"] });
    expect(await failure(gate.client({ transports: ["WebSockets"] }).start())).toMatchObject({ code: "REFUSED" });
  });

  test("skipNegotiation opens a WebSocket at once", async () => {
    const gate = await gatedHub();
    await gate.client({ skipNegotiation: true }).start();
    expect(gate.visits.map(({ step }) => step)).toEqual(["WebSockets"]);
  });
});

describe("redirects", () => {
  test.each(transports)("the redirect's URL and token are used for %s", async (transport) => {
    const [front, service] = [await gatedHub(), await gatedHub()];
    front.rule = () => ({ url: `${service.url}?user=ada`, accessToken: "for-the-service" });
    const hub = front.client({ transports: [transport], accessToken: () => "for-the-front" });
    expect(await hub.server.whoAmI()).toMatch(/\|ada$/);
    expect(front.visits.map(({ headers }) => headers.authorization)).toEqual(["Bearer for-the-front"]);
    expect(new Set(service.visits.map(({ headers }) => headers.authorization))).toEqual(
      new Set(["Bearer for-the-service"]),
    );
  });

  test("a redirect whose token is null leaves the token factory in charge", async () => {
    const [front, service] = [await gatedHub(), await gatedHub()];
    front.rule = () => ({ url: service.url, accessToken: null });
    service.rule = ({ headers }) => headers.authorization !== "Bearer new" && 401;
    const tokens = ["old", "new"];
    await expect(front.client({ accessToken: () => tokens.shift() }).start()).resolves.toBeUndefined();
  });

  test("a loop of redirects ends", async () => {
    const gate = await gatedHub();
    gate.rule = () => ({ url: gate.url });
    expect((await failure(gate.client().start())).message).toContain("redirects more than 100 times");
  });
});

describe("credentials", () => {
  test.each(transports)("headers, query and token go with every request of %s", async (transport) => {
    const gate = await gatedHub();
    const hub = gate.client({
      transports: [transport],
      headers: { "X-Tenant": "north" },
      query: { room: "a&b c" },
      accessToken: async () => "secret",
    });
    await hub.server.nothing();
    await hub.close();
    expect(gate.count(transport)).toBeGreaterThan(0);
    for (const { headers, url } of gate.visits) {
      expect(headers).toMatchObject({ "x-tenant": "north", authorization: "Bearer secret" });
      expect(url.searchParams.get("room")).toBe("a&b c");
      expect(url.href).not.toContain("secret");
    }
  });

  test("each connection asks for a new token, and a factory that fails is asked again", async () => {
    const gate = await gatedHub();
    let asked = 0;
    const hub = gate.client({
      retry: [0],
      accessToken: () => (++asked === 1 ? Promise.reject("offline") : `${asked}`),
    });
    await hub.start();
    await hub.stop();
    await hub.start();
    const upgrades = gate.visits.filter(({ step }) => step === "WebSockets");
    expect(upgrades.map(({ headers }) => headers.authorization)).toEqual(["Bearer 2", "Bearer 3"]);
  });

  test("the logger hears why the client gave up, and nothing of its query", async () => {
    const gate = await gatedHub();
    gate.rule = () => 403;
    const logger = recordingLogger();
    await failure(gate.client({ logger, query: { key: "secret" } }).start());
    expect(logger.at("warn")).toMatchObject([{ details: { reason: `${gate.url}/negotiate answered 403.` } }]);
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
