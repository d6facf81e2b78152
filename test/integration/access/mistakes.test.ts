import { implement } from "hubwire/server";
import { testHub } from "hubwire/testing";
import { expect, onTestFinished, test } from "vitest";
import { failure } from "../../support/async.js";
import { recordingLogger } from "../../support/serve.js";
import { bearer, secured, serveSecuredHub, statusOf } from "./secured-hub.js";

const handlers = { me: () => "me", shred: () => "shredded" };

test.each<[any, RegExp]>([
  [{ authorize: undefined }, /^Secured's authorize must .* but is undefined/],
  [{ authorizeMethods: { shred: undefined } }, /^Secured's authorizeMethods.shred must .* but is undefined/],
  [{ authorizeMethods: { shred: "admin" } }, /^Secured's authorizeMethods.shred must be "signedIn"/],
  [{ authorizeMethods: undefined }, /^Secured's authorizeMethods must be an object/],
  [{ authorizeMethods: () => false }, /^Secured's authorizeMethods must be an object/],
  [{ authorize: { role: "admin, ops" } }, /must be { role: \["admin","ops"\] }/],
])("%o is refused, by name", (options, message) => {
  expect(() => implement(secured, handlers, options)).toThrow(message);
});

test("a role whose name has a comma works in a list", async () => {
  const role = ["CN=Admins,DC=example"];
  const { client } = await serveSecuredHub(
    { authorize: { role } },
    { authenticate: () => ({ id: "ann", roles: role }) },
  );
  expect(await client().server.me()).toBe("ann");
});

test.each<[any, string]>([
  [{ roles: "admin" }, "roles must be a list"],
  [{ roles: [{ name: "admin" }] }, "roles must be a list"],
  [{ expiresAt: 2_000_000_000 }, "looks like seconds"],
  [{ expiresAt: new Date(2_000_000_000) }, "looks like seconds"],
  [{ expiresAt: "2040-01-01" }, "must be a valid Date"],
])("a user with %j is the server's fault, and the cause is given", async (fields, cause) => {
  const user = { id: "ann", ...fields };
  const { url, log, server } = await serveSecuredHub({}, { authenticate: () => user });
  expect(await statusOf("POST", `${url}/negotiate`)).toBe(500);
  expect(log.at("error")[0]?.details.err.message).toContain(cause);
  await expect(testHub(secured, server).connect({ user })).rejects.toThrow(cause);
});

test.each([
  ["Secured", { authorize: "signedIn" }],
  ["shred", { authorizeMethods: { shred: { role: "admin" } } }],
] as const)("with no authenticate, the rule of %s is warned of once, but not under test", async (name, rules) => {
  const { client, log } = await serveSecuredHub(rules, { authenticate: undefined });
  expect(log.at("warn")).toEqual([]);
  for (const { server } of [client(), client()]) await failure(server.shred());
  expect(log.at("warn")).toMatchObject([{ message: expect.stringMatching(`rule of ${name} .* authenticate`) }]);

  const logger = recordingLogger();
  const hub = testHub(implement(secured, handlers, rules), { logger });
  onTestFinished(() => hub.close());
  expect(await failure(hub.connect().then(({ server }) => server.shred()))).toMatchObject({ code: "UNAUTHORIZED" });
  expect(logger.at("warn")).toEqual([]);
});

test("a refusal is no warning where there is an authenticate, or the rule is a function", async () => {
  for (const { url, log } of [
    await serveSecuredHub({ authorize: "signedIn" }),
    await serveSecuredHub({ authorize: () => false }, { authenticate: undefined }),
  ]) {
    expect(await statusOf("POST", `${url}/negotiate`)).toBe(401);
    expect(log.entries).toMatchObject([{ level: "debug", details: { reason: expect.stringContaining("rule") } }]);
  }
});

test("a refused token is logged for debugging, with the reason", async () => {
  const { url, log } = await serveSecuredHub();
  await statusOf("POST", `${url}/negotiate`, bearer("nonsense"));
  expect(log.at("debug")).toMatchObject([{ details: { status: 401, reason: "The token is not a well-formed JWT." } }]);
});

test("a refused preflight is a warning that names the origin", async () => {
  const { url, log } = await serveSecuredHub({}, { origins: ["https://app.example.com"] });
  for (const origin of ["https://app.example.com", "https://other.example.com"]) {
    await statusOf("OPTIONS", `${url}/negotiate`, { origin, "access-control-request-method": "POST" });
  }
  expect(log.at("warn")).toMatchObject([{ details: { origin: "https://other.example.com" } }]);
});
