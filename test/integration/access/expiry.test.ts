import { describe, expect, test } from "vitest";
import { AsyncQueue, deferred, failure } from "../../support/async.js";
import { invocation, negotiate, rawClient, rawSocket, record } from "../../support/raw.js";
import { bearer, serveSecuredHub, statusOf, stockClient, stopTheDate, TRANSPORTS, tokenFor } from "./secured-hub.js";

/** A short-lived token, and after `promote` a long-lived one with a role. */
async function career() {
  const [junior, senior] = [await tokenFor("ann", { seconds: 3 }), await tokenFor("ann", { roles: ["admin"] })];
  let current = junior;
  return { junior, senior, token: () => current, promote: () => (current = senior) };
}
const adminsShred = { authorizeMethods: { shred: { role: "admin" } } };

test("an expired identity can call nothing, even before the server has swept", async () => {
  const pass = stopTheDate();
  const { url, shred, departures } = await serveSecuredHub();
  const ann = await rawClient(url, { headers: bearer(await tokenFor("ann", { seconds: 10 })) });
  pass(10);
  ann.send(invocation("1", "shred"));
  expect(await ann.next()).toEqual({ type: 7, allowReconnect: true });
  expect(await departures.take()).toBe("expired");
  expect(shred).not.toHaveBeenCalled();
});

test("an identity that expires before its handshake never joins the hub", async () => {
  const pass = stopTheDate();
  const { url, arrivals } = await serveSecuredHub();
  const ann = await rawSocket(url, { headers: bearer(await tokenFor("ann", { seconds: 10 })) });
  pass(10);
  ann.send({ protocol: "json", version: 1 });
  await ann.closed;
  expect(arrivals).toEqual([]);
});

describe.each(TRANSPORTS)("over %s", (transport) => {
  test("an identity stops receiving by the time that it expires, and cannot come back", async () => {
    const pass = stopTheDate();
    const { client, memo, departures } = await serveSecuredHub({ authorize: "signedIn" });
    const token = await tokenFor("ann", { seconds: 10 });
    const memos = new AsyncQueue<string>();
    const handlers = { memo: (text: string) => memos.put(text) };
    const ann = client({ transports: [transport], accessToken: () => token, handlers, retry: () => 20 });
    ann.watch(({ status }) => status === "closed" && memos.end());
    await ann.server.me();
    memo("in time");
    expect(await memos.take()).toBe("in time");

    pass(9.999);
    expect(await departures.take()).toBe("expired");
    pass(1);
    memo("too late");
    expect(await memos.next()).toMatchObject({ done: true });
    expect(await failure(ann.server.me())).toMatchObject({ code: "UNAUTHORIZED" });
  });

  test("our client learns that its credentials expired, and comes back with fresher ones", async () => {
    const pass = stopTheDate();
    const { client } = await serveSecuredHub();
    const [old, fresh] = [await tokenFor("ann", { seconds: 10 }), await tokenFor("ann")];
    const errors = new AsyncQueue<Error>();
    const accessToken = (): string => (ann.state.status === "reconnecting" ? fresh : old);
    const ann = client({ transports: [transport], accessToken, retry: () => 1, autoStart: false });
    ann.watch((state) => state.status === "reconnecting" && errors.put(state.error));
    await ann.start();
    await ann.server.me();
    pass(9.999);
    expect(await errors.take()).toMatchObject({
      code: "CREDENTIALS_EXPIRED",
      message: expect.stringContaining("accessToken"),
    });
    expect(await ann.server.me()).toBe("ann");
  });

  test("our client renews its identity, and gains its new role, without a reconnect", async () => {
    const pass = stopTheDate();
    const { client, arrivals } = await serveSecuredHub(adminsShred);
    const { token, promote } = await career();
    const ann = client({ transports: [transport], accessToken: token, retry: [] });
    await expect(ann.server.shred()).rejects.toThrow("unauthorized");
    promote();
    pass(1.5);
    // With any other interval, polling would move the stopped date on.
    await expect.poll(() => ann.server.shred().catch(String), { interval: 0 }).toBe("shredded");
    pass(5);
    expect(await ann.server.shred()).toBe("shredded");
    expect(arrivals).toHaveLength(1);
  });

  test("the stock client renews its identity, and gains its new role, without a reconnect", async () => {
    const pass = stopTheDate();
    const { url, arrivals } = await serveSecuredHub(adminsShred);
    const { token, promote } = await career();
    const ann = await stockClient(url, transport, { accessTokenFactory: token });
    const renewed = deferred();
    ann.onAuthenticationRefreshed(() => renewed.resolve());
    promote();
    await renewed.promise;
    pass(5);
    expect(await ann.invoke("shred")).toBe("shredded");
    expect(arrivals).toHaveLength(1);
  });

  test("a refresh as another user is refused, and the connection stays its user's", async () => {
    const { url } = await serveSecuredHub(adminsShred);
    const own = await tokenFor("ann");
    const next = [] as string[];
    const ann = await stockClient(url, transport, { accessTokenFactory: () => next.pop() ?? own });
    next.push(await tokenFor("bob", { roles: ["admin"] }));
    await expect(ann.refreshAuthentication()).rejects.toThrow(/403|Forbidden|permission_change_rejected/);
    expect(await ann.invoke("me")).toBe("ann");
    await expect(ann.invoke("shred")).rejects.toThrow("unauthorized");
  });
});

test("a refresh can take a role away, and is refused if the hub would no longer let the user in", async () => {
  const { url } = await serveSecuredHub({ authorize: { role: "staff" }, ...adminsShred });
  let roles = ["staff", "admin"];
  const ann = await stockClient(url, "WebSockets", { accessTokenFactory: () => tokenFor("ann", { roles }) });
  expect(await ann.invoke("shred")).toBe("shredded");
  roles = ["staff"];
  await ann.refreshAuthentication();
  await expect(ann.invoke("shred")).rejects.toThrow("unauthorized");
  roles = [];
  await expect(ann.refreshAuthentication()).rejects.toThrow(/403|Forbidden/);
});

test("a poll that set out before a refresh does not undo it", async () => {
  const pass = stopTheDate();
  const { url } = await serveSecuredHub(adminsShred);
  const { junior, senior } = await career();
  const { connectionToken, tokenLifetimeSeconds } = await negotiate(url, undefined, { headers: bearer(junior) });
  expect(tokenLifetimeSeconds).toBe(3);
  const at = `${url}?id=${connectionToken}`;
  const poll = async (token: string) => (await fetch(at, { headers: bearer(token) })).text();
  await poll(junior);
  await statusOf("POST", at, bearer(junior), record({ protocol: "json", version: 1 }));

  const headers = { ...bearer(senior), "x-signalr-connection-token": connectionToken };
  const refreshed = await fetch(`${url}/refresh`, { method: "POST", headers });
  expect(await refreshed.json()).toEqual({ tokenLifetimeSeconds: 3600 });
  await poll(junior);
  pass(5);
  await statusOf("POST", at, bearer(senior), record(invocation("1", "shred")));
  expect(await poll(senior)).toContain("shredded");
});
