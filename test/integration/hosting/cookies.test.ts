import { contract, method, stream, typed } from "hubwire";
import { type Call, implement } from "hubwire/server";
import { recordingCall, testHub } from "hubwire/testing";
import { expect, onTestFinished, test } from "vitest";
import { CLASSIC_TRANSPORTS, RawClassic, serveBoth } from "../../support/classic-raw.js";
import { serve } from "../../support/serve.js";

const jar = contract("Jar", { server: { read: method({ returns: typed() }), list: stream({ yields: typed() }) } });
const read = (call: Pick<Call, "connection">) => Object.fromEntries(call.connection.cookies);
const jarHub = implement(jar, { read, list: (call) => [read(call)] }, { httpStreams: true });

const headers = { cookie: 'theme=dark; name="Zo%C3%AB"; theme=light; sum=1=1' };
const COOKIES = { theme: "dark", name: "Zoë", sum: "1=1" };

test.each(["WebSockets", "ServerSentEvents", "LongPolling"] as const)(
  "a handler has its cookies over %s",
  async (it) => {
    const { client } = await serve(jarHub);
    expect(await client({ transports: [it], headers }).server.read()).toEqual(COOKIES);
    expect(await client({ transports: [it] }).server.read()).toEqual({});
  },
);

test.each(CLASSIC_TRANSPORTS)("a handler has a classic client's cookies over %s", async (transport) => {
  const { url } = await serveBoth((server) => server.map("/jar", jarHub));
  const client = new RawClassic(url, transport, ["Jar"]);
  client.headers = headers;
  await client.start();
  expect((await client.call("Jar", "read")).R).toEqual(COOKIES);
});

test("a handler has the cookies of a stream over plain HTTP", async () => {
  const { url } = await serve(jarHub);
  expect(await (await fetch(`${url}/stream/list`, { headers })).json()).toEqual(COOKIES);
});

test("a test gives cookies as a header to a client, and by name to a recording call", async () => {
  const hub = testHub(jarHub);
  onTestFinished(() => hub.close());
  expect(await (await hub.connect({ headers })).server.read()).toEqual(COOKIES);
  expect(read(recordingCall(jar, { cookies: COOKIES }))).toEqual(COOKIES);
});
