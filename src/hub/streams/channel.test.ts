import { contract, HubError, stream } from "hubwire";
import { type ChannelOptions, channel, fromObservable, type Handlers, implement } from "hubwire/server";
import { concat, EMPTY, finalize, Observable, of, range as rangeOf, Subject, throwError } from "rxjs";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { collect, deferred, failure, range, take } from "../../../test/support/async.js";
import { rawClient } from "../../../test/support/raw.js";
import { serve } from "../../../test/support/serve.js";

const feed = contract("Feed", { server: { watch: stream({ yields: z.unknown() }) } });
const serveFeed = (watch: Handlers<typeof feed>["watch"]) => serve(implement(feed, { watch }));

describe("a full channel", () => {
  test.each([
    { overflow: "dropOldest", read: [2, 3, 4], dropped: 2, taken: true },
    { overflow: "dropNewest", read: [0, 1, 4], dropped: 2, taken: true },
    { overflow: "dropIncoming", read: [0, 1, 2], dropped: 2, taken: false },
    { overflow: "dropBuffer", read: [3, 4], dropped: 3, taken: true },
  ] as const)("with $overflow keeps $read of five values", async ({ overflow, read, dropped, taken }) => {
    const values = channel<number>({ capacity: 3, overflow });
    const writes = await Promise.all(range(5).map((n) => values.write(n)));
    values.close();
    expect(writes).toEqual([true, true, true, taken, taken]);
    expect([values.size, values.dropped]).toEqual([read.length, dropped]);
    expect(await collect(values)).toEqual(read);
  });

  test("with fail gives what it holds, and then says that it overflowed", async () => {
    const values = channel<number>({ capacity: 2, overflow: "fail" });
    expect(await Promise.all(range(4).map((n) => values.write(n)))).toEqual([true, true, false, false]);
    expect(values.signal.aborted).toBe(true);
    expect(await take(values, 2)).toEqual([0, 1]);
    expect(await failure(values.next())).toMatchObject({ code: "BUFFER_FULL" });
  });

  test("by default lets one waiting writer go on for each value that is read, even after a close", async () => {
    const values = channel<number>({ capacity: 2 });
    const taken: number[] = [];
    for (const n of range(4)) void values.write(n).then(() => taken.push(n));
    values.close();
    await values.next();
    expect([taken, values.size]).toEqual([[0, 1, 2], 2]);
    expect(await collect(values)).toEqual([1, 2, 3]);
    expect(taken).toEqual([0, 1, 2, 3]);
  });

  test("lets no writer through early when writes and a read fall in one turn", async () => {
    const values = channel<number>({ capacity: 1 });
    await values.write(0);
    const reading = values.next();
    void values.write(1);
    const waiting = values.write(2);
    await reading;
    expect(values.size).toBe(1);
    await values.return();
    expect(await waiting).toBe(false);
  });

  test("fails when producers do not await their writes", async () => {
    const values = channel<number>({ capacity: 1, maxWaitingWrites: 2 });
    for (const n of range(4)) void values.write(n);
    expect(await take(values, 3)).toEqual([0, 1, 2]);
    expect((await failure(values.next())).message).toContain("raise maxWaitingWrites");
  });
});

test("only a channel's first end counts, and it takes nothing afterwards", async () => {
  const values = channel<number>();
  const reading = collect(values);
  values.close();
  values.fail(new Error("Late"));
  expect(await values.write(1)).toBe(false);
  expect(await reading).toEqual([]);
});

test.each([{ capacity: 0 }, { capacity: Number.NaN }, { overflow: "drop" }, { size: 1 }, { maxWaitingWrites: "many" }])(
  "a channel refuses the options %o",
  (options) =>
    expect(() => channel(options as ChannelOptions)).toThrow(expect.objectContaining({ code: "INVALID_OPTION" })),
);

describe("a channel that a handler returns", () => {
  test("streams what a producer writes, and then its failure", async () => {
    const values = channel<number>();
    const { client } = await serveFeed(() => values);
    const items = client().server.watch();
    await values.write(1);
    expect(await take(items, 1)).toEqual([1]);
    await values.write(2);
    values.fail(new HubError("FEED_DOWN", "The exchange has closed."));
    expect(await take(items, 1)).toEqual([2]);
    expect(await failure(items.next())).toMatchObject({ code: "FEED_DOWN" });
  });

  test.each(["cancel", "disconnect", "shutdown"])("tells an idle producer of a %s", async (how) => {
    const values = channel<number>();
    const { client, server } = await serveFeed(() => values);
    const hub = client();
    const items = hub.server.watch();
    await values.write(1);
    await items.next();
    await (how === "cancel" ? items.return?.() : how === "disconnect" ? hub.close() : server.close());
    await expect.poll(() => values.signal.aborted).toBe(true);
    expect(await values.write(2)).toBe(false);
  });

  test("makes its producer wait for a client that does not read, and frees it when the client goes", async () => {
    const values = channel<string>({ capacity: 4 });
    const { url, server } = await serveFeed(() => values);
    const raw = await rawClient(url);
    raw.ws.pause();
    raw.send({ type: 4, invocationId: "1", target: "watch", arguments: [] });
    const producing = (async () => {
      while (await values.write("x".repeat(100_000)));
    })();
    await expect.poll(() => values.size === 4 && server.stats().backlogBytes > 0).toBe(true);
    expect(server.stats().backlogBytes).toBeLessThan(300_000);
    raw.ws.terminate();
    await producing;
  });

  test("is not mistaken for an Observable because it also has a subscribe method", async () => {
    const { client } = await serveFeed(() => Object.assign([1, 2], { subscribe: () => expect.unreachable() }));
    expect(await collect(client().server.watch())).toEqual([1, 2]);
  });
});

describe("an Observable that a handler returns", () => {
  test.each([
    ["values", of(1, 2, 3), [1, 2, 3]],
    ["nothing", EMPTY, []],
  ])("streams %s, and completes", async (_, observable, expected) => {
    const { client } = await serveFeed(async () => observable);
    expect(await collect(client().server.watch())).toEqual(expected);
  });

  test("gives its values before its error, whose text stays on the server", async () => {
    const broken = throwError(() => new Error("Secret"));
    const { client, log } = await serveFeed(() => concat(of(1), broken));
    const items = client().server.watch();
    expect(await take(items, 1)).toEqual([1]);
    expect((await failure(items.next())).message).not.toContain("Secret");
    expect(log.at("error")).toMatchObject([{ details: { err: { message: "Secret" } } }]);
  });

  test("is shared by its callers, and unsubscribed from as each one leaves", async () => {
    const prices = new Subject<number>();
    const { client, server } = await serveFeed(() => prices);
    const [ann, bob] = [client(), client()];
    const [first, second] = [ann.server.watch(), bob.server.watch()];
    const both = Promise.all([take(first, 1), take(second, 1)]);
    await expect.poll(() => server.stats().openStreams).toBe(2);
    prices.next(7);
    expect(await both).toEqual([[7], [7]]);
    await first.return?.();
    await bob.close();
    await expect.poll(() => prices.observed).toBe(false);
  });

  test("is released if the call was cancelled while its handler was still at work", async () => {
    const [started, released] = [deferred(), deferred<boolean>()];
    const { client } = await serveFeed(async (call) => {
      started.resolve();
      await new Promise((resolve) => call.signal.addEventListener("abort", resolve));
      return new Subject().pipe(finalize(() => released.resolve(true)));
    });
    const items = client().server.watch();
    void items.next();
    await started.promise;
    await items.return?.();
    expect(await released.promise).toBe(true);
  });

  test("fails its stream when it outruns the buffer", async () => {
    const { client } = await serveFeed(() => rangeOf(0, 10_001));
    const items = client().server.watch();
    expect(await take(items, 10_000)).toHaveLength(10_000);
    expect(await failure(items.next())).toMatchObject({ code: "BUFFER_FULL" });
  });

  test("has that buffer, and fails, when its options are undefined", async () => {
    const values = fromObservable(rangeOf(0, 10_001), { capacity: undefined, overflow: undefined });
    expect(await take(values, 10_000)).toHaveLength(10_000);
    expect(await failure(values.next())).toMatchObject({ code: "BUFFER_FULL" });
  });

  test("keeps only the newest values, if it is given that strategy", async () => {
    const { client } = await serveFeed(() => fromObservable(rangeOf(0, 100), { capacity: 2, overflow: "dropOldest" }));
    expect(await collect(client().server.watch())).toEqual([98, 99]);
  });

  test("does not end the process if its teardown throws", async () => {
    const values = fromObservable(
      new Observable(() => () => {
        throw new Error("Teardown");
      }),
    );
    expect(await values.return()).toMatchObject({ done: true });
  });
});
