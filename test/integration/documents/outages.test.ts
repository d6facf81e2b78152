import { memoryStore } from "hubwire/server";
import { expect, test, vi } from "vitest";
import { collect, failure, range } from "../../support/async.js";
import { answer, forever, reach, startDocumentServer, stopTheClock, unreliable } from "./document-server.js";

/** An editor on one server and a reader on another, each with its own way to the store. */
async function start() {
  stopTheClock();
  const store = memoryStore();
  const [link, readersLink] = [unreliable(store), unreliable(store)];
  const [writing, reading] = [
    await startDocumentServer({ store: link.store }),
    await startDocumentServer({ store: readersLink.store }),
  ];
  const editor = await writing.document.open(answer("a"));
  const states = reading.client.server.answer("a");
  await states.next();
  return { link, readersLink, writing, reading, editor, states };
}

test("edits wait for a store that is away, but opening does not", async () => {
  const { link, writing, editor, states } = await start();
  link.cut();
  for (const token of "bc") {
    editor.append(["text"], token);
    await vi.advanceTimersByTimeAsync(5000);
  }
  expect(await failure(writing.server.document("b").open(0))).toMatchObject({ code: "STORE_UNAVAILABLE" });
  link.restore();
  await vi.advanceTimersByTimeAsync(2000);
  await reach(states, "abc");
  expect(editor.signal.aborted).toBe(false);
});

test("an edit that was stored without an answer is not applied twice", async () => {
  const { link, editor, states } = await start();
  link.loseNextAnswer();
  editor.append(["text"], "b");
  await vi.advanceTimersByTimeAsync(2000);
  editor.append(["text"], "c");
  await editor.end();
  expect((await collect(states)).at(-1)).toEqual(answer("abc"));
});

test("a reader whose server missed more than is kept is right afterwards", async () => {
  const { readersLink, editor, states } = await start();
  readersLink.cut();
  for (const n of range(600)) {
    editor.append(["text"], `${n}`);
    await editor.flush();
  }
  readersLink.restore();
  expect((await states.next()).value).toEqual(editor.value);
});

test("an editor that was cut off does not take the document back from its successor", async () => {
  const { link, reading, editor } = await start();
  link.cut();
  editor.append(["text"], "b");
  await vi.advanceTimersByTimeAsync(1000);
  const successor = await reading.document.open(answer("New"));
  link.restore({ tell: false });
  await vi.advanceTimersByTimeAsync(2000);
  expect(editor.signal.reason).toMatchObject({ code: "INTERRUPTED" });
  expect(successor.signal.aborted).toBe(false);
  expect((await reading.document.read())?.value).toEqual(answer("New"));
});

test("an editor that was cut off learns that it was asked to stop", async () => {
  const { link, reading, editor } = await start();
  link.cut();
  editor.append(["text"], "b");
  await vi.advanceTimersByTimeAsync(1000);
  await reading.client.server.stop("a");
  link.restore({ tell: false });
  await vi.advanceTimersByTimeAsync(3000);
  expect(editor.signal.reason).toMatchObject({ code: "CANCELLED" });
  expect(await reading.document.read()).toEqual({ value: answer("ab"), status: "ended" });
});

test.each([true, false])("the editor restores a document that the store lost (told of it: %s)", async (tell) => {
  const { link, readersLink, reading, editor, states } = await start();
  const empty = memoryStore();
  await readersLink.become(empty);
  await reading.client.server.stop("none");
  await link.become(empty, { tell });
  if (tell) await expect.poll(() => reading.document.read()).toBeDefined();
  editor.append(["text"], "b");
  await reach(states, "ab");
  await vi.advanceTimersByTimeAsync(60_000);
  editor.append(["text"], "c");
  expect((await states.next()).value).toEqual(answer("abc"));
});

test("a snapshot that was meant for the lost log does not shut out its editor", async () => {
  const { link, writing } = await start();
  for (const _ of range(5)) await writing.document.open(answer());
  const editor = await writing.document.open(answer());
  await link.become(memoryStore(), { tell: false });
  for (const text of ["x".repeat(100_000), "After"]) {
    editor.set(["text"], text);
    await editor.flush();
  }
  expect((await writing.document.read())?.value).toEqual(answer("After"));
});

test("readers give up on a lost document that nobody restores", async () => {
  const { readersLink, reading, states } = await start();
  await readersLink.become(memoryStore());
  await reading.client.server.stop("none");
  await vi.advanceTimersByTimeAsync(10_000);
  expect(await failure(states.next())).toMatchObject({ code: "NOT_FOUND" });
});

test("a store that fails ends the editor and the readers, and is logged but not shown", async () => {
  const { link, readersLink, writing, reading, editor, states } = await start();
  const broken = new Error("The disk at /var/lib is full.");
  link.cut(broken);
  editor.append(["text"], "b");
  expect(await failure(editor.flush())).toBe(broken);
  expect(editor.signal.reason).toBe(broken);
  expect(writing.log.at("error")).toMatchObject([{ details: { err: broken } }]);
  readersLink.restore();
  readersLink.cut(broken);
  expect((await failure(states.next())).message).not.toContain("/var/lib");
  await reading.client.server.stop("none").catch(() => {});
  for (const { server } of [writing, reading]) expect(server.stats()).toMatchObject({ topics: 0, subscribers: 0 });
});

test("a slow last write is not followed by another, which would fail the document", async () => {
  stopTheClock();
  const link = unreliable();
  const { document, log } = await startDocumentServer({ store: link.store });
  await document.produce(answer("Done"), () => link.cut());
  await vi.advanceTimersByTimeAsync(15_000);
  link.restore();
  await vi.advanceTimersByTimeAsync(2000);
  expect((await document.read())?.status).toBe("ended");
  expect(log.at("error")).toEqual([]);
});

test("a document whose end was stored stays ended, though its server gives up waiting to hear so", async () => {
  stopTheClock();
  const shared = memoryStore();
  const { store } = unreliable(shared);
  const closing = await startDocumentServer({ store });
  await closing.document.produce(answer("Done"), () => {
    store.append = (...args) => shared.append(...args).then(forever);
  });
  const closed = closing.hub.close();
  await vi.advanceTimersByTimeAsync(60_000);
  await closed;
  expect((await (await startDocumentServer({ store: shared })).document.read())?.status).toBe("ended");
});

test("a server closes in time although its store is away, and leaves no timer", async () => {
  const { link, writing, reading, editor } = await start();
  await reading.hub.close();
  link.cut();
  editor.append(["text"], "b");
  const closed = writing.hub.close();
  await vi.advanceTimersByTimeAsync(60_000);
  await closed;
  expect(await failure(editor.flush())).toMatchObject({ code: "CLOSED" });
  expect(vi.getTimerCount()).toBe(0);
});
