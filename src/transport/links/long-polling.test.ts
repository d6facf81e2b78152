import { once } from "node:events";
import { createServer as createHttpServer } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import { contract, event } from "hubwire";
import { createServer, implement } from "hubwire/server";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { negotiate, record } from "../../../test/support/raw.js";

const news = contract("News", { server: {}, client: { item: event({ args: [z.string()] }) } });

/** A polling connection after its handshake, and the server's socket of the poll that it now holds. */
async function holdPoll() {
  const server = createServer({ closeTimeoutMs: 200, drainTimeoutMs: 50 });
  server.map("/hub", implement(news, {}));
  const http = createHttpServer((request, response) => void server.handle(request, response)).listen(0, "127.0.0.1");
  onTestFinished(() => server.close().then(() => void http.close().closeAllConnections()));
  await once(http, "listening");
  const hubUrl = `http://127.0.0.1:${(http.address() as AddressInfo).port}/hub`;
  const url = `${hubUrl}?id=${(await negotiate(hubUrl)).connectionToken}`;
  await fetch(url);
  await fetch(url, { method: "POST", body: record({ protocol: "json", version: 1 }) });
  await (await fetch(url)).text();
  const arrived = once(http, "request");
  const broken = fetch(url).catch(() => {});
  const socket: Socket = (await arrived)[0].socket;
  // Admitting a request takes a few promises.
  await new Promise(setImmediate);
  return { url, socket, broken, send: (text: string) => server.hub(news).clients.all.item(text) };
}

test("a poll whose socket has just gone leaves its messages to the next", async () => {
  const { url, socket, broken, send } = await holdPoll();
  // In the same turn as the write, and just before it.
  setImmediate(() => socket.destroy());
  send("first");
  await broken;
  send("second");
  expect(await (await fetch(url)).text()).toContain("first");
});

test("an answer that could not be written ends the connection, so a second try skips nothing", async () => {
  const { url, socket, broken, send } = await holdPoll();
  socket._writev = (_, done) => done(new Error("EPIPE"));
  send("first");
  await broken;
  send("second");
  expect((await fetch(url)).status).toBeOneOf([204, 404]);
});
