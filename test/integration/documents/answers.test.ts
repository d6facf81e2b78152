import { once } from "node:events";
import { HubError } from "hubwire";
import { type Editor, memoryStore } from "hubwire/server";
import { expect, test, vi } from "vitest";
import { collect, deferred, failure, range } from "../../support/async.js";
import {
  type Answer,
  answer,
  forever,
  reach,
  startDocumentServer,
  stopTheClock,
  unreliable,
} from "./document-server.js";

/** Starts producing, and hands the test the editor. */
async function producing(
  document: Awaited<ReturnType<typeof startDocumentServer>>["document"],
  done: Promise<unknown>,
) {
  const given = deferred<Editor<Answer>>();
  await document.produce(answer(), (editor) => {
    given.resolve(editor);
    return done;
  });
  return given.promise;
}

test("a reader follows an answer to its end, and a later one gets it whole", async () => {
  const { document, client } = await startDocumentServer();
  const done = deferred();
  const editor = await producing(document, done.promise);
  const states = client.server.answer("a");
  expect((await states.next()).value).toEqual(answer());
  editor.append(["text"], "Hello");
  await reach(states, "Hello");
  expect(states.ended).toBe(false);
  editor.append(["text"], ", world");
  done.resolve();
  expect((await collect(states)).at(-1)).toEqual(answer("Hello, world"));
  expect(states.ended).toBe(true);
  expect(await collect(client.server.answer("a"))).toEqual([answer("Hello, world")]);
  expect(await document.read()).toEqual({ value: answer("Hello, world"), status: "ended" });
  expect(() => editor.append(["text"], "!")).toThrow(/has ended/);
});

test("producing goes on while the reader's connection is lost", async () => {
  const { document, client } = await startDocumentServer();
  const editor = await producing(document, forever());
  const states = client.server.answer("a");
  await states.next();
  client.drop({ resume: false });
  editor.append(["text"], "Meanwhile");
  await editor.flush();
  await client.restore();
  expect((await states.next()).value).toEqual(answer("Meanwhile"));
  expect(editor.signal.aborted).toBe(false);
});

test.each(["its own", "another"])(
  "a reader stops a producer through %s server, and gets its last words",
  async (on) => {
    const store = memoryStore();
    const { document, client, log } = await startDocumentServer({ store });
    const reader = on === "another" ? (await startDocumentServer({ store })).client : client;
    await document.produce(answer("So far"), async (editor) => {
      await once(editor.signal, "abort");
      editor.append(["text"], " [stopped]");
      editor.signal.throwIfAborted();
    });
    const states = reader.server.answer("a");
    await states.next();
    await reader.server.stop("a");
    expect((await collect(states)).at(-1)).toEqual(answer("So far [stopped]"));
    expect(states.ended).toBe(true);
    expect(log.at("error")).toEqual([]);
  },
);

test("a producer that ignores its signal is ended after a second", async () => {
  stopTheClock();
  const { document, client } = await startDocumentServer();
  const editor = await producing(document, forever());
  const states = collect(client.server.answer("a"));
  await client.server.stop("a");
  await expect.poll(() => editor.signal.reason?.code, { interval: 1 }).toBe("CANCELLED");
  await vi.advanceTimersByTimeAsync(900);
  editor.append(["text"], "Still here");
  await vi.advanceTimersByTimeAsync(100);
  expect(() => editor.append(["text"], "!")).toThrow(/has ended/);
  expect((await states).at(-1)).toEqual(answer("Still here"));
});

test("however many ask it to stop, the document can still be read", async () => {
  stopTheClock();
  const { document } = await startDocumentServer();
  const editor = await producing(document, forever());
  await Promise.all(range(40).map(() => document.stop()));
  editor.append(["text"], "Last");
  await editor.flush();
  expect(await document.read()).toEqual({ value: answer("Last"), status: "open" });
});

test("an answer that is stopped and started again at once is not ended by its first producer", async () => {
  const { document, client } = await startDocumentServer();
  await document.produce(answer("First"), (editor) => once(editor.signal, "abort"));
  await document.stop();
  const editor = await producing(document, forever());
  editor.append(["text"], "Second");
  await reach(client.server.answer("a"), "Second");
  expect(editor.signal.aborted).toBe(false);
  expect(await document.read()).toEqual({ value: answer("Second"), status: "open" });
});

test("readers get what a producer wrote, and then the HubError that it threw", async () => {
  const { document, client, log } = await startDocumentServer();
  await document.produce(answer(), (editor) => {
    editor.append(["text"], "Half");
    throw new HubError("QUOTA", "Out of tokens.", { data: { left: 0 } });
  });
  const states = client.server.answer("a");
  expect(await failure(collect(states))).toMatchObject({ code: "QUOTA", message: "Out of tokens.", data: { left: 0 } });
  expect(states).toMatchObject({ value: answer("Half"), ended: false });
  expect((await document.read())?.status).toBe("failed");
  expect(log.at("error")).toEqual([]);
});

test.each([new Error("The key is sk-123"), undefined])("any other failure is logged and hidden: %s", async (thrown) => {
  const { document, client, log } = await startDocumentServer();
  await document.produce(answer(), () => Promise.reject(thrown));
  expect(await failure(collect(client.server.answer("a")))).toMatchObject({
    code: "REMOTE_ERROR",
    message: "An error occurred on the server while producing the document.",
  });
  expect(log.at("error")).toMatchObject([{ details: { err: thrown ?? expect.any(Error) } }]);
});

test("readers wait for a quiet producer, but not for one whose server has died", async () => {
  stopTheClock();
  const store = memoryStore();
  const line = unreliable(store);
  const [dying, other] = [await startDocumentServer({ store: line.store }), await startDocumentServer({ store })];
  await dying.document.produce(answer("Thinking"), forever);
  const states = other.client.server.answer("a");
  await states.next();
  await vi.advanceTimersByTimeAsync(100_000);
  expect((await other.document.read())?.status).toBe("open");
  line.cut();
  await vi.advanceTimersByTimeAsync(30_000);
  expect(await failure(states.next())).toMatchObject({ code: "INTERRUPTED" });
  expect(await other.document.read()).toEqual({ value: answer("Thinking"), status: "failed" });
});

test("a closing server lets one answer finish, and interrupts one that takes too long", async () => {
  stopTheClock();
  const store = memoryStore();
  const [closing, other] = [
    await startDocumentServer({ store, drainTimeoutMs: 1000 }),
    await startDocumentServer({ store }),
  ];
  const done = deferred();
  await closing.server.document("quick").produce("Done", () => done.promise);
  const editor = await producing(closing.document, forever());
  const closed = closing.hub.close();
  await vi.advanceTimersByTimeAsync(500);
  done.resolve();
  editor.append(["text"], "Cut short");
  await vi.advanceTimersByTimeAsync(1000);
  await closed;
  expect(editor.signal.reason).toMatchObject({ code: "CLOSED" });
  expect(await collect(other.client.server.anything("quick"))).toEqual(["Done"]);
  const states = other.client.server.answer("a");
  expect(await failure(collect(states))).toMatchObject({ code: "INTERRUPTED" });
  expect(states.value).toEqual(answer("Cut short"));
  expect(await failure(closing.document.open(answer()))).toMatchObject({ code: "CLOSED" });
});

test("batchMs gathers tokens, and flush does not wait for it", async () => {
  stopTheClock();
  const { document, client } = await startDocumentServer({}, { batchMs: 50 });
  const editor = await document.open(answer());
  const states = client.server.answer("a");
  await states.next();
  for (const token of "abcde") {
    expect((await document.read())?.value.text).toBe("");
    editor.append(["text"], token);
    await vi.advanceTimersByTimeAsync(10);
  }
  expect((await states.next()).value.text).toBe("abcde");
  editor.append(["text"], "f");
  await editor.flush();
  expect((await states.next()).value.text).toBe("abcdef");
});

test("nothing is left of documents that ended, failed, were stopped or lost their readers", async () => {
  stopTheClock();
  const store = memoryStore();
  const { server, client, hub } = await startDocumentServer({ store });
  const timers = vi.getTimerCount();
  const named = (name: string) => server.document(name, { batchMs: 20, retain: { ageMs: 60_000 } });
  const done = deferred();
  await named("ends").produce("", (editor) => done.promise.then(() => editor.append([], "!")));
  await named("fails").produce("", () => done.promise.then(() => Promise.reject(new HubError("No."))));
  await named("stopped").produce("", (editor) => once(editor.signal, "abort"));
  const left = await named("left").open("");
  const readers = ["ends", "fails", "stopped", "left"].map((name) => client.server.anything(name));
  await Promise.all(readers.map((states) => states.next()));
  expect(server.stats()).toMatchObject({ topics: 4, openStreams: 4 });
  await readers[3].return?.();
  done.resolve();
  await client.server.stop("stopped");
  await Promise.allSettled([...readers.map(collect), left.end()]);
  await client.server.stop("none");
  expect(server.stats()).toMatchObject({ topics: 0, subscribers: 0, openStreams: 0 });
  // The one more is the store's, which drops what has grown old.
  expect(vi.getTimerCount()).toBeLessThanOrEqual(timers + 1);
  await vi.advanceTimersByTimeAsync(65_000);
  expect(store.usage).toMatchObject({ topics: 0, bytes: 0 });
  await hub.close();
  expect(vi.getTimerCount()).toBe(0);
});
