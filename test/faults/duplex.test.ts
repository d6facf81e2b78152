import { contract, event, method, stream, typed, upload } from "hubwire";
import { implement, type ServerOptions } from "hubwire/server";
import { describe, expect, onTestFinished, test } from "vitest";
import { useDotnetClient } from "../interop/clients/fixtures.js";
import { release } from "../interop/release/release.js";
import { AsyncQueue, collect, deferred, range, take } from "../support/async.js";
import { dotnet } from "../support/dotnet.js";
import { type Driver, drivers, ownDriver, PAIRS } from "../support/drivers.js";
import { startProxy } from "../support/proxy.js";
import { open, serve } from "../support/serve.js";

const text = typed<string>();
const mill = contract("Mill", {
  server: {
    expand: stream({ args: [upload(text)], yields: text }),
    announce: method({ args: [upload(text)] }),
    review: method({ args: [upload(text)], returns: typed<number>() }),
    zip: method({ args: [upload(text), upload(text)], returns: typed<number>() }),
    stall: method({ args: [upload(text)] }),
    ping: method(),
  },
  client: { heard: event({ args: [text] }), approve: method({ args: [text], returns: text }) },
});

const ITEMS = 5000;
const itemOf = (n: number) => `${n}`.padEnd(1000);
const numberOf = (item: string) => Number.parseInt(item, 10);

async function* items(count = ITEMS) {
  for (const n of range(count)) yield itemOf(n);
}

async function start(options: ServerOptions = {}) {
  const aborted = deferred();
  const seen = { largestBacklog: 0 };
  const hub = implement(mill, {
    async *expand(_call, parts) {
      for await (const part of parts) {
        seen.largestBacklog = Math.max(seen.largestBacklog, served.server.stats().largestBacklogBytes);
        yield part.repeat(5);
      }
    },
    async announce(call, parts) {
      for await (const part of parts) {
        call.clients.caller.heard(part.repeat(5));
        // As a handler that is slower than the network.
        if (numberOf(part) % 5 === 0) await new Promise(setImmediate);
      }
    },
    async review(call, parts) {
      let count = 0;
      for await (const part of parts) if (count++ % 100 === 0) await call.clients.caller.approve(part);
      return count;
    },
    async zip(_call, first, second) {
      return (await collect(second)).length + (await collect(first)).length;
    },
    stall: (call) => new Promise((resolve) => call.signal.addEventListener("abort", () => resolve(aborted.resolve()))),
    ping() {},
  });
  const served = await serve(hub, options);
  return { ...served, aborted, seen };
}

async function expandWith(driver: Driver, pair = PAIRS[0]) {
  const { url, server, seen } = await start();
  const client = await driver.open(url, { ...pair, contract: mill, handlers: {}, statefulReconnect: true });
  onTestFinished(() => client.close());
  expect((await collect(client.stream("expand", items()))).map(numberOf)).toEqual(range(ITEMS));
  expect(server.stats().slowClientsClosed).toBe(0);
  expect(seen.largestBacklog).toBeLessThan(9 * 2 ** 20);
}

describe("a handler that yields five times what it reads of an upload", () => {
  test.each(PAIRS)("serves our client on $transport in $protocol", (pair) => expandWith(drivers.ours, pair));
  test.each([drivers.stock10, drivers.stock11])("serves $name", (driver) => expandWith(driver));
  test.skipIf(!release)("serves the released client", () => expandWith(ownDriver("release", release)));

  describe.skipIf(!dotnet)("with .NET", () => {
    const driver = useDotnetClient();
    test("serves its client", () => expandWith(driver));
  });
});

test.skipIf(!release)("a client whose acknowledgements are behind its upload is not taken for slow", async () => {
  const { url, server } = await start({ hardLimitBytes: 8 * 2 ** 20 });
  const heard = new AsyncQueue<number>();
  const handlers = { heard: (item) => heard.put(numberOf(item)) };
  const client = await ownDriver("release", release).open(url, { ...PAIRS[0], contract: mill, handlers });
  onTestFinished(() => client.close());
  await client.invoke("announce", items());
  expect(await take(heard, ITEMS)).toEqual(range(ITEMS));
  expect(server.stats().slowClientsClosed).toBe(0);
});

test("an upload and its stream go on over a new socket", async () => {
  const { port } = await start();
  const proxy = await startProxy(port);
  const received: number[] = [];
  for await (const item of open(mill, `http://127.0.0.1:${proxy.port}/hub`).server.expand(items())) {
    if (received.push(numberOf(item)) % 1500 === 0) proxy.cut();
  }
  expect(received).toEqual(range(ITEMS));
});

describe.each(PAIRS)("an upload of our client on $transport in $protocol does not hold up", (pair) => {
  async function connected() {
    const served = await start({ uploadBufferBytes: 50_000 });
    const handlers = { approve: () => "yes" };
    const client = await drivers.ours.open(served.url, { ...pair, contract: mill, handlers });
    onTestFinished(() => client.close());
    return { ...served, client };
  }

  test("a result that its handler waits for", async () => {
    expect(await (await connected()).client.invoke("review", items(500))).toBe(500);
  });

  test("another upload that its handler reads first", async () => {
    expect(await (await connected()).client.invoke("zip", items(500), items(500))).toBe(1000);
  });

  test("other calls, or its own cancel", async () => {
    const { client, aborted } = await connected();
    const [cancel, full] = [new AbortController(), deferred()];
    async function* endless() {
      for (let n = 0; ; n++) {
        if (n === 40) full.resolve();
        yield itemOf(n);
      }
    }
    const stalled = client.invoke("stall", endless(), { signal: cancel.signal });
    await full.promise;
    for (const _ of range(3)) await client.invoke("ping");
    cancel.abort();
    await expect(stalled).rejects.toThrow("aborted");
    await aborted.promise;
  });
});
