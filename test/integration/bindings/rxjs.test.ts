import type { Gap } from "hubwire";
import { observe, toUpload } from "hubwire/rxjs";
import { testHub } from "hubwire/testing";
import { firstValueFrom, lastValueFrom, NEVER, range, Subject, take, tap, toArray } from "rxjs";
import { expect, test } from "vitest";
import { deferred, failure } from "../../support/async.js";
import { open } from "../../support/serve.js";
import { board, serveBoard } from "./board.js";

test("nothing is called before subscribing, and unsubscribing cancels a method, stream or subscription", async () => {
  const { client, log } = await serveBoard();
  const hub = observe(board, client());
  const calls = [hub.server.hang(), hub.server.search({ word: "a" }), hub.server.posts("news")];
  await lastValueFrom(hub.server.ping());
  expect(log).toEqual([]);
  for (const [index, name] of ["hang", "a", "news"].entries()) {
    const subscription = calls[index]!.subscribe();
    await expect.poll(() => log.at(-1)).toBe(`+${name}`);
    subscription.unsubscribe();
    await expect.poll(() => log.at(-1)).toBe(`-${name}`);
  }
});

test("a caller's own signal fails the Observable with its reason", async () => {
  const hub = observe(board, (await serveBoard()).client());
  const stop = new AbortController();
  const words = hub.server.search({ word: "a" }, { signal: stop.signal }).pipe(tap(() => stop.abort("Enough.")));
  expect(await failure(lastValueFrom(words))).toBe("Enough.");
});

test("state, events and a subscription go on across a reconnect, with no repeat", async () => {
  const { server, topic } = await serveBoard();
  const client = await testHub(board, server).connect();
  const hub = observe(board, client);
  const seen = { states: [] as string[], evens: [] as number[], posts: [] as number[] };
  hub.state.subscribe(({ status }) => status === seen.states.at(-1) || seen.states.push(status));
  const evens = hub.on.even.subscribe(([n]) => seen.evens.push(n));
  hub.server.posts("news").subscribe((n) => seen.posts.push(n));
  await topic("news").publish(1);
  await expect.poll(() => seen.posts).toEqual([1]);
  client.drop({ resume: false });
  await topic("news").publish(2);
  await client.restore();
  await client.server.burst(3);
  evens.unsubscribe();
  await client.server.burst(3);
  await expect.poll(() => seen.posts).toEqual([1, 2]);
  await client.close();
  expect(seen).toEqual({ states: ["connected", "reconnecting", "connected", "closed"], evens: [0, 2], posts: [1, 2] });
});

test("a gap is an error, unless onGap takes it", async () => {
  const { client, topic } = await serveBoard();
  const hub = observe(board, client());
  const from = await topic("short").publish(1);
  await topic("short").publishMany([2, 3, 4]);
  expect((await failure(firstValueFrom(hub.server.posts("short", null, { from })))).code).toBe("GAP");
  const gaps: Gap[] = [];
  const posts = hub.server.posts("short", null, { from, onGap: (gap) => gaps.push(gap) });
  expect(await lastValueFrom(posts.pipe(take(2), toArray()))).toEqual([3, 4]);
  expect(gaps).toEqual([{ missed: 1 }]);
});

test("a live document emits its states and completes", async () => {
  const { client, note } = await serveBoard();
  const seen = deferred();
  await note("a").produce({ text: "Hel" }, async (editor) => {
    await seen.promise;
    editor.append(["text"], "lo");
  });
  const states = observe(board, client()).server.note("a");
  expect(await lastValueFrom(states.pipe(tap(() => seen.resolve())))).toEqual({ text: "Hello" });
});

test("an upload that outruns its buffer fails the call and stops its source", async () => {
  const hub = observe(board, (await serveBoard()).client(), { maxBufferedItems: 10 });
  expect(await lastValueFrom(hub.server.sum(range(1, 10)))).toBe(55);
  let emitted = 0;
  const flood = range(0, 1_000_000).pipe(tap(() => emitted++));
  expect((await failure(lastValueFrom(hub.server.sum(flood)))).code).toBe("BUFFER_FULL");
  expect(emitted).toBe(11);
  expect(() => toUpload(NEVER, { maxBufferedItems: Number.NaN })).toThrow("at least 1");
});

test("an upload that fails with no reason is not taken for complete", async () => {
  const hub = observe(board, (await serveBoard()).client());
  const numbers = new Subject<number>();
  const sum = lastValueFrom(hub.server.sum(numbers));
  numbers.error(undefined);
  expect(await failure(sum)).toBeInstanceOf(Error);
});

test("a call that is never sent lets go of its upload", async () => {
  const client = open(board, (await serveBoard()).url, { autoStart: false });
  const hub = observe(board, client);
  const numbers = new Subject<number>();
  hub.server.sum(numbers).subscribe().unsubscribe();
  expect(numbers.observed).toBe(false);
  const sum = lastValueFrom(hub.server.sum(numbers));
  expect(numbers.observed).toBe(true);
  await client.close();
  expect((await failure(sum)).code).toBe("CLOSED");
  expect(numbers.observed).toBe(false);
});

test("a mistake in setting up is named at once", async () => {
  const client = open(board, (await serveBoard()).url, { autoStart: false });
  const larger = { ...board, server: { ...board.server, pong: board.server.ping } };
  expect(() => observe(client as never, undefined as never)).toThrow("a contract and then its client");
  expect(() => observe(client as never, board as never)).toThrow("a contract and then its client");
  expect(() => observe(larger, client as never)).toThrow("has 'pong', but this client does not");
  expect(() => observe(board, client, { maxBufferedItems: 0 })).toThrow("at least 1");
  expect(() => toUpload([1] as never)).toThrow("takes an Observable");
});

test("missedEvents emits for each notice, until it is unsubscribed", async () => {
  const kit = testHub(board, (await serveBoard()).server);
  const client = await kit.connect();
  let notices = 0;
  const { missedEvents } = observe(board, client);
  missedEvents.pipe(take(2)).subscribe(() => notices++);
  for (const expected of [1, 2, 2]) {
    kit.missEvents();
    await client.server.ping();
    expect(notices).toBe(expected);
  }
});
