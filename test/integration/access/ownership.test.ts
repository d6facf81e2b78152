import { contract } from "hubwire";
import { implement } from "hubwire/server";
import { describe, expect, test } from "vitest";
import { invocation, negotiate, rawClient, rawSocket, record } from "../../support/raw.js";
import { bearer, serveSecuredHub, statusOf, stockClient, TRANSPORTS, tokenFor, UPGRADE } from "./secured-hub.js";

/** Tries a connection's token in each way that there is. */
async function everyUse(url: string, token: string, headers: object) {
  const at = `${url}?id=${token}`;
  return {
    poll: await statusOf("GET", at, { ...headers }),
    events: await statusOf("GET", at, { ...headers, accept: "text/event-stream" }),
    webSocket: await statusOf("GET", at, { ...headers, ...UPGRADE }),
    send: await statusOf("POST", at, { ...headers }, record(invocation("1", "shred"))),
    end: await statusOf("DELETE", at, { ...headers }),
    refresh: await statusOf("POST", `${url}/refresh`, { ...headers, "x-signalr-connection-token": token }),
  };
}

const all = (status: number) => ({
  poll: status,
  events: status,
  webSocket: status,
  send: status,
  end: status,
  refresh: status,
});

describe.each(TRANSPORTS)("a connection over %s", (transport) => {
  async function annAtWork() {
    const served = await serveSecuredHub();
    const token = await tokenFor("ann");
    const ann = await stockClient(served.url, transport, { accessTokenFactory: () => token });
    const { url, _url } = (ann as any).connection.transport;
    const address = url ?? _url ?? (ann as any).connection.transport._webSocket.url;
    return { ...served, ann, token, connectionToken: new URL(address).searchParams.get("id")! };
  }

  test("has a token that is useless to another user, or to nobody", async () => {
    const { url, ann, connectionToken, shred } = await annAtWork();
    expect(await everyUse(url, connectionToken, bearer(await tokenFor("bob")))).toEqual(all(403));
    expect(await everyUse(url, connectionToken, {})).toEqual(all(403));
    expect(await ann.invoke("me")).toBe("ann");
    expect(shred).not.toHaveBeenCalled();
  });

  test("has a token that is useless on another hub, and an id that is no token", async () => {
    const { server, url, ann, token, connectionToken } = await annAtWork();
    server.map("/other", implement(contract("Other", {}), {}));
    expect(await everyUse(url.replace("/hub", "/other"), connectionToken, bearer(token))).toEqual(all(404));
    expect(await everyUse(url, ann.connectionId!, bearer(token))).toEqual(all(404));
    expect(await ann.invoke("me")).toBe("ann");
  });
});

test("a negotiated connection can be opened only by the user who negotiated it", async () => {
  const { url } = await serveSecuredHub();
  const headers = bearer(await tokenFor("ann"));
  const { connectionToken } = await negotiate(url, undefined, { headers });
  expect(await everyUse(url, connectionToken, bearer(await tokenFor("bob")))).toEqual({ ...all(403), refresh: 404 });
  expect(await statusOf("GET", `${url}?id=${connectionToken}`, { ...headers, ...UPGRADE })).toBe(101);
});

test("only its user can resume a connection, and gets what it missed", async () => {
  const { url, memo, arrivals } = await serveSecuredHub();
  const headers = bearer(await tokenFor("ann"));
  const { connectionToken } = await negotiate(url, "negotiateVersion=1&useStatefulReconnect=true", { headers });
  const at = `${url}?id=${connectionToken}`;
  const first = await rawClient(at, { headers, version: 2 });
  first.send({ type: 6 });
  first.ws.terminate();
  memo("For Ann only");

  expect(await everyUse(url, connectionToken, bearer(await tokenFor("bob")))).toEqual(all(403));
  const second = await rawSocket(at, { headers });
  second.send({ type: 9, sequenceId: 1 });
  expect(await second.next()).toMatchObject({ type: 9 });
  expect(await second.next()).toMatchObject({ target: "memo", arguments: ["For Ann only"] });
  expect(arrivals).toHaveLength(1);
});
