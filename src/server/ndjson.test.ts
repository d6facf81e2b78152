import { once } from "node:events";
import { get, type IncomingMessage } from "node:http";
import { connect } from "node:net";
import { contract, dynamic, event, HubError, method, stream, typed } from "hubwire";
import { channel, type HubOptions, implement, type ServerOptions } from "hubwire/server";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { collect, failure, range, take } from "../../test/support/async.js";
import { serve } from "../../test/support/serve.js";

const feed = contract("Feed", {
  server: {
    count: stream({ args: [z.int().max(100_000)], yields: z.number() }),
    live: stream({ yields: typed<unknown>() }),
    reset: method(),
  },
  client: { news: event({ args: [z.string()] }) },
});

async function start(hubOptions: HubOptions<typeof feed> = {}, options: ServerOptions = {}) {
  const live = channel<unknown>({ capacity: 4 });
  const handlers = { count: (_: unknown, n: number) => range(n), live: () => live, reset() {} };
  const served = await serve(implement(feed, handlers, { httpStreams: true, ...hubOptions }), options);
  return { ...served, live, read: (path: string, init?: RequestInit) => fetch(`${served.url}/stream/${path}`, init) };
}

async function* linesOf(response: Response) {
  let rest = "";
  for await (const text of response.body!.pipeThrough(new TextDecoderStream())) {
    const lines = (rest + text).split("\n");
    rest = lines.pop()!;
    yield* lines.map((line) => JSON.parse(line));
  }
}

const outcome = async (response: Response) => [response.status, (await response.json()).error.code];

test.each([0, 3, 50_000])("a stream of %i items comes as that many lines, and leaves nothing behind", async (n) => {
  const { read, server } = await start();
  const response = await read(`COUNT?args=[${n}]`);
  expect([response.status, response.headers.get("content-type")]).toEqual([200, "application/x-ndjson"]);
  expect(await collect(linesOf(response))).toEqual(range(n));
  await expect.poll(() => server.stats()).toMatchObject({ connections: 0, openStreams: 0 });
});

test("any item is one line, and the hub's events are left out", async () => {
  const { read, live, server } = await start({ onConnected: (call) => call.clients.caller.news("Welcome") });
  await live.write("a\nb\x1e");
  const lines = linesOf(await read("live"));
  expect(await take(lines, 1)).toEqual(["a\nb\x1e"]);
  server.hub(feed).clients.all.news("Noon");
  for (const item of [undefined, new Uint8Array([1]), { n: 1n }]) await live.write(item);
  live.close();
  expect(await collect(lines)).toEqual([null, "AQ==", { n: 1 }]);
});

test("a hub that has not opted in serves nothing, even beside a module that has", async () => {
  const { read, server, url } = await start({ httpStreams: false });
  expect((await read("count?args=[1]")).status).toBe(404);
  const part = (name: string, httpStreams: boolean) =>
    implement(contract(name, { server: { one: stream({ yields: z.number() }) } }), { one: () => [1] }, { httpStreams });
  server.map("/hubs", [part("Open", true), part("Shut", false)]);
  expect(await (await fetch(`${url}s/stream/Open_one`)).text()).toBe("1\n");
  expect((await fetch(`${url}s/stream/Shut_one`)).status).toBe(404);
});

test("a dynamic hub's catch-all gets the name and the arguments", async () => {
  const { url } = await serve(implement(dynamic("Any"), { receive: (_call, ...all) => all }, { httpStreams: true }));
  expect(await collect(linesOf(await fetch(`${url}/stream/a%20b?args=[1]`)))).toEqual(["a b", 1]);
});

test.each([
  ["missing", 404, "NO_SUCH_METHOD"],
  ["reset", 404, "NO_SUCH_METHOD"],
  ["%E0%A4", 404, "NO_SUCH_METHOD"],
  ["count", 400, "INVALID_ARGUMENT"],
  ["count?args=3", 400, "INVALID_ARGUMENT"],
  ["count?args=null", 400, "INVALID_ARGUMENT"],
  ["count?args=[3", 400, "INVALID_ARGUMENT"],
  ["count?args=[100001]", 400, "INVALID_ARGUMENT"],
  ['count?args=[],"type":1,"target":"reset"', 400, "INVALID_ARGUMENT"],
  [`count?args=${"[".repeat(6)}${"]".repeat(6)}`, 400, "INVALID_ARGUMENT"],
  [`count?args=["${"x".repeat(100)}"]`, 413, "MESSAGE_TOO_LARGE"],
])("%s is answered with %i", async (path, status, code) => {
  const { read, log } = await start({}, { maxMessageBytes: 128, maxDepth: 4 });
  expect(await outcome(await read(path))).toEqual([status, code]);
  expect(log.at("error")).toEqual([]);
});

test("only GET is allowed", async () => {
  const { read } = await start();
  const { status, headers } = await read("live", { method: "POST" });
  expect([status, headers.get("allow")]).toEqual([405, "GET"]);
});

test("the hub's rule, the member's rule and the filters all apply", async () => {
  const seen: unknown[] = [];
  const { read } = await start(
    {
      authorize: "signedIn",
      authorizeMethods: { count: (call) => call.user?.id === "ann" },
      filters: [{ onCall: (call, { method }, next) => seen.push([call.connection.transport, method]) && next() }],
    },
    { authenticate: ({ headers }) => (headers.authorization ? { id: headers.authorization } : undefined) },
  );
  const as = (authorization: string) => read("count?args=[1]", { headers: { authorization } });
  expect((await read("count?args=[1]")).status).toBe(401);
  expect(await outcome(await as("bob"))).toEqual([403, "UNAUTHORIZED"]);
  expect(await (await as("ann")).text()).toBe("0\n");
  expect(seen).toEqual([["Http", "count"]]);
});

test.each([
  [{ origin: "https://app.example" }, 200],
  [{ origin: "https://other.example" }, 403],
  [{ "sec-fetch-site": "cross-site" }, 403],
  [{ "sec-fetch-site": "same-origin" }, 200],
])("a page that sends %o gets %i", async (headers, status) => {
  const { read } = await start({}, { origins: ["https://app.example"] });
  expect((await read("count?args=[1]", { headers })).status).toBe(status);
});

test.each([
  [new HubError("BANNED", "Not you."), 403, "BANNED"],
  [new Error("Secret"), 500, "REMOTE_ERROR"],
])("a connected hook that throws %s gives %i", async (error, status, code) => {
  const { read } = await start({ onConnected: () => Promise.reject(error) });
  expect(await outcome(await read("live"))).toEqual([status, code]);
});

test.each([
  [new HubError("SHUT", "Closed.", { data: 9 }), 422, { code: "SHUT", message: "Closed.", data: 9 }],
  [new Error("Secret"), 500, { code: "REMOTE_ERROR", message: expect.not.stringContaining("Secret") }],
])("%s before the first item sets the status", async (thrown, status, error) => {
  const { read, live } = await start();
  live.fail(thrown);
  const response = await read("live");
  expect([response.status, await response.json()]).toEqual([status, { error }]);
});

test.each(["SHUT", "CLOSED_BY_SERVER"])("%s after the first item is a last line and a broken body", async (code) => {
  const { url, live, server } = await start();
  await live.write(1);
  const [response]: IncomingMessage[] = await once(get(`${url}/stream/live`), "response");
  let body = "";
  response.on("data", (data) => (body += data));
  if (code === "SHUT") live.fail(new HubError(code, "Closed."));
  else void server.close();
  expect(await failure(once(response, "end"))).toMatchObject({ code: "ECONNRESET" });
  expect(body.split("\n", 2).map((line) => JSON.parse(line))).toMatchObject([1, { error: { code } }]);
});

test("a reader that keeps its socket open after a failure does not keep its connection", async () => {
  const { port, live, server } = await start();
  const socket = connect({ port, host: "127.0.0.1", allowHalfOpen: true });
  onTestFinished(() => void socket.destroy());
  socket.write("GET /hub/stream/live HTTP/1.1\r\nHost: localhost\r\n\r\n");
  await live.write(1);
  await once(socket, "data");
  live.fail(new HubError("Closed."));
  await expect.poll(() => server.stats().connections).toBe(0);
});

test("a reader that leaves before the first item releases the source", async () => {
  const { read, live, server } = await start();
  const leaving = new AbortController();
  const reading = failure(read("live", { signal: leaving.signal }));
  await expect.poll(() => server.stats().openStreams).toBe(1);
  leaving.abort();
  await Promise.all([reading, once(live.signal, "abort")]);
  expect(server.stats().connections).toBe(0);
});

test("a reader that the application closes before the first item gets 403 and the reason", async () => {
  const { read } = await start({ onConnected: (call) => call.connection.close("Go away.") });
  const response = await read("live");
  expect([response.status, (await response.json()).error.message]).toEqual([403, "Go away."]);
});

test("a shutdown before the first item is a 503", async () => {
  const { read, server } = await start();
  const reading = read("live");
  await expect.poll(() => server.stats().openStreams).toBe(1);
  void server.close();
  expect((await reading).status).toBe(503);
});

test("a reader that stops makes the source wait, and loses nothing when it goes on", async () => {
  const { url, live, server } = await start();
  let written = 0;
  void (async () => {
    while (await live.write("x".repeat(99_997))) written++;
  })();
  const [response]: IncomingMessage[] = await once(get(`${url}/stream/live`), "response");
  await expect.poll(() => live.size === 4 && server.stats().backlogBytes > 0).toBe(true);
  expect(server.stats().backlogBytes).toBeLessThan(300_000);
  live.close();
  expect(Buffer.concat(await response.toArray()).length).toBe(written * 100_000);
});

test("a reader that takes nothing for too long is closed", async () => {
  const { url, live, server } = await start({}, { sendTimeoutMs: 50, closeTimeoutMs: 50 });
  const request = get(`${url}/stream/live`, (response) => response.on("error", () => {})).on("error", () => {});
  onTestFinished(() => void request.destroy());
  while (await live.write("x".repeat(100_000)));
  await expect.poll(() => server.stats()).toMatchObject({ slowClientsClosed: 1, connections: 0 });
});
