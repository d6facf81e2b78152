import { getEventListeners } from "node:events";
import { contract, method, RemoteError, stream, upload } from "hubwire";
import { messagePack } from "hubwire/messagepack";
import { implement } from "hubwire/server";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { collect, deferred, failure, range, take } from "../../../test/support/async.js";
import { interceptedHub, transports } from "../../../test/support/intercepted-hub.js";
import { serve } from "../../../test/support/serve.js";

describe("calls that wait for a connection", () => {
  test("are sent in order, up to maxWaitingCalls", async () => {
    const hub = (await interceptedHub()).client({ autoStart: false, maxWaitingCalls: 2 });
    const waiting = [hub.server.note("a", 0), hub.server.note("b", 0)];
    expect(await failure(hub.server.note("c", 0))).toMatchObject({
      code: "LIMIT_EXCEEDED",
      message: expect.stringContaining("maxWaitingCalls"),
    });
    await Promise.all([hub.start(), ...waiting]);
    expect(await hub.server.notes()).toEqual(["a", "b"]);
  });

  test("all get through when as many wait as the default allows", async () => {
    const hub = (await interceptedHub()).client();
    expect(await Promise.all(range(1000).map((n) => hub.server.add(n, 0)))).toEqual(range(1000));
  });

  test("are never sent once they have timed out or been aborted", async () => {
    const hub = (await interceptedHub()).client({ autoStart: false, waitTimeoutMs: 10 });
    const stop = new AbortController();
    const aborted = failure(hub.server.note("aborted", 0, { signal: stop.signal }));
    stop.abort();
    expect((await aborted).name).toBe("AbortError");
    expect(await failure(hub.server.note("late", 0))).toMatchObject({
      code: "TIMEOUT",
      message: "'note' was not sent within 10 ms. The client is stopped.",
    });
    await hub.start();
    expect(await hub.server.notes()).toEqual([]);
  });
});

describe.each(transports)("over %s", (transport) => {
  const connected = async () => {
    const backend = await interceptedHub({ maxParallelCalls: 4 });
    return { backend, hub: backend.client({ transports: [transport], retry: () => 0 }) };
  };

  test("a call and a stream that were sent are lost with their connection, and are not sent again", async () => {
    const { backend, hub } = await connected();
    let questions = 0;
    const items = hub.server.idle("web", "idle");
    const call = failure(hub.server.ask("Anyone?"));
    const asked = deferred();
    hub.on.question(() => {
      questions++;
      asked.resolve();
      return new Promise(() => {});
    });
    await Promise.all([items.next(), asked.promise]);
    backend.cut();
    expect((await call).code).toBe("CONNECTION_LOST");
    expect((await failure(items.next())).code).toBe("CONNECTION_LOST");
    // Had the call been sent again, its question would come before these answers.
    await hub.server.nothing();
    await hub.server.nothing();
    expect(questions).toBe(1);
  });

  test("aborting a call rejects it with the reason, and fires the handler's signal", async () => {
    const { hub } = await connected();
    const stop = new AbortController();
    const call = failure(hub.server.hang("key", { signal: stop.signal }));
    await hub.server.wait("key:started");
    stop.abort("enough");
    expect(await call).toBe("enough");
    expect(await hub.server.wait("key")).toBe("aborted");
  });

  test("aborting a stream fails the pending read, and fires the handler's signal", async () => {
    const { hub } = await connected();
    const stop = new AbortController();
    const items = hub.server.idle("generator", "key", { signal: stop.signal });
    await items.next();
    const pending = failure(items.next());
    stop.abort();
    expect((await pending).name).toBe("AbortError");
    expect(await hub.server.wait("key")).toBe("released");
  });

  test("an upload is pulled only as fast as it is sent, and is released on abort", async () => {
    const sink = contract("Sink", { server: { pour: method({ args: [upload(z.string())] }) } });
    const TOTAL = 4000;
    let pulled = 0;
    let lead = 0;
    const drained = deferred();
    const served = await serve(
      implement(sink, {
        async pour(_call, items) {
          let read = 0;
          for await (const _ of items) {
            lead = Math.max(lead, pulled - ++read);
            if (read === TOTAL) drained.resolve();
            await new Promise(setImmediate);
          }
        },
      }),
    );
    const released = deferred();
    function* endless() {
      try {
        for (; ; pulled++) yield "x".repeat(16_000);
      } finally {
        released.resolve();
      }
    }
    const stop = new AbortController();
    const call = failure(served.client({ transports: [transport] }).server.pour(endless(), { signal: stop.signal }));
    await drained.promise;
    stop.abort();
    await Promise.all([call, released.promise]);
    // The lead is what the buffers on the way hold, the kernel's among them.
    expect(lead).toBeLessThan(TOTAL / 4);
  });
});

describe("signals", () => {
  test("one that is already aborted sends nothing", async () => {
    const hub = (await interceptedHub()).client();
    const signal = AbortSignal.abort("too late");
    expect(await failure(hub.server.note("a", 0, { signal }))).toBe("too late");
    expect(await failure(hub.server.count(1, { signal }).next())).toBe("too late");
    expect(await hub.server.notes()).toEqual([]);
  });

  test("no listener is left on one, however the call ends", async () => {
    const hub = (await interceptedHub()).client();
    const { signal } = new AbortController();
    await hub.server.greet("Ada", undefined, { signal });
    await hub.server.note("a", 0, { signal });
    await collect(hub.server.count(2, { signal }));
    await hub.server.idle("web", "key", { signal }).return!();
    await failure(hub.server.failSecretly({ signal }));
    await failure(hub.server.echo("x".repeat(40_000), { signal }));
    expect((await failure(hub.server.sum(5 as never, { signal }))).code).toBe("INVALID_ARGUMENT");
    expect(getEventListeners(signal, "abort")).toEqual([]);
  });

  test("an upload's source may abort its own call before its first item", async () => {
    const hub = (await interceptedHub()).client();
    await hub.start();
    const stop = new AbortController();
    function* numbers() {
      stop.abort("changed my mind");
      yield 1;
    }
    expect(await failure(hub.server.sum(numbers(), { signal: stop.signal }))).toBe("changed my mind");
  });
});

test("an upload's source that throws fails the call, and cancels it on the server", async () => {
  const feed = contract("Feed", { server: { follow: stream({ args: [upload(z.int())], yields: z.int() }) } });
  const cancelled = deferred();
  const { client } = await serve(
    implement(feed, {
      follow: () => new ReadableStream({ start: (items) => items.enqueue(0), cancel: () => cancelled.resolve() }),
    }),
  );
  const disk = deferred();
  const items = client().server.follow(new ReadableStream({ pull: () => disk.promise }));
  await items.next();
  disk.reject(new Error("The disk is gone."));
  expect((await failure(items.next())).message).toBe("The disk is gone.");
  await cancelled.promise;
});

describe("limits", () => {
  test("a full buffer fails its stream after the items it holds, and no other call", async () => {
    const feed = contract("Feed", { server: { ticks: stream({ yields: z.int() }), ping: method() } });
    const cancelled = deferred();
    const start = (items: ReadableStreamDefaultController) => range(9).map((n) => items.enqueue(n));
    const { client } = await serve(
      implement(feed, { ticks: () => new ReadableStream({ start, cancel: () => cancelled.resolve() }), ping() {} }),
    );
    const hub = client({ maxBufferedItems: 3 });
    const items = hub.server.ticks();
    await cancelled.promise;
    expect(await take(items, 3)).toEqual([0, 1, 2]);
    expect(await failure(items.next())).toMatchObject({
      code: "BUFFER_FULL",
      message: expect.stringContaining("maxBufferedItems"),
    });
    await hub.server.ping();
  });

  test("calls beyond maxBufferedBytes are refused until the backlog has left", async () => {
    const hub = (await interceptedHub()).client({ maxBufferedBytes: 1000 });
    await hub.start();
    const first = hub.server.echo("x".repeat(2000));
    expect((await failure(hub.server.echo("more"))).code).toBe("BUFFER_FULL");
    await first;
    expect(await hub.server.echo("more")).toBe("more");
  });

  test("a message over maxReceiveBytes ends the connection, naming the limit", async () => {
    const hub = (await interceptedHub()).client({ maxReceiveBytes: 500 });
    expect((await failure(hub.server.echo("x".repeat(500)))).message).toContain("maxReceiveBytes");
  });
});

describe.each([
  ["JSON", undefined],
  ["MessagePack", messagePack],
])("in %s", (_name, protocol) => {
  test("a message is refused locally exactly where the server would close the connection over it", async () => {
    const backend = await interceptedHub({ maxMessageBytes: 200 });
    const hub = backend.client({ protocol });
    const outcomes = await Promise.allSettled(range(80).map((n) => hub.server.echo("é".repeat(60) + "x".repeat(n))));
    const refused = outcomes.flatMap((outcome) => (outcome.status === "rejected" ? [outcome.reason] : []));
    expect(new Set(refused.map(({ code }) => code))).toEqual(new Set(["MESSAGE_TOO_LARGE"]));
    expect(refused[0].message).toContain("A 201-byte message exceeds the 200-byte limit.");
    expect(await hub.server.echo("still here")).toBe("still here");
    expect(backend.count("negotiate")).toBe(1);
  });

  test("a HubError's code and data arrive as fields, and any other error tells nothing", async () => {
    const hub = (await interceptedHub()).client({ protocol });
    const error = await failure(hub.server.failOpenly("Try later."));
    expect(error).toBeInstanceOf(RemoteError);
    expect(error).toMatchObject({ code: "NO_LUCK", message: "Try later.", data: { tries: 3 } });
    expect(await failure(collect(hub.server.countThenFail(1)))).toMatchObject({ code: "HUB_ERROR" });
    const secret = await failure(hub.server.failSecretly());
    expect(secret).toMatchObject({ code: "REMOTE_ERROR", message: expect.not.stringContaining("swordfish") });
  });

  test.each([0n, -(2n ** 63n), 2n ** 53n + 1n])("dates, bytes and the bigint %s make a round trip", async (serial) => {
    const hub = (await interceptedHub()).client({ protocol });
    const sample = {
      userName: "Ada",
      takenAt: new Date("2024-02-29T12:34:56.789Z"),
      photo: Uint8Array.of(0, 30, 255),
      serial,
      countsByRoom: { lobby: 1, Attic: 2 },
    };
    expect(await hub.server.roundTrip(sample)).toEqual(sample);
  });
});
