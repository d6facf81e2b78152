import { createServer as createHttpServer, type RequestListener } from "node:http";
import { inspect } from "node:util";
import { contract, HubError, method, typed } from "hubwire";
import { jwt } from "hubwire/jwt";
import { implement } from "hubwire/server";
import { base64url, exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from "jose";
import { describe, expect, test } from "vitest";
import { failure } from "../../../test/support/async.js";
import { listenForTest } from "../../../test/support/ports.js";
import { recordingLogger, serve } from "../../../test/support/serve.js";

const secret = "a secret of thirty-two bytes, ok";
const names = { issuer: "https://login.example.com", audience: "chat" };
const now = () => Math.floor(Date.now() / 1000);
const usual = () => ({ sub: "ann", iss: names.issuer, aud: names.audience, exp: now() + 600 });

const sign = (claims: object = {}, key: any = Buffer.from(secret), header: object = {}) =>
  new SignJWT({ ...usual(), ...claims }).setProtectedHeader({ alg: "HS256", ...header }).sign(key);

async function check(token: string | undefined, options: object = { secret }, cookies: object = {}) {
  return jwt({ ...names, ...options } as any)({ token, cookies: new Map(Object.entries(cookies)) } as any);
}

async function keyPair(alg: string, kid?: string) {
  const { publicKey, privateKey } = await generateKeyPair(alg);
  return {
    jwk: { ...(await exportJWK(publicKey)), kid },
    sign: (claims = {}) => sign(claims, privateKey, { alg, kid }),
  };
}

async function issuerAnswering(listener: RequestListener) {
  const http = createHttpServer(listener);
  return `${await listenForTest(http)}/keys`;
}

describe("a good token", () => {
  test("gives its user's id, roles and expiry", async () => {
    const exp = now() + 60;
    const user = await check(await sign({ exp, roles: ["admin", "ops"] }));
    expect(user).toEqual({ id: "ann", roles: ["admin", "ops"], expiresAt: new Date(exp * 1000) });
  });

  test.each([
    [{ sub: undefined, nameid: "bob", role: "admin" }, "bob", ["admin"]],
    [
      {
        sub: undefined,
        "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/nameidentifier": "cy",
        "http://schemas.microsoft.com/ws/2008/06/identity/claims/role": ["a", "b"],
      },
      "cy",
      ["a", "b"],
    ],
    [{ sub: 42, roles: ["a", 1, null], role: "a" }, "42", ["a"]],
    [{ nameid: "bob" }, "ann", []],
  ])("may name them as %j", async (claims, id, roles) => {
    expect(await check(await sign(claims))).toMatchObject({ id, roles });
  });

  test("may come from a clock a little ahead, and last for ever", async () => {
    expect(await check(await sign({ nbf: now() + 30, exp: 1e300 }))).toMatchObject({ expiresAt: new Date(8.64e15) });
  });

  test("may be for any of several issuers and audiences", async () => {
    const options = { secret: Buffer.from(secret), issuer: ["old", names.issuer], audience: ["chat", "admin"] };
    expect(await check(await sign({ aud: ["admin", "mail"] }), options)).toMatchObject({ id: "ann" });
  });

  test("may be from any issuer or for any audience, where that check is turned off", async () => {
    for (const iss of ["https://elsewhere.example.com", undefined])
      expect(await check(await sign({ iss }), { secret, issuer: false })).toMatchObject({ id: "ann" });
    for (const aud of ["mail", undefined])
      expect(await check(await sign({ aud }), { secret, audience: false })).toMatchObject({ id: "ann" });
    await expect(check(await sign({ aud: "mail" }), { secret, issuer: false })).rejects.toThrow("'aud'");
    await expect(check(await sign({ iss: "other" }), { secret, audience: false })).rejects.toThrow("'iss'");
  });

  test("is read from the named cookie, unless there is a bearer token", async () => {
    const [cookies, options] = [{ session: await sign() }, { secret, cookie: "session" }];
    expect(await check(undefined, options, cookies)).toMatchObject({ id: "ann" });
    expect(await check(await sign({ sub: "bob" }), options, cookies)).toMatchObject({ id: "bob" });
    expect(await check(undefined, { secret }, cookies)).toBeUndefined();
  });
});

test("no token, or a cookie emptied by signing out, is anonymous", async () => {
  expect(await check(undefined)).toBeUndefined();
  expect(await check(undefined, { secret, cookie: "session" }, { session: "" })).toBeUndefined();
});

test.each<[string, () => string | Promise<string>]>([
  ["The token is not a well-formed JWT.", () => "not-a-token"],
  ["The token is not a well-formed JWT.", () => `${base64url.encode('{"alg":"HS256","crit":["x"],"x":1}')}.e30.AAAA`],
  ["The token's signature is wrong.", () => sign({}, Buffer.alloc(32, 1))],
  ["The token must be signed with HS256.", () => new UnsecuredJWT(usual()).encode()],
  ["The token must be signed with HS256.", () => sign({}, undefined, { alg: "HS512" })],
  ["The token has expired.", () => sign({ exp: now() - 1 })],
  ["The token has expired.", () => sign({ exp: now() - 3600 })],
  ["The token is not valid yet.", () => sign({ nbf: now() + 3600 })],
  ["The token has no 'exp' claim.", () => sign({ exp: undefined })],
  ["The token's 'exp' claim is not accepted.", () => sign({ exp: "never" })],
  ["The token's 'iss' claim is not accepted.", () => sign({ iss: "https://elsewhere.example.com" })],
  ["The token's 'aud' claim is not accepted.", () => sign({ aud: "mail" })],
  ["The token has no 'aud' claim.", () => sign({ aud: undefined })],
  ["The token names no user. It needs a 'sub' claim.", () => sign({ sub: "" })],
  ["The token names no user. It needs a 'sub' claim.", () => sign({ sub: 2 ** 60 })],
])("a bad token is refused, and not quoted: %s", async (message, make) => {
  const token = await make();
  const error = await failure(check(token));
  expect(error).toBeInstanceOf(HubError);
  expect(error).toMatchObject({ code: "UNAUTHORIZED", message });
  expect(error.cause).toBeUndefined();
  expect(inspect(error)).not.toContain(token);
});

test("a longer secret allows the longer hashes", async () => {
  const long = Buffer.alloc(64, 7);
  expect(await check(await sign({}, long, { alg: "HS512" }), { secret: long })).toMatchObject({ id: "ann" });
});

describe("the user function", () => {
  test("adds the application's fields, and can choose the id and roles", async () => {
    const token = await sign({ sub: undefined, oid: "7", name: "Ann", groups: ["ops"] });
    const user = async (claims) => ({ id: claims.oid, name: claims.name, roles: claims.groups });
    expect(await check(token, { secret, user })).toMatchObject({ id: "7", name: "Ann", roles: ["ops"] });
  });

  test("can shorten a token's life, and not lengthen it", async () => {
    const exp = now() + 600;
    const until = async (seconds: number) =>
      (await check(await sign({ exp }), { secret, user: () => ({ expiresAt: new Date(seconds * 1000) }) }))?.expiresAt;
    expect(await until(exp - 60)).toEqual(new Date((exp - 60) * 1000));
    expect(await until(exp + 60)).toEqual(new Date(exp * 1000));
  });

  test("refuses a token by returning nothing", async () => {
    await expect(check(await sign(), { secret, user() {} })).rejects.toThrow("The token's user is not known here.");
  });
});

describe("public keys", () => {
  test.each(["RS256", "PS384", "ES256", "EdDSA"])("check a token signed with %s", async (alg) => {
    const key = await keyPair(alg, "one");
    expect(await check(await key.sign(), { jwks: { keys: [key.jwk] } })).toMatchObject({ id: "ann" });
  });

  test("are never used as an HMAC secret", async () => {
    const { jwk } = await keyPair("ES256");
    const token = await sign({}, Buffer.from(JSON.stringify(jwk)));
    await expect(check(token, { jwks: { keys: [jwk] } })).rejects.toThrow("The token must be signed with RS256");
  });

  test("are each tried for a token with no key id", async () => {
    const [first, second, stranger] = await Promise.all([keyPair("ES256"), keyPair("ES256"), keyPair("ES256")]);
    const options = { jwks: { keys: [first.jwk, second.jwk] } };
    expect(await check(await second.sign(), options)).toMatchObject({ id: "ann" });
    await expect(check(await second.sign({ aud: "mail" }), options)).rejects.toThrow("'aud'");
    await expect(check(await stranger.sign(), options)).rejects.toThrow("The token's signature is wrong.");
  });

  test.each<[string, RequestListener]>([
    ["hangs up", (request) => request.socket.destroy()],
    ["answers 503", (_request, response) => response.writeHead(503).end()],
    ["answers with a page", (_request, response) => response.end("<html>")],
    ["answers with other JSON", (_request, response) => response.end("{}")],
  ])("while their URL %s, clients get 500 and keep trying", async (_how, fail) => {
    const key = await keyPair("ES256");
    let isUp = false;
    const jwks = await issuerAnswering((request, response) =>
      isUp ? response.end(JSON.stringify({ keys: [key.jwk] })) : fail(request, response),
    );
    const who = contract("Who", { server: { me: method({ returns: typed<string>() }) } });
    const hub = implement(who, { me: (call) => call.user!.id });
    const { client, log } = await serve(hub, { authenticate: jwt({ ...names, jwks, logger: recordingLogger() }) });

    const ann = client({ accessToken: key.sign, retry: () => 20 });
    await expect.poll(() => (ann.state as any).error?.message).toContain("answered 500");
    expect(log.at("error")[0]?.details.err.message).toContain(`Cannot load the keys at ${jwks}`);
    isUp = true;
    expect(await ann.server.me()).toBe("ann");
  });
});

test.each<[object, string]>([
  [{ secret: undefined }, "Exactly one of secret and jwks must be set."],
  [{ secret, jwks: "https://login.example.com/keys" }, "Exactly one of secret and jwks must be set."],
  [{ secret: "short" }, "secret must be 32 bytes or more."],
  [{ secret: 42 }, "secret must be text or bytes."],
  [{ secret: `-----BEGIN PUBLIC KEY-----\n${secret}` }, "Give public keys as jwks."],
  [{ jwks: "keys.json" }, "jwks must be a URL like"],
  [{ jwks: "https://ann:pw@login.example.com/keys" }, "no user name or password"],
  [{ jwks: { keys: [] } }, "one or more JSON Web Keys"],
  [{ jwks: null }, "one or more JSON Web Keys"],
  [{ jwks: { keys: [{ kty: "EC", d: "private" }] } }, "jwks must be public keys only."],
  [{ secret, issuer: undefined }, "issuer must be the 'iss' claim"],
  [{ secret, audience: [] }, "audience must be the 'aud' claim"],
  [{ secret, issuer: null }, "or false to accept any"],
  [{ secret, audience: "" }, "or false to accept any"],
  [{ secret, audience: true }, "or false to accept any"],
  [{ jwks: "https://login.example.com/keys", staleKeysMs: -1 }, "staleKeysMs must be"],
  [{ jwks: "https://login.example.com/keys", logger: {} }, "logger must be"],
  [{ secret, staleKeysMs: -1 }, "staleKeysMs must be"],
  [{ secret, logger: {} }, "logger must be"],
  [{ jwks: { keys: [{ kty: "EC" }] }, staleKeysMs: "5000" }, "staleKeysMs must be"],
  [{ secret, cookie: true }, "cookie must be the name of"],
  [{ secret, user: {} }, "user must be a function"],
  [{ secret, audiences: [] }, "jwt has no 'audiences'."],
])("a mistake in the options is named: %j", (options, message) => {
  expect(() => jwt({ ...names, ...options } as any)).toThrow(message);
});
