import { HubError } from "hubwire";
import { describe, expect, test } from "vitest";
import { failure } from "../../support/async.js";
import { bearer, serveSecuredHub, statusOf, stockClient, TRANSPORTS, tokenFor, UPGRADE } from "./secured-hub.js";

describe.each(TRANSPORTS)("over %s", (transport) => {
  test("a token counts in the header, in access_token and in a cookie", async () => {
    const { client } = await serveSecuredHub();
    const me = (options: object) => client({ transports: [transport], ...options }).server.me();
    expect(await me({ accessToken: () => tokenFor("ann") })).toBe("ann");
    expect(await me({ query: { access_token: await tokenFor("bob") } })).toBe("bob");
    expect(await me({ headers: { cookie: `theme=dark; session=${await tokenFor("cy")}` } })).toBe("cy");
    expect(await me({})).toBe("nobody");
  });

  test("the stock client signs in, and is turned away without a token", async () => {
    const { url } = await serveSecuredHub({ authorize: "signedIn" });
    const ann = await stockClient(url, transport, { accessTokenFactory: () => tokenFor("ann") });
    expect(await ann.invoke("me")).toBe("ann");
    await expect(stockClient(url, transport, {})).rejects.toThrow("401");
  });
});

test("the header wins over access_token, and that over the cookie", async () => {
  const { client } = await serveSecuredHub();
  const others = {
    query: { access_token: await tokenFor("bob") },
    headers: { cookie: `session=${await tokenFor("cy")}` },
  };
  expect(await client({ ...others, accessToken: () => tokenFor("ann") }).server.me()).toBe("ann");
  expect(await client(others).server.me()).toBe("bob");
});

test("a hook sees cookies decoded, and the first of two with one name", async () => {
  const { client } = await serveSecuredHub(
    {},
    { authenticate: ({ cookies }) => ({ id: JSON.stringify([...cookies]) }) },
  );
  const seen = await client({ headers: { cookie: 'a=x%20y; flag; b="q=r"; c=%zz; a=later' } }).server.me();
  expect(Object.fromEntries(JSON.parse(seen))).toEqual({ a: "x y", b: "q=r", c: "%zz" });
});

test("a bad token is refused even by a hub that is open to all, and the client gives up", async () => {
  const { url, client, log } = await serveSecuredHub();
  const response = await fetch(`${url}/negotiate`, { method: "POST", headers: bearer("nonsense") });
  expect([response.status, response.headers.get("www-authenticate")]).toEqual([401, "Bearer"]);
  expect(await statusOf("GET", `${url}?access_token=nonsense`, UPGRADE)).toBe(401);

  const stranger = client({ accessToken: () => "nonsense" });
  const error = await failure(stranger.start());
  expect(error).toMatchObject({ code: "UNAUTHORIZED", message: expect.stringContaining("not a well-formed JWT") });
  expect(stranger.state.status).toBe("closed");
  expect(log.at("error")).toEqual([]);
});

test.each<[string, () => any, number, string]>([
  ["throws a HubError", () => Promise.reject(new HubError("Locked out.")), 401, "Locked out."],
  ["throws anything else", () => Promise.reject(new Error("The database is down.")), 500, ""],
  ["returns a user with no id", () => ({ name: "Ann" }), 500, ""],
  ["returns false", () => false, 500, ""],
  ["returns an expired user", () => ({ id: "ann", expiresAt: new Date(0) }), 401, "The credentials have expired."],
])("a hook that %s lets nobody in", async (_what, authenticate, status, text) => {
  const { url } = await serveSecuredHub({}, { authenticate });
  const response = await fetch(`${url}/negotiate`, { method: "POST" });
  expect([response.status, await response.text()]).toEqual([status, text]);
});
