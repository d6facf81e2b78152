import { once } from "node:events";
import { createServer as createHttpServer, request } from "node:http";
import type { AddressInfo } from "node:net";
import { contract, method, typed } from "hubwire";
import { createServer, implement, type ServerOptions } from "hubwire/server";
import { expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { invocation, negotiate, record } from "../../test/support/raw.js";

const notes = contract("Notes", { server: { note: method({ args: [typed<number>(), typed<string>()] }) } });
const HANDSHAKE = record({ protocol: "json", version: 1 });
const note = (n: number) => record(invocation(undefined, "note", n, "x".repeat(10_000)));
const upTo = (length: number) => Array.from({ length }, (_, n) => n);

/** A connection that is negotiated, and has no transport yet. */
async function negotiated(options: ServerOptions = {}) {
  const noted: number[] = [];
  const server = createServer({ closeTimeoutMs: 200, drainTimeoutMs: 50, ...options });
  server.map("/hub", implement(notes, { note: (_call, n) => void noted.push(n) }));
  const http = createHttpServer((raw, response) => void server.handle(raw, response)).listen(0, "127.0.0.1");
  http.on("upgrade", (raw, socket, head) => server.upgrade(raw, socket, head));
  onTestFinished(() => server.close().then(() => void http.close().closeAllConnections()));
  await once(http, "listening");
  const hubUrl = `http://127.0.0.1:${(http.address() as AddressInfo).port}/hub`;
  const url = `${hubUrl}?id=${(await negotiate(hubUrl)).connectionToken}`;
  return {
    server,
    url,
    noted,
    post: async (body: string) => (await fetch(url, { method: "POST", body })).status,
    /** Sends the start of a body, and resolves once the server is reading it. */
    async begin(text: string) {
      const arrived = once(http, "request");
      const sent = request(url, { method: "POST" }).on("error", () => {});
      const status = new Promise((resolve) => sent.on("response", (answer) => resolve(answer.resume().statusCode)));
      sent.write(text);
      const [raw] = await arrived;
      await expect.poll(() => raw.readableDidRead).toBe(true);
      return { sent, status };
    },
  };
}

test("what is posted before the first poll is handled, in order, once that poll comes", async () => {
  const { url, post, noted } = await negotiated();
  for (const body of [HANDSHAKE, note(0), note(1)]) expect(await post(body)).toBe(200);
  expect(noted).toEqual([]);
  await fetch(url);
  await post(note(2));
  await expect.poll(() => noted).toEqual([0, 1, 2]);
});

test("a POST beyond what is kept waits for the transport, and loses nothing", async () => {
  const { url, begin, post, noted } = await negotiated();
  const { sent, status } = await begin(HANDSHAKE + upTo(50).map(note).join(""));
  sent.end();
  await fetch(url);
  expect([await post(note(50)), await status]).toEqual([200, 200]);
  await expect.poll(() => noted).toEqual(upTo(51));
});

test("only 64 KiB are kept, so the POST that goes beyond gets 404 if no transport comes", async () => {
  const { server, post } = await negotiated({ disconnectTimeoutMs: 2000 });
  expect([await post("x".repeat(65_536)), await post("x")]).toEqual([200, 404]);
  expect(server.stats().pendingNegotiations).toBe(0);
});

test("a POST that waits for a transport is answered when the server closes", async () => {
  const { server, begin } = await negotiated();
  const { sent, status } = await begin("x".repeat(100_000));
  sent.end();
  await server.close();
  expect(await status).toBe(404);
});

test("a POST that began before the first poll stays ahead of one that comes after it", async () => {
  const { url, begin, post, noted } = await negotiated();
  const { sent } = await begin(HANDSHAKE + note(0).slice(0, 20));
  await fetch(url);
  const later = post(note(1));
  sent.end(note(0).slice(20));
  await later;
  await expect.poll(() => noted).toEqual([0, 1]);
});

test("an early POST that breaks off ends the connection, since the rest could not be read", async () => {
  const { server, url, begin } = await negotiated({ disconnectTimeoutMs: Infinity });
  (await begin(HANDSHAKE.slice(0, 5))).sent.destroy();
  await expect.poll(() => server.stats().pendingNegotiations).toBe(0);
  expect((await fetch(url)).status).toBe(404);
});

test("a POST that goes on beside a WebSocket ends the connection", async () => {
  const { url, begin, noted } = await negotiated();
  const { sent } = await begin(HANDSHAKE);
  const socket = new WebSocket(url.replace("http", "ws"));
  await once(socket, "message");
  sent.end(note(0));
  await once(socket, "close");
  expect(noted).toEqual([]);
});
