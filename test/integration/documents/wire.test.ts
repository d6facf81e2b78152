import { HubConnectionBuilder, LogLevel } from "@microsoft/signalr";
import { MessagePackHubProtocol } from "@microsoft/signalr-protocol-msgpack";
import { contract, stream, typed } from "hubwire";
import { messagePack } from "hubwire/messagepack";
import { type HubServer, implement, memoryStore, type ServerOptions } from "hubwire/server";
import { expect, onTestFinished, test } from "vitest";
import { AsyncQueue, collect, deferred, failure, range } from "../../support/async.js";
import { startProxy } from "../../support/proxy.js";
import { rawClient, record } from "../../support/raw.js";
import { open, serve } from "../../support/serve.js";
import { type Answer, answer, documentsContract, documentsHub, reach } from "./document-server.js";

async function start(options?: ServerOptions) {
  const served = await serve(
    documentsHub((): HubServer => served.server),
    options,
  );
  return { ...served, document: served.server.document<Answer>("a") };
}

async function rawReader(url: string) {
  const raw = await rawClient(url);
  raw.ws.send(record({ type: 4, invocationId: "1", target: "answer", arguments: ["a"] }));
  await raw.next();
  return raw;
}

test("2,000 tokens, each sent on its own, take under 5% of the bytes of resending the text", async () => {
  const { url, document } = await start();
  const editor = await document.open(answer());
  const raw = await rawReader(url);
  let [sent, resent] = [0, 0];
  raw.ws.on("message", (data: Buffer) => (sent += data.length));
  for (const n of range(2000)) {
    const token = [" the", " hub", "s", " send", ",", " word"][n % 6];
    editor.append(["text"], token);
    expect((await raw.next()).item).toEqual([["append", ["text"], token]]);
    resent += editor.value.text.length;
  }
  expect(sent).toBeGreaterThan(2000 * 4);
  expect(sent / resent).toBeLessThan(0.05);
});

test.each(["JSON", "MessagePack"])("a stock client reads a document by hand in %s", async (protocol) => {
  const { url, document } = await start();
  const editor = await document.open(answer());
  const builder = new HubConnectionBuilder().withUrl(url).configureLogging(LogLevel.None);
  const stock = (protocol === "JSON" ? builder : builder.withHubProtocol(new MessagePackHubProtocol())).build();
  await stock.start();
  onTestFinished(() => stock.stop());
  const items = new AsyncQueue<unknown>();
  stock
    .stream("answer", "a")
    .subscribe({ next: (item) => items.put(item), complete: () => items.end(), error: (error) => items.end(error) });
  expect(await items.take()).toEqual([["replace", answer()]]);
  editor.append(["text"], "Hel");
  editor.append(["text"], "lo");
  editor.insert(["sources"], 0, { title: "One" });
  editor.set(["sources", 0, "title"], "Two");
  editor.delete(["text"], 1, 2);
  editor.delete(["sources", 0]);
  expect(await items.take()).toEqual([
    ["append", ["text"], "Hel", "lo"],
    ["insert", ["sources"], 0, { title: "One" }],
    ["set", ["sources", 0, "title"], "Two"],
    ["delete", ["text"], 1, 2],
    ["delete", ["sources", 0]],
  ]);
  editor.append(["text"], "\ud83d");
  expect(await items.take()).toBe('[["append",["text"],"\\ud83d"]]');
  await editor.end();
  expect(await collect(items)).toEqual([]);
});

test("keys keep their case under messagePackCase, since paths name them", async () => {
  const { server, client } = await serve(documentsHub((): HubServer => server, { messagePackCase: "pascal" }));
  const editor = await server.document("a").open({ text: "", sources: [{ title: "" }] });
  const states = client({ protocol: messagePack }).server.answer("a");
  await states.next();
  editor.append(["sources", 0, "title"], "x");
  expect((await states.next()).value).toEqual({ text: "", sources: [{ title: "x" }] });
});

test("nothing is kept for a reader that has stalled, and it is right afterwards", async () => {
  const { server, port, document, client } = await start({ statefulReconnect: false });
  const proxy = await startProxy(port);
  const editor = await document.open(answer());
  const slow = open(documentsContract, `http://127.0.0.1:${proxy.port}/hub`).server.answer("a");
  const quick = client().server.answer("a");
  await Promise.all([slow.next(), quick.next()]);
  const resume = proxy.stall();
  let most = 0;
  for (const n of range(300)) {
    editor.set(["text"], `${n}`.padEnd(100_000));
    await reach(quick, editor.value.text);
    most = Math.max(most, server.stats().largestBacklogBytes);
  }
  editor.append(["sources"], { title: "Last" });
  await editor.end();
  expect(most).toBeGreaterThan(65_536);
  expect(most).toBeLessThan(500_000);
  resume();
  expect((await collect(slow)).at(-1)).toEqual(editor.value);
  expect(server.stats().slowClientsClosed).toBe(0);
});

test("a document near the default maxValueBytes reaches a reader", async () => {
  const { document, client } = await start();
  await document.open(answer("x".repeat(4_000_000)));
  expect((await client().server.answer("a").next()).value.text).toHaveLength(4_000_000);
});

test("a reader goes on at another server when its own closes", async () => {
  const store = memoryStore();
  const [one, two] = [await start({ store }), await start({ store })];
  const proxy = await startProxy(one.port);
  const done = deferred();
  await two.document.produce(answer("Before"), (editor) => done.promise.then(() => editor.append(["text"], " after")));
  const states = open(documentsContract, `http://127.0.0.1:${proxy.port}/hub`).server.answer("a");
  await states.next();
  proxy.redirect(two.port);
  await one.server.close();
  done.resolve();
  expect((await collect(states)).at(-1)).toEqual(answer("Before after"));
});

test.each([
  [[["set", ["__proto__", "polluted"], true]]],
  [[["set", ["constructor", "prototype", "polluted"], true]]],
  ['[["set",["a"],2],["set",["__proto__"],{"polluted":true}]]'],
  [[["move", ["a"]]]],
  [5],
])("a client refuses the item %j, and keeps its value", async (item) => {
  const mock = contract("Documents", { server: { anything: stream({ args: [typed<string>()], yields: typed() }) } });
  const items = new AsyncQueue<unknown>();
  const { url } = await serve(implement(mock, { anything: () => items }));
  const states = open(documentsContract, url).server.anything("a");
  items.put([["replace", { a: 1 }]]);
  await states.next();
  items.put(item);
  expect(await failure(states.next())).toMatchObject({ code: "PROTOCOL_ERROR" });
  expect(states.value).toStrictEqual({ a: 1 });
  expect({}).not.toHaveProperty("polluted");
});
