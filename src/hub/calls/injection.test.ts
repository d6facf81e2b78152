import { once } from "node:events";
import { contract, HubError, method, stream, typed } from "hubwire";
import { type Call, createServer, type HandlerFactory, implement } from "hubwire/server";
import { testHub } from "hubwire/testing";
import { expect, onTestFinished, test } from "vitest";
import { AsyncQueue, collect, deferred, failure } from "../../../test/support/async.js";
import { recordingLogger } from "../../../test/support/serve.js";

const shop = contract("Shop", {
  server: {
    buy: method({ args: [typed<string>()], returns: typed<string>() }),
    list: stream({ yields: typed<string>() }),
    follow: stream({ yields: typed<string>() }),
  },
});

class Shop {
  constructor(
    readonly steps: AsyncQueue<string>,
    readonly commit: () => unknown = () => {},
  ) {}

  buy(_call: Call, item: string) {
    if (item === "moon") throw new HubError("SOLD_OUT", "There is none left.");
    return `one ${item}`;
  }

  async *list() {
    yield* ["tea", "jam"];
    this.steps.put("listed");
  }

  async *follow({ signal }: Call) {
    try {
      yield "tea";
      if (!signal.aborted) await once(signal, "abort");
    } finally {
      this.steps.put("released");
    }
  }

  async [Symbol.asyncDispose]() {
    await this.commit();
    this.steps.put("disposed");
  }
}

async function open(factory: HandlerFactory<typeof shop>) {
  const log = recordingLogger();
  const hub = testHub(implement(shop, factory), { logger: log });
  onTestFinished(hub.close);
  return { hub, client: await hub.connect(), errors: () => log.at("error").map(({ details }) => details.err.message) };
}

const failToCommit = () => Promise.reject(new Error("The commit failed."));

test("each call gets handlers of its own, which are disposed of before it is answered", async () => {
  const steps: string[] = [];
  let made = 0;
  const { client } = await open(async () => {
    const id = ++made;
    return {
      buy: () => `from ${id}`,
      list: () => [],
      follow: () => [],
      [Symbol.dispose]: () => steps.push(`end ${id}`),
    };
  });
  steps.push(await client.server.buy("tea"));
  steps.push(await client.server.buy("jam"));
  expect(steps).toEqual(["end 1", "from 1", "end 2", "from 2"]);
});

test("a stream keeps its handlers until its last item", async () => {
  const steps = new AsyncQueue<string>();
  const { client } = await open(() => new Shop(steps));
  expect(await collect(client.server.list())).toEqual(["tea", "jam"]);
  expect([await steps.take(), await steps.take()]).toEqual(["listed", "disposed"]);
});

test.each(["is cancelled", "loses its connection"])("a stream that %s is released, then disposed of", async (how) => {
  const steps = new AsyncQueue<string>();
  const { client } = await open(() => new Shop(steps));
  const items = client.server.follow();
  await items.next();
  if (how === "is cancelled") await items.return?.();
  else client.drop({ resume: false });
  expect([await steps.take(), await steps.take()]).toEqual(["released", "disposed"]);
});

test("handlers that are made after their caller has left are still disposed of", async () => {
  const steps = new AsyncQueue<string>();
  const asked = deferred();
  const { client } = await open(async ({ signal }) => {
    asked.resolve();
    await once(signal, "abort");
    return new Shop(steps);
  });
  client.server.follow();
  await asked.promise;
  await client.close();
  expect(await steps.take()).toBe("disposed");
});

test("closing the server waits for the disposal of an open stream's handlers", async () => {
  let committed = false;
  const commit = () => new Promise(setImmediate).then(() => (committed = true));
  const { hub, client } = await open(() => new Shop(new AsyncQueue(), commit));
  await client.server.follow().next();
  await hub.close();
  expect(committed).toBe(true);
});

test("a factory that throws fails only that call, and its text stays in the log", async () => {
  let calls = 0;
  const { client, errors } = await open(() => {
    if (++calls === 1) throw new Error("The pool is empty.");
    return new Shop(new AsyncQueue());
  });
  expect((await failure(client.server.buy("tea"))).message).not.toContain("pool");
  expect(errors()).toEqual(["The pool is empty."]);
  expect(await client.server.buy("tea")).toBe("one tea");
});

test("a factory that leaves a handler out is told which", async () => {
  const { client, errors } = await open(() => ({}) as Shop);
  await failure(client.server.buy("tea"));
  expect(errors()).toEqual([expect.stringContaining("Shop.buy has no handler")]);
});

test("a disposer that throws fails a call that had succeeded", async () => {
  const { client, errors } = await open(() => new Shop(new AsyncQueue(), failToCommit));
  expect(await failure(client.server.buy("tea"))).toMatchObject({ code: "REMOTE_ERROR" });
  expect(errors()).toEqual(["The commit failed."]);
});

test("a disposer that throws does not hide the handler's own error", async () => {
  const { client, errors } = await open(() => new Shop(new AsyncQueue(), failToCommit));
  expect(await failure(client.server.buy("moon"))).toMatchObject({ code: "SOLD_OUT" });
  expect(errors()).toEqual(["The commit failed."]);
});

test("a disposer that throws after the caller has left is still logged as an error", async () => {
  const { hub, client, errors } = await open(() => new Shop(new AsyncQueue(), failToCommit));
  await client.server.follow().next();
  await hub.close();
  expect(errors()).toEqual(["The commit failed."]);
});

test("server.hub wants the contract, and says so when it is given the hub", () => {
  const hub = implement(shop, new Shop(new AsyncQueue()));
  expect(() => createServer().hub(hub as never)).toThrow("must be its contract");
});
