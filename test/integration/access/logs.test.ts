import { inspect } from "node:util";
import { HubError } from "hubwire";
import type { HubRequest } from "hubwire/server";
import { expect, test } from "vitest";
import { failure } from "../../support/async.js";
import { startProxy } from "../../support/proxy.js";
import { open, recordingLogger } from "../../support/serve.js";
import {
  authenticate,
  bearer,
  secured,
  serveSecuredHub,
  statusOf,
  TRANSPORTS,
  tokenFor,
  UPGRADE,
} from "./secured-hub.js";

/** All that a logger could print of a value. */
const printed = (value: unknown) =>
  inspect(value, { depth: null, maxStringLength: null, maxArrayLength: null, showHidden: true });

test.each(TRANSPORTS)("a troubled connection over %s leaves no token in either log", async (transport) => {
  const secrets = new Set<string>();
  let isDown = false;
  const watching = (request: HubRequest) => {
    for (const secret of [request.token, request.query.get("id")]) if (secret) secrets.add(secret);
    if (isDown) throw new Error(`No answer for ${request.raw.url} with ${request.token}`);
    return authenticate(request);
  };
  const { port, log } = await serveSecuredHub({ authorizeMethods: { shred: () => false } }, { authenticate: watching });
  const [proxy, logger, token] = [await startProxy(port), recordingLogger(), await tokenFor("ann")];
  const ann = open(secured, `http://127.0.0.1:${proxy.port}/hub?access_token=${token}`, {
    transports: [transport],
    accessToken: () => token,
    retry: () => 20,
    logger,
  });
  const states: unknown[] = [];
  ann.watch((state) => states.push(state));
  const refused = await failure(ann.server.shred());

  isDown = true;
  proxy.cut();
  await expect.poll(() => log.at("error").length).toBeGreaterThan(1);
  isDown = false;
  await expect.poll(() => ann.server.me().catch(String)).toBe("ann");
  await ann.close();

  expect(secrets.size).toBeGreaterThan(1);
  const everything = printed([log.entries, logger.entries, states, refused]);
  for (const secret of secrets) expect(everything).not.toContain(secret);
});

const SECRETS = [
  "header-secret",
  "query/secret",
  "query%2Fsecret",
  "cookie secret",
  "cookie%20secret",
  "connection-secret",
];
const quote = ({ raw, query, cookies }: HubRequest) => JSON.stringify([raw.url, raw.headers, [...query], [...cookies]]);

test.each<[string, (request: HubRequest) => unknown]>([
  ["an error that quotes the request", (request) => new Error(quote(request))],
  ["an error with such a cause", (request) => new Error("Failed", { cause: new Error(quote(request)) })],
  ["several such errors", (request) => new AggregateError([new Error(quote(request))])],
  ["an error that holds the request", (request) => Object.assign(new Error("Failed"), { request })],
  ["a text", quote],
  ["an object", (request) => ({ token: request.token, headers: request.headers })],
])("when authenticate throws %s, the log has no token", async (_what, make) => {
  const { url, log } = await serveSecuredHub({}, { authenticate: (request) => Promise.reject(make(request)) });
  const headers = { ...bearer("header-secret"), cookie: "session=cookie%20secret" };
  const query = "access_token=query%2Fsecret";
  expect([
    await statusOf("POST", `${url}?${query}&id=connection-secret`, headers),
    await statusOf("GET", `${url}?${query}&ID=connection-secret`, { ...headers, ...UPGRADE }),
    await statusOf("POST", `${url}/refresh?${query}`, {
      ...headers,
      "x-signalr-connection-token": "connection-secret",
    }),
  ]).toEqual([500, 500, 500]);
  expect(log.at("error")).toHaveLength(3);
  for (const secret of SECRETS) expect(printed(log.entries)).not.toContain(secret);
});

test("the logged error still says what went wrong, and where", async () => {
  function lookUpSession({ token }: HubRequest): never {
    const cause = Object.assign(new Error("Refused"), { code: "ECONNREFUSED" });
    throw new TypeError(`Cannot look up ${token}`, { cause });
  }
  const { url, log } = await serveSecuredHub({}, { authenticate: lookUpSession });
  await statusOf("POST", `${url}/negotiate`, bearer("header-secret"));
  expect(log.at("error")[0]?.details.err).toMatchObject({
    name: "TypeError",
    message: "Cannot look up [redacted]",
    stack: expect.stringContaining("lookUpSession"),
    cause: { message: "Refused", code: "ECONNREFUSED" },
  });
});

test("a refusal that quotes the token does not carry it into the client's log", async () => {
  const refuse = ({ token }: HubRequest) => Promise.reject(new HubError(`${token} is revoked.`));
  const logger = recordingLogger();
  const { client } = await serveSecuredHub({}, { authenticate: refuse });
  await expect(client({ accessToken: () => "header-secret", logger }).start()).rejects.toThrow(
    "[redacted] is revoked.",
  );
  expect(printed(logger.entries)).not.toContain("header-secret");
});

test("nor does a token that cannot be sent in a header", async () => {
  const logger = recordingLogger();
  const { client } = await serveSecuredHub();
  const error = await failure(client({ accessToken: () => "header-secret\nline two", logger, retry: [] }).start());
  expect(error.message).toContain("accessToken");
  expect(printed([logger.entries, error])).not.toContain("header-secret");
});
