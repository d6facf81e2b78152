import { once } from "node:events";
import { HubConnectionBuilder, LogLevel } from "@microsoft/signalr";
import { contract, type DynamicContract, dynamic, HubError, method } from "hubwire";
import { connect, connectDynamic, type DynamicOptions } from "hubwire/client";
import { messagePack } from "hubwire/messagepack";
import { type Handlers, type HubOptions, implement } from "hubwire/server";
import { expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { collect, deferred, failure } from "../../../test/support/async.js";
import { recordingLogger, serve } from "../../../test/support/serve.js";

const lab = dynamic("Lab");

function join(url: string, options: DynamicOptions = {}) {
  const client = connectDynamic(url, { logger: recordingLogger(), ...options });
  onTestFinished(() => client.close());
  return client;
}

async function open(receive: Handlers<DynamicContract>["receive"], options?: HubOptions<DynamicContract>) {
  const { url, server } = await serve(implement(lab, { receive }, options));
  return { url, server, client: join(url) };
}

test.each([
  ["JSON", undefined],
  ["MessagePack", messagePack],
])("any name is called and any event is sent, in %s", async (_name, protocol) => {
  const { url } = await open((call, name, ...args) => {
    call.clients.caller.send(`after ${name}`, ...args);
    return [name, ...args];
  });
  const client = join(url, { protocol });
  const [one, any] = [vi.fn(), vi.fn()];
  client.on("AFTER then", one);
  client.onAny(any);
  for (const name of ["then", "__proto__", "receive"])
    expect(await client.invoke(name, 1, { a: null })).toEqual([name, 1, { a: null }]);
  expect(one.mock.calls).toEqual([[1, { a: null }]]);
  expect(any.mock.calls.map(([name]) => name)).toEqual(["after then", "after __proto__", "after receive"]);
});

test("a stock client calls a dynamic hub, and answers it", async () => {
  const { url } = await open((call, name, n) => call.clients.caller.invoke(name, n));
  const stock = new HubConnectionBuilder().withUrl(url).configureLogging(LogLevel.None).build();
  stock.on("Double", (n) => n * 2);
  await stock.start();
  onTestFinished(() => stock.stop());
  expect(await stock.invoke("Double", 21)).toBe(42);
});

test("the newest handler answers the server, and with none left the server is told", async () => {
  const { client } = await open((call) => call.clients.caller.invoke("pick").catch(() => "nobody"));
  const stops = [client.on("pick", () => "old"), client.on("pick", () => "new")];
  for (const expected of ["new", "old", "nobody"]) {
    expect(await client.invoke("ask")).toBe(expected);
    stops.pop()?.();
  }
});

test("a stream comes down and an upload goes up, after the other arguments", async () => {
  const { client } = await open(async function* (_call, _name, factor, numbers) {
    for await (const n of numbers as AsyncIterable<number>) yield n * (factor as number);
  });
  async function* numbers() {
    yield* [1, 2];
  }
  expect(await collect(client.stream("scale", numbers(), 10))).toEqual([10, 20]);
});

test("invoking what turns out to be a stream fails, and releases it", async () => {
  const cancel = vi.fn();
  const { client } = await open(() => new ReadableStream({ cancel }));
  expect((await failure(client.invoke("ticks"))).message).toContain("streaming");
  expect(cancel).toHaveBeenCalledOnce();
});

test("a last argument with a signal cancels the call, and is not sent", async () => {
  const started = deferred<{ args: unknown[]; aborted: Promise<unknown> }>();
  const { client } = await open(({ signal }, _name, ...args) => {
    const aborted = once(signal, "abort");
    started.resolve({ args, aborted });
    return aborted;
  });
  const stopper = new AbortController();
  const call = failure(client.invoke("wait", 1, { signal: stopper.signal }));
  const { args, aborted } = await started.promise;
  stopper.abort();
  await Promise.all([call, aborted]);
  expect(args).toEqual([1]);
});

test("a filter guards a dynamic hub by the name that was called", async () => {
  const { client } = await open(() => "done", {
    filters: [
      {
        onCall(_call, { method, args }, next) {
          if (method === "reset") throw new HubError("NO", `Not with ${args}.`);
          return next();
        },
      },
    ],
  });
  expect(await client.invoke("read")).toBe("done");
  expect(await failure(client.invoke("reset", "force"))).toMatchObject({ code: "NO", message: "Not with force." });
});

test("the untyped client calls a typed hub, which still checks its arguments", async () => {
  const maths = contract("Maths", { server: { half: method({ args: [z.number()], returns: z.number() }) } });
  const client = join((await serve(implement(maths, { half: (_call, n) => n / 2 }))).url);
  expect(await client.invoke("half", 8)).toBe(4);
  expect(await failure(client.invoke("half", "8"))).toMatchObject({ code: "INVALID_ARGUMENT" });
});

test("mistakes are named at once", async () => {
  const { url, server, client } = await open(() => {});
  expect(() => connect(lab, url, { autoStart: false })).toThrow("Use connectDynamic");
  expect(() => client.invoke(undefined as never)).toThrow("must be the name");
  expect(() => client.on("tick", undefined as never)).toThrow("must be a function");
  expect(() => server.hub(lab).clients.all.send("")).toThrow("the name that clients listen for");
});
