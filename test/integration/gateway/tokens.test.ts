import { startGateway } from "hubwire/gateway";
import { expect, test } from "vitest";
import { failure } from "../../support/async.js";
import { rawSocket } from "../../support/raw.js";
import { DATED, gateway, KEY, message, sign, V1 } from "./back-end.js";

const endpoint = "https://push.example.test:8443";
const SEND = `${DATED}/:send`;
const aud = endpoint + SEND;

test.each<[string, number, string, string?]>([
  ["the documented audience", 202, sign({ aud })],
  ["the SDK's audience", 202, sign({ aud: `https://push.example.test${SEND}?api-version=2022-06-01` })],
  ["an application", 202, sign({ aud: `${aud}?application=a&api-version=2022-06-01` }), "&application=a&excluded=x"],
  ["one of several audiences", 202, sign({ aud: ["other", aud] })],
  ["HS512", 202, sign({ aud }, { alg: "HS512" })],
  ["HS384", 401, sign({ aud }, { alg: "HS384" })],
  ["no signature", 401, sign({ aud }, { alg: "none" })],
  ["the key decoded from base64", 401, sign({ aud }, { key: Buffer.from(KEY, "base64") })],
  ["no exp", 401, sign({ aud, exp: undefined })],
  ["exp in milliseconds", 401, sign({ aud, exp: Date.now() })],
  ["no aud", 401, sign({})],
  ["an aud that is no text", 401, sign({ aud: 7 })],
  ["a time to come", 401, sign({ aud, nbf: 4e9 })],
  ["another host", 401, sign({ aud: aud.replace("push", "pull") })],
  ["another port", 401, sign({ aud: aud.replace("8443", "8444") })],
  ["another scheme", 401, sign({ aud: aud.replace("https", "http") })],
  ["another hub", 401, sign({ aud: aud.replace("chat", "game") })],
  ["a shorter path", 401, sign({ aud: endpoint + DATED })],
  ["another application", 401, sign({ aud: `${aud}?application=a` }), "&application=b"],
  ["no application", 401, sign({ aud: `${aud}?api-version=2022-06-01` }), "&application=b"],
  ["no application, in another case", 401, sign({ aud: `${aud}?api-version=2022-06-01` }), "&Application=b"],
])("behind a proxy, a REST token with %s gets %i", async (_, status, token, query = "") => {
  const { rest } = await gateway({ endpoint });
  const answer = await rest("POST", `${SEND}?api-version=2022-06-01${query}`, { token, body: message() });
  expect(answer.status).toBe(status);
  expect(answer.text).not.toContain(token);
});

test("a REST token does not count in the query", async () => {
  const { rest } = await gateway({ endpoint });
  expect((await rest("POST", `${SEND}?access_token=${sign({ aud })}`, { token: null })).status).toBe(401);
});

test("a client needs a client's token for that very hub, and a refused one takes up no hub", async () => {
  const { rest, clientToken, url, connect } = await gateway({ maxHubs: 1 });
  const tokens = [
    "",
    clientToken({}, "chat"),
    clientToken({ exp: 1 }, "game"),
    ...[["ann"], " ", "a".repeat(1025), "ann\ud800"].map((nameid) => clientToken({ nameid }, "game")),
    sign({ aud: `${url}/api/v1/hubs/game?hub=game` }),
  ];
  for (const token of tokens) {
    expect((await rest("POST", "/client/negotiate?hub=game", { token })).status).toBe(401);
    expect((await failure(rawSocket(`${url}/client/?hub=game&access_token=${token}`))).message).toContain("401");
  }
  expect((await rest("POST", "/client/negotiate")).status).toBe(400);
  await connect();
  const crowded = await rest("POST", "/client/negotiate?hub=game", { token: clientToken({}, "game") });
  expect(crowded).toMatchObject({ status: 409, text: expect.stringContaining("maxHubs") });
});

test("hubs are apart, whatever their case, and an application's name comes before its hub's", async () => {
  const { rest, connect } = await gateway();
  const clients = [await connect("ann", { hub: "Chat" }), await connect("ann", { hub: "shop_chat" })];
  await rest("POST", `${V1}/users/ann`, { body: message("plain") });
  await rest("POST", "/api/hubs/CHAT/users/ann/:send?application=Shop", { body: message("shop") });
  expect(await Promise.all(clients.map((client) => client.heard()))).toEqual([["plain"], ["shop"]]);
});

test("the SDK's claim names the user before nameid does", async () => {
  const { rest, connect } = await gateway();
  await connect("ann", { claims: { "asrs.s.uid": "bob" } });
  expect((await rest("HEAD", `${V1}/users/ann`)).status).toBe(404);
  expect((await rest("HEAD", `${V1}/users/bob`)).status).toBe(200);
});

test("origins narrows who may connect, and a page can read a refusal", async () => {
  const origin = "https://app.example.test";
  const { rest, url, clientToken } = await gateway({ origins: [origin] });
  const ask = (method: string, from: string) =>
    rest(method, "/client/negotiate?hub=chat", {
      token: null,
      headers: { origin: from, "access-control-request-method": "POST" },
    });
  const headers = { "access-control-allow-origin": origin };
  expect(await ask("OPTIONS", origin)).toMatchObject({ status: 204, headers });
  expect(await ask("POST", origin)).toMatchObject({ status: 401, headers });
  expect((await ask("OPTIONS", "https://other.test")).status).toBe(403);
  const socket = rawSocket(`${url}/client/?hub=chat&access_token=${clientToken()}`, { origin: "https://other.test" });
  expect((await failure(socket)).message).toContain("403");
});

test.each<[object, string]>([
  [{ accessKey: undefined }, "accessKey must be 32 or more"],
  [{ accessKey: "secret" }, "accessKey must be 32 or more"],
  [{ accessKey: "ab".repeat(32) }, "random"],
  [{ accessKey: `${KEY};` }, "semicolon"],
  [{ host: "0.0.0.0" }, "The endpoint must be given"],
  [{ endpoint: `${endpoint}/push` }, "no path"],
  [{ upstreams: [{ urlTemplate: "http://{event}.example.test/" }] }, "only in its path or query"],
  [{ upstreams: [{ urlTemplate: "http://127.0.0.1/{method}" }] }, "only in its path or query"],
  [{ upstreams: [{ urlTemplate: "http://127.0.0.1/", hubPattern: "chat*" }] }, "hubPattern"],
  [{ upstreams: [{ urlTemplate: "http://127.0.0.1/", hubPattern: "chat,my-hub" }] }, "hubPattern"],
  [{ upstreams: [{ urlTemplate: "http://127.0.0.1/", categoryPattern: "message" }] }, "connections or messages"],
  [{ accessKey: `Endpoint=${endpoint};AccessKey=${KEY};` }, "only the AccessKey"],
  [{ host: "" }, "The host must be an address"],
  [{ redisPrefix: "shop" }, "with a Redis URL"],
  [{ maxHubs: 0 }, "maxHubs"],
  [{ origins: ["*"] }, "origins"],
  [{ redis: "localhost" }, "redis://"],
  [{ upstream: [] }, "upstreams"],
])("%j is refused", async (options, text) => {
  await expect(startGateway({ accessKey: KEY, ...options })).rejects.toThrow(text);
});
