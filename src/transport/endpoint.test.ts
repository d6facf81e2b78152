import { contract, method, typed } from "hubwire";
import { implement } from "hubwire/server";
import { expect, test } from "vitest";
import { invocation, negotiate, rawClient, record } from "../../test/support/raw.js";
import { serve } from "../../test/support/serve.js";

const echo = contract("Echo", { server: { echo: method({ args: [typed()], returns: typed() }) } });
const echoHub = implement(echo, { echo: (_call, value) => value });
const HANDSHAKE = record({ protocol: "json", version: 1 });

async function answer(url: string, init?: RequestInit) {
  const response = await fetch(url, init);
  return [response.status, await response.text()];
}

test("version 1 of negotiate gives a secret token, and the public id is no use in its place", async () => {
  const { url } = await serve(echoHub);
  const offer = await negotiate(url, "NEGOTIATEVERSION=7");
  expect(Object.keys(offer)).toEqual(["negotiateVersion", "connectionId", "connectionToken", "availableTransports"]);
  expect(offer.negotiateVersion).toBe(1);
  expect(await answer(`${url}?id=${offer.connectionId}`)).toEqual([404, "No Connection with that ID"]);
  expect(await answer(`${url}?id=${offer.connectionToken}`)).toEqual([200, ""]);
});

test("in version 0 the connection's id is its token", async () => {
  const { url } = await serve(echoHub);
  const offer = await negotiate(url, "");
  expect(offer).toMatchObject({ negotiateVersion: 0 });
  expect(offer.connectionToken).toBeUndefined();
  const raw = await rawClient(`${url}?id=${offer.connectionId}`);
  raw.send(invocation("1", "echo", "old"));
  expect((await raw.next()).result).toBe("old");
});

test("only the allowed transports are offered or served", async () => {
  const { url } = await serve(echoHub, { transports: ["ServerSentEvents"] });
  const offer = await negotiate(url);
  expect(offer.availableTransports).toEqual([{ transport: "ServerSentEvents", transferFormats: ["Text"] }]);
  expect(await answer(`${url}?id=${offer.connectionToken}`)).toEqual([
    404,
    "LongPolling transport not supported by this end point type",
  ]);
  await expect(rawClient(url)).rejects.toThrow("404");
});

test("a poll times out empty, and a client that stops polling is dropped", async () => {
  const { url, server } = await serve(echoHub, { pollTimeoutMs: 50, disconnectTimeoutMs: 500 });
  const link = `${url}?id=${(await negotiate(url)).connectionToken}`;
  await answer(link);
  expect(await answer(link, { method: "POST", body: HANDSHAKE })).toEqual([200, ""]);
  expect(await answer(link)).toEqual([200, record({})]);
  expect(await answer(link)).toEqual([200, ""]);
  await expect.poll(() => server.stats().connections).toBe(0);
  expect((await answer(link))[0]).toBe(404);
});

test("a negotiation that is never used expires", async () => {
  const { url, server } = await serve(echoHub, { disconnectTimeoutMs: 200 });
  await negotiate(url);
  expect(server.stats().pendingNegotiations).toBe(1);
  await expect.poll(() => server.stats().pendingNegotiations).toBe(0);
});
