import { once } from "node:events";
import { messagePack } from "hubwire/messagepack";
import { memoryStore, type Store } from "hubwire/server";
import { expect, test, vi } from "vitest";
import { collect, failure, range } from "../../support/async.js";
import { answer, reach, startDocumentServer, stopTheClock } from "./document-server.js";

const stored = (store: Store) => store.read('["document","a"]', 0, { count: 10_000, length: Infinity });

test("states are frozen, and share the parts that did not change", async () => {
  const { document, client } = await startDocumentServer();
  const initial = { text: "", sources: [{ title: "One" }] };
  const editor = await document.open(initial);
  const states = client.server.answer("a");
  const before = await reach(states, "");
  editor.append(["text"], "Hi");
  const after = await reach(states, "Hi");
  editor.append(["sources"], { title: "Two" });
  const { value: last } = await states.next();
  expect(before).toEqual(initial);
  expect(after.sources).toBe(before.sources);
  expect(last.sources[0]).toBe(before.sources[0]);
  expect([before, last, last.sources, ...last.sources, editor.value.sources].every(Object.isFrozen)).toBe(true);
  expect(Object.isFrozen(initial.sources)).toBe(false);
});

test("a client that does not iterate has the newest value, and is given only that", async () => {
  const { document, client } = await startDocumentServer();
  const editor = await document.open(answer());
  const states = client.server.answer("a");
  for (const text of ["one", "two", "three"]) {
    editor.set(["text"], text);
    await expect.poll(() => states.value?.text).toBe(text);
  }
  await editor.end();
  expect(await collect(states)).toEqual([answer("three")]);
});

test("a reader fails on a document that does not exist or fit its schema, and on its own signal", async () => {
  const { server, document, client } = await startDocumentServer();
  expect(await document.read()).toBeUndefined();
  expect(await failure(client.server.answer("a").next())).toMatchObject({ code: "NOT_FOUND" });
  const editor = await server.document("a").open(answer());
  const stopper = new AbortController();
  const [checked, cancelled] = [client.server.answer("a"), client.server.answer("a", { signal: stopper.signal })];
  await Promise.all([checked.next(), cancelled.next()]);
  const waiting = failure(cancelled.next());
  stopper.abort(new Error("Enough"));
  expect((await waiting).message).toBe("Enough");
  editor.set(["text"], 5);
  expect(await failure(checked.next())).toMatchObject({ code: "INVALID_VALUE" });
  expect(checked.value).toEqual(answer());
  await expect.poll(() => server.stats().openStreams).toBe(0);
});

test("an edit that does not fit, or is not JSON, throws and changes nothing", async () => {
  const { server, client } = await startDocumentServer();
  const initial = { text: "abc", list: [1], n: 1 };
  const editor = await server.document("a").open(initial);
  const cycle: unknown[] = [];
  cycle.push(cycle);
  const misfits = [
    () => editor.set(["list", 1], 0),
    () => editor.set(["no", "such"], 0),
    () => editor.append(["n"], 1),
    () => editor.append(["text"], "d", 5),
    () => editor.insert(["text"], 4, "x"),
    () => editor.delete(["text"], 2, 2),
    () => editor.delete(["__proto__"]),
    () => editor.set(["__proto__", "polluted"], true),
    () => editor.set(["constructor", "prototype", "polluted"], true),
  ];
  for (const edit of misfits) expect(edit).toThrow(expect.objectContaining({ code: "INVALID_ARGUMENT" }));
  for (const value of [undefined, new Date(), 1n, Number.NaN, new Map(), [undefined], { f() {} }, cycle]) {
    expect(() => editor.set(["n"], value)).toThrow(expect.objectContaining({ code: "INVALID_VALUE" }));
  }
  await editor.end();
  expect(editor.value).toEqual(initial);
  expect(await collect(client.server.anything("a"))).toEqual([initial]);
});

test("a second editor takes over, and the first one's edits reach nobody", async () => {
  const store = memoryStore();
  const [one, two] = [await startDocumentServer({ store }), await startDocumentServer({ store })];
  const first = await one.document.open(answer("First"));
  const states = one.client.server.answer("a");
  await states.next();
  const opening = two.document.open(answer("Second"));
  first.append(["text"], " still");
  const second = await opening;
  if (!first.signal.aborted) await once(first.signal, "abort");
  expect(first.signal.reason).toMatchObject({ code: "INTERRUPTED" });
  expect(() => first.append(["text"], "!")).toThrow(/has ended/);
  expect(await failure(first.end())).toMatchObject({ code: "INTERRUPTED" });
  second.append(["text"], " now");
  await reach(states, "Second now");
  expect(await one.document.read()).toEqual({ value: answer("Second now"), status: "open" });
});

test("state outlives its server for all of retain.ageMs, and can be stopped with no editor", async () => {
  stopTheClock();
  const store = memoryStore();
  const [one, two] = [
    await startDocumentServer({ store }, { retain: { ageMs: 90_000 } }),
    await startDocumentServer({ store }),
  ];
  await one.document.open(answer("Kept"));
  await vi.advanceTimersByTimeAsync(329_000);
  await one.hub.close();
  await vi.advanceTimersByTimeAsync(80_000);
  expect(await two.document.read()).toEqual({ value: answer("Kept"), status: "open" });
  const states = two.client.server.answer("a");
  await states.next();
  await two.client.server.stop("a");
  await vi.advanceTimersByTimeAsync(5000);
  expect(await collect(states)).toEqual([]);
  expect((await two.document.read())?.status).toBe("ended");
  await vi.advanceTimersByTimeAsync(5000);
  expect(await two.document.read()).toBeUndefined();
});

test("what is stored stays bounded over many revisions, and a late reader is right at once", async () => {
  const store = memoryStore();
  const { document, client } = await startDocumentServer({ store });
  const editor = await document.open(answer());
  let most = 0;
  for (const n of range(1000)) {
    editor.append(["text"], `${n} `);
    await editor.flush();
    most = Math.max(most, (await stored(store)).values.length);
    if (n % 97 === 0) expect((await client.server.answer("a").next()).value).toEqual(editor.value);
  }
  expect(most).toBe(256 + 17);
});

test("large edits are dropped for a snapshot long before there are 256 of them", async () => {
  const store = memoryStore();
  const editor = await (await startDocumentServer({ store })).document.open(answer());
  for (const n of range(100)) {
    editor.set(["text"], String(n % 10).repeat(100_000));
    await editor.flush();
  }
  expect((await stored(store)).values.length).toBeLessThan(20);
});

test("a burst of edits is not all kept", async () => {
  const store = memoryStore();
  const { document, server } = await startDocumentServer({ store });
  const editor = await server.document<{ n: number }>("a").open({ n: 0 });
  for (const n of range(20_005)) editor.set(["n"], n);
  await editor.flush();
  expect((await document.read())?.value).toEqual({ n: 20_004 });
  expect(store.usage.bytes).toBeLessThan(5000);
});

test("a document fails with the edit that takes it over maxValueBytes, and keeps its last value", async () => {
  const { document, client, log } = await startDocumentServer({}, { maxValueBytes: 1000 });
  expect(await failure(document.open(answer("x".repeat(1000))))).toMatchObject({ code: "MESSAGE_TOO_LARGE" });
  expect(await document.read()).toBeUndefined();
  const editor = await document.open(answer("x".repeat(900)));
  editor.append(["text"], "x".repeat(76));
  await editor.flush();
  editor.append(["text"], "x");
  expect(await failure(editor.flush())).toMatchObject({ code: "MESSAGE_TOO_LARGE" });
  expect(editor.signal.aborted).toBe(true);
  const states = client.server.answer("a");
  expect(await failure(collect(states))).toMatchObject({ code: "REMOTE_ERROR" });
  expect(states.value?.text).toHaveLength(976);
  expect(log.at("error").at(-1)?.details.err.message).toMatch(/raise maxValueBytes/);
});

test("a value that one protocol cannot carry fails only the readers that use it", async () => {
  const { server, hub, client } = await startDocumentServer();
  const packed = await hub.connect({ protocol: messagePack });
  const editor = await server.document("a").open(0);
  const [early, plain] = [packed.server.anything("a"), client.server.anything("a")];
  await Promise.all([early.next(), plain.next()]);
  editor.replace(range(110).reduce<unknown>((inner) => [inner], 0));
  await failure(early.next());
  await failure(packed.server.anything("a").next());
  expect((await plain.next()).value).toEqual(editor.value);
});

test.each([{ batchMs: -1 }, { maxValueBytes: 0 }, { retain: { count: 1 } }, { retain: { ageMs: 0 } }, { batch: 5 }])(
  "the options %j are refused",
  async (options) => {
    const { server } = await startDocumentServer();
    expect(() => server.document("a", options as never)).toThrow(expect.objectContaining({ code: "INVALID_OPTION" }));
  },
);
