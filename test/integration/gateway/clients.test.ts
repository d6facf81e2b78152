import { decode, encode } from "@msgpack/msgpack";
import { contract, event, method, typed } from "hubwire";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { LocalRouter } from "../../../src/hub/routing/local-router.js";
import { withLength } from "../../../src/protocol/messagepack.js";
import { AsyncQueue } from "../../support/async.js";
import { bundle, useChromium } from "../../support/browser.js";
import { dotnet } from "../../support/dotnet.js";
import { dotnetDriver } from "../../support/dotnet-driver.js";
import { type Driver, drivers, PAIRS } from "../../support/drivers.js";
import { findProgram } from "../../support/programs.js";
import { record } from "../../support/raw.js";
import { DATED, gateway, type Hook, message, serveHttp, upstream, V1 } from "./back-end.js";

const text = typed<string>();
const chat = contract("Chat", {
  server: { Echo: method({ args: [text], returns: text }) },
  client: { message: event({ args: [text] }), confirm: method({ args: [text], returns: text }) },
});

function echo({ headers, body, response }: Hook) {
  if (headers["content-type"] === "application/json") {
    const { invocationId, arguments: args } = JSON.parse(String(body));
    return response.end(record({ type: 3, invocationId, result: args[0] }));
  }
  const [, , id, , args] = decode(body) as any[];
  return response.end(withLength(encode([3, {}, id, 3, args[0]])));
}

/** A back end whose negotiate sends Ann, who is in the room, on to the gateway. */
async function application(script = "") {
  const { urlTemplate } = await upstream(echo);
  const started = await gateway({ upstreams: [{ urlTemplate, categoryPattern: "messages" }] });
  await started.rest("PUT", `${V1}/groups/room/users/ann`);
  const origin = await serveHttp(({ url }, response) => {
    const redirect = { url: `${started.url}/client/?hub=chat`, accessToken: started.clientToken({ nameid: "ann" }) };
    if (url?.startsWith("/chat/negotiate")) return response.end(JSON.stringify(redirect));
    return response.setHeader("content-type", "text/html").end(`<script type="module">${script}</script>`);
  });
  return { ...started, origin };
}

function suite(driver: Driver) {
  test.each(PAIRS)(`${driver.name} follows a redirect, on $transport with $protocol`, async (pair) => {
    const { origin, rest, logs } = await application();
    const heard = new AsyncQueue();
    const handlers = { message: (said: string) => heard.put(said), confirm: (asked: string) => `${asked} Yes` };
    const client = await driver.open(`${origin}/chat`, { ...pair, contract: chat, handlers });
    onTestFinished(() => client.close());
    await rest("POST", `${V1}/groups/room`, { body: '{\n"target": "message",\n"arguments": [\n"héllo"\n]\n}' });
    expect(await heard.take()).toBe("héllo");
    expect(await client.invoke("Echo", "there")).toBe("there");
    const [{ connectionId }] = JSON.parse((await rest("GET", `${DATED}/groups/room/connections`)).text).value;
    const body = '{"target":"confirm","arguments":["Sure?"]}';
    const answer = await rest("POST", `${DATED}/connections/${connectionId}/:invoke`, { body });
    expect([answer.text, logs]).toEqual(['{"result":"Sure? Yes"}', []]);
  });
}

for (const driver of [drivers.stock11, drivers.ours]) suite(driver);

describe.skipIf(!dotnet)(".NET", () => {
  const driver = dotnetDriver();
  beforeAll(() => driver.start(), 240_000);
  afterAll(() => driver.stop());
  suite(driver);
});

const chromium = findProgram("chromium");

describe.skipIf(!chromium)("Chromium", () => {
  const open = useChromium(chromium);

  test("a page of another origin connects on each transport", async () => {
    const { code } = await bundle('import * as signalR from "@microsoft/signalr"; window.signalR = signalR;');
    const { origin, rest } = await application(code);
    const { page } = await open(origin);
    await page.exposeFunction("push", () => rest("POST", `${V1}/users/ann`, { body: message("pushed") }));
    const results = await page.evaluate(async () => {
      const { signalR, push } = window as any;
      const all: unknown[] = [];
      for (const transport of [1, 2, 4]) {
        const connection = new signalR.HubConnectionBuilder().withUrl("/chat", { transport }).build();
        const heard = new Promise((resolve) => connection.on("message", resolve));
        await connection.start();
        await push();
        all.push(`${await heard} ${await connection.invoke("Echo", transport)}`);
        await connection.stop();
      }
      return all;
    });
    expect(results).toEqual(["pushed 1", "pushed 2", "pushed 4"]);
  });
});

test("reconnectOnMissedEvents makes a stock client reconnect", async () => {
  const add = vi.spyOn(LocalRouter.prototype, "add");
  const { connect } = await gateway({ reconnectOnMissedEvents: true });
  const client = await connect();
  (add.mock.contexts[0] as LocalRouter).missedEvents();
  add.mockRestore();
  expect(await client.messages.take()).toMatchObject({ type: 7, allowReconnect: true });
});
