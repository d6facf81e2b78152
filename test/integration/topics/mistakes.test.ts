import { join } from "node:path";
import { contract, stream, subscription, typed } from "hubwire";
import { type Backplane, createServer, implement, memoryStore } from "hubwire/server";
import { testHub } from "hubwire/testing";
import { expect, onTestFinished, test } from "vitest";
import { newPath, openStore } from "../../conformance/stores/files.js";
import { collect } from "../../support/async.js";
import { recordingLogger } from "../../support/serve.js";

const news = contract("News", {
  server: { follow: subscription({ yields: typed() }), plain: stream({ yields: typed() }) },
});

function start() {
  const logger = recordingLogger();
  const server = createServer({ logger });
  const hub = testHub(
    implement(news, { follow: () => server.topic("a"), plain: () => server.topic("a") as any }),
    server,
  );
  onTestFinished(() => hub.close());
  return { server, hub, logger };
}

test("a start that is not under from is refused", async () => {
  const client = await start().hub.connect();
  expect(() => client.server.follow({ last: 2 } as any)).toThrow("only options: { from, onGap, onInvalid,");
});

test.each([
  [{ onInvalid: "skip" }, "onInvalid must be a function."],
  [{ onState: true }, "onState must be a function."],
  [{ retry: 500 }, "retry must be a function or a list of delays."],
])("the option %o is refused, on a client and on the server", async (options: any, message) => {
  const { server, hub } = start();
  const client = await hub.connect();
  expect(() => client.server.follow(options)).toThrow(message);
  expect(() => server.topic("a").subscribe(options)).toThrow(message);
});

test("a topic that is returned for a plain stream names the member that it needs", async () => {
  const { hub, logger } = start();
  await expect(collect((await hub.connect()).server.plain())).rejects.toThrow();
  expect(logger.at("error")[0].details.err.message).toContain("subscription()");
});

test("a generator is refused wherever it would never run", async () => {
  const { server } = start();
  async function* work() {}
  await expect(server.document("a").produce({}, work)).rejects.toThrow("not a generator");
  expect(() => server.topic("a", { producer: work })).toThrow("not a generator");
  expect(() => server.every(1000, work)).toThrow("not a generator");
});

test("an edit says what in it is not JSON", async () => {
  const editor = await start().server.document("a").open({ text: "" });
  expect(() => editor.append(["text"], undefined)).toThrow("was given undefined");
  expect(() => editor.set(["text"], { at: new Date() })).toThrow("was given a Date");
});

test("a backup into a folder that is missing says so", async () => {
  const path = newPath();
  await expect(openStore(path).backup(join(`${path}-missing`, "copy.db"))).rejects.toThrow("there is no folder");
});

test.each([
  [undefined, 1],
  [memoryStore(), 0],
])("topics with a backplane warn once, unless a store was chosen", (store, warnings) => {
  const logger = recordingLogger();
  const backplane: Backplane = { open: (_hub, local) => local };
  const server = createServer({ logger, backplane, store });
  onTestFinished(() => server.close());
  expect(logger.at("warn")).toEqual([]);
  server.topic("a");
  server.document("b");
  expect(logger.at("warn").filter(({ message }) => message.includes("redisStore"))).toHaveLength(warnings);
});
