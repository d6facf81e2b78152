import { createServer, type ServerResponse } from "node:http";
import { HubConnectionBuilder, LogLevel } from "@microsoft/signalr";
import { contract, method, typed } from "hubwire";
import { jwt } from "hubwire/jwt";
import { implement } from "hubwire/server";
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { deferred, range } from "../../../test/support/async.js";
import { listenForTest } from "../../../test/support/ports.js";
import { recordingLogger, serve } from "../../../test/support/serve.js";

const MINUTE = 60_000;
const ANN = { id: "ann" };
const UNAVAILABLE = { code: "CONNECT_FAILED" };

async function makeKey(kid?: string) {
  const { publicKey, privateKey } = await generateKeyPair("ES256");
  const token = new SignJWT({ sub: "ann" }).setProtectedHeader({ alg: "ES256", kid }).setExpirationTime("1d");
  return { jwk: { ...(await exportJWK(publicKey)), kid }, token: await token.sign(privateKey) };
}

/** An issuer with one key, which the hook has fetched. */
async function start(options: object = {}, kid: string | null = "old") {
  const old = await makeKey(kid ?? undefined);
  const issuer = { keys: [old.jwk], fetches: 0, answer: undefined as ((response: ServerResponse) => void) | undefined };
  const http = createServer((_request, response) => {
    issuer.fetches++;
    if (issuer.answer) issuer.answer(response);
    else response.end(JSON.stringify({ keys: issuer.keys }));
  });
  const log = recordingLogger();
  const jwks = `${await listenForTest(http)}/keys`;
  const authenticate = jwt({ issuer: false, audience: false, jwks, logger: log, ...options });
  const ask = async ({ token }: { token: string }) => authenticate({ token } as any);
  await Promise.all([ask(old), ask(old)]);
  const goDown = () => (issuer.answer = (response) => response.writeHead(503).end());
  return { old, issuer, authenticate, ask, log, goDown };
}

function stopTheClock() {
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => void vi.useRealTimers());
  return (ms: number) => void vi.advanceTimersByTime(ms);
}

describe("a key that is rotated in", () => {
  test("just after a fetch lets both clients in at their first try, for one more fetch", async () => {
    const { issuer, authenticate } = await start();
    const who = contract("Who", { server: { me: method({ returns: typed<string>() }) } });
    const { client, url } = await serve(implement(who, { me: (call) => call.user!.id }), { authenticate });
    const { jwk, token } = await makeKey("new");
    issuer.keys.push(jwk);

    const builder = new HubConnectionBuilder().withUrl(url, { accessTokenFactory: () => token });
    const stock = builder.configureLogging(LogLevel.None).build();
    onTestFinished(() => stock.stop());
    const ours = client({ accessToken: () => token, retry: [] });
    expect(await Promise.all([ours.server.me(), stock.start().then(() => stock.invoke("me"))])).toEqual(["ann", "ann"]);
    expect(issuer.fetches).toBe(2);
  });

  test.each([
    ["no id", null],
    ["the old one's id", "old"],
  ])("is found if it has %s", async (_, kid) => {
    const pass = stopTheClock();
    const { issuer, ask } = await start({}, kid);
    const fresh = await makeKey(kid ?? undefined);
    issuer.keys = [fresh.jwk];
    pass(3000);
    expect(await ask(fresh)).toMatchObject(ANN);
  });

  test("is not judged by a fetch that set out before its token came", async () => {
    const pass = stopTheClock();
    const { issuer, ask } = await start();
    const [stranger, fresh] = [await makeKey("stranger"), await makeKey("new")];
    const held = deferred<ServerResponse>();
    issuer.answer = held.resolve;
    pass(3000);
    const refused = expect(ask(stranger)).rejects.toThrow("unknown key");
    const response = await held.promise;
    const before = JSON.stringify({ keys: issuer.keys });
    Object.assign(issuer, { keys: [fresh.jwk], answer: undefined });
    const admitted = ask(fresh);
    pass(3000);
    response.end(before);
    await refused;
    expect(await admitted).toMatchObject(ANN);
  });
});

test("tokens with unknown keys are refused, and share one fetch", async () => {
  const pass = stopTheClock();
  const { old, issuer, ask } = await start();
  const strangers = await Promise.all(range(20).map((n) => makeKey(`stranger-${n}`)));
  pass(3000);
  const refusals = strangers.map((key) => expect(ask(key)).rejects.toThrow("The token is signed with an unknown key."));
  expect(await ask(old)).toMatchObject(ANN);
  await Promise.all(refusals);
  expect(issuer.fetches).toBe(2);
});

test("a key that is withdrawn is refused once the set is ten minutes old", async () => {
  const pass = stopTheClock();
  const { old, issuer, ask } = await start();
  issuer.keys = [(await makeKey("new")).jwk];
  pass(10 * MINUTE - 1);
  expect(await ask(old)).toMatchObject(ANN);
  pass(1);
  await expect(ask(old)).rejects.toThrow("unknown key");
  expect(issuer.fetches).toBe(2);
});

describe("while the keys cannot be fetched", () => {
  test("the last ones serve for an hour more, with a warning, and then no token is refused for good", async () => {
    const pass = stopTheClock();
    const { old, issuer, ask, log, goDown } = await start();
    goDown();
    pass(70 * MINUTE - 1);
    expect(await ask(old)).toMatchObject(ANN);
    expect(log.at("warn")).toMatchObject([{ message: expect.stringContaining("Cannot load the keys at") }]);
    pass(1);
    await expect(ask(old)).rejects.toMatchObject(UNAVAILABLE);
    issuer.answer = undefined;
    pass(1000);
    expect(await ask(old)).toMatchObject(ANN);
  });

  test("staleKeysMs: 0 uses none that is over ten minutes old", async () => {
    const pass = stopTheClock();
    const { old, ask, goDown } = await start({ staleKeysMs: 0 });
    goDown();
    pass(10 * MINUTE);
    await expect(ask(old)).rejects.toMatchObject(UNAVAILABLE);
  });

  test("an unknown key may be a good one, and fetches back off from 1 s to 30 s", async () => {
    const pass = stopTheClock();
    const { issuer, ask, goDown } = await start();
    const fresh = await makeKey("new");
    goDown();
    pass(3000);
    const fetchedAt = [];
    for (const second of range(100)) {
      const before = issuer.fetches;
      await expect(ask(fresh)).rejects.toMatchObject(UNAVAILABLE);
      if (issuer.fetches > before) fetchedAt.push(second);
      pass(1000);
    }
    expect(fetchedAt).toEqual([0, 1, 3, 7, 15, 31, 61, 91]);
  });

  test("a known key does not wait for the next try", async () => {
    const pass = stopTheClock();
    const { old, issuer, ask, log, goDown } = await start();
    goDown();
    pass(10 * MINUTE);
    await ask(old);
    const held = deferred<ServerResponse>();
    issuer.answer = held.resolve;
    pass(1000);
    expect(await ask(old)).toMatchObject(ANN);
    // Had it waited, that fetch would have timed out and been logged.
    expect(log.at("warn")).toHaveLength(1);
    const response = await held.promise;
    Object.assign(issuer, { keys: [(await makeKey("new")).jwk], answer: undefined });
    response.end(JSON.stringify({ keys: issuer.keys }));
    pass(3000);
    await expect.poll(() => ask(old).catch((error) => error.message)).toContain("unknown key");
  });
});
