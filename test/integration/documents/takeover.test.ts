import { redisStore } from "hubwire/redis";
import { memoryStore, type Store } from "hubwire/server";
import { describe, expect, test } from "vitest";
import { deferred, failure, range } from "../../support/async.js";
import { owned, redisServer, startRedis } from "../../support/redis.js";
import { ask } from "../../support/redis-topologies.js";
import { answer, reach, startDocumentServer, unreliable } from "./document-server.js";

/** A way to a store on which nothing is heard, and whose next append can be kept waiting. */
function slow(inner: Store) {
  let gate: { reached(): void; open: Promise<void> } | undefined;
  const store: Store = {
    async append(...args) {
      const held = gate;
      gate = undefined;
      held?.reached();
      await held?.open;
      return inner.append(...args);
    },
    read: (...args) => inner.read(...args),
    listen: (topic) => inner.listen(topic, () => {}),
    close: () => inner.close(),
  };
  function hold() {
    const [reached, open] = [deferred(), deferred()];
    gate = { reached: reached.resolve, open: open.promise };
    return { reached: reached.promise, release: open.resolve };
  }
  return { store, hold };
}

/** As a store that ignores the condition of an append. */
const unconditional = (inner: Store): Store => ({
  append: (topic, values, retain) => inner.append(topic, values, retain),
  read: (...args) => inner.read(...args),
  listen: (...args) => inner.listen(...args),
  close: () => inner.close(),
});

const places = {
  async memory() {
    const store = memoryStore();
    return () => store;
  },
  async Redis() {
    const { url } = await owned(startRedis());
    return () => redisStore(url);
  },
};

describe.each(redisServer ? (["memory", "Redis"] as const) : (["memory"] as const))("a takeover in %s", (name) => {
  async function start(wrap = (store: Store) => store) {
    const open = await places[name]();
    const line = unreliable(wrap(open()));
    const { store, hold } = slow(line.store);
    const [one, two] = [await startDocumentServer({ store }), await startDocumentServer({ store: wrap(open()) })];
    return { line, hold, one, two, first: await one.document.open(answer("First")) };
  }

  async function editOften(editor: { append(path: ["text"], text: string): void; flush(): Promise<void> }) {
    for (const _ of range(20)) {
      editor.append(["text"], ".");
      await editor.flush();
    }
  }
  const EDITED = answer(`Second${".".repeat(20)}`);

  test("is not undone by a snapshot that the editor before had under way", async () => {
    const { hold, one, two, first } = await start();
    const held = hold();
    const ending = failure(first.end());
    await held.reached;
    const second = await two.document.open(answer("Second"));
    await editOften(second);
    await two.hub.close();
    held.release();
    expect(await ending).toMatchObject({ code: "INTERRUPTED" });
    expect(await one.document.read()).toEqual({ value: EDITED, status: "open" });
  });

  test("is mended by its editor if the store lets such a snapshot through", async () => {
    const { hold, two, first } = await start(unconditional);
    const held = hold();
    const ending = failure(first.end());
    await held.reached;
    const second = await two.document.open(answer("Second"));
    await editOften(second);
    held.release();
    expect(await ending).toMatchObject({ code: "INTERRUPTED" });
    await expect.poll(() => two.document.read()).toEqual({ value: EDITED, status: "open" });
    expect(second.signal.aborted).toBe(false);
  });

  test("is not undone by an editor that opens the document anew after an outage", async () => {
    const { line, hold, two, first } = await start();
    line.loseNextAnswer();
    const unanswered = hold();
    first.append(["text"], "!");
    await unanswered.reached;
    const held = hold();
    unanswered.release();
    await held.reached;
    const second = await two.document.open(answer("Second"));
    held.release();
    expect(await failure(first.flush())).toMatchObject({ code: "INTERRUPTED" });
    await editOften(second);
    expect((await two.document.read())?.value).toEqual(EDITED);
  });

  test("makes the flush of the editor before reject, since no reader gets its edit", async () => {
    const { two, first } = await start();
    await two.document.open(answer("Second"));
    first.append(["text"], " still");
    expect(await failure(first.flush())).toMatchObject({ code: "INTERRUPTED" });
  });

  test("by takeOver keeps an edit that is stored while it reads", async () => {
    const { hold, one, two } = await start();
    const second = await two.document.takeOver(answer("Unused"));
    const held = hold();
    const taking = one.document.takeOver(answer("Unused"));
    await held.reached;
    second.append(["text"], " and last");
    await second.flush();
    held.release();
    expect((await taking).value).toEqual(answer("First and last"));
    expect((await two.server.document("new").takeOver(5)).value).toBe(5);
    expect(one.log.at("error")).toEqual([]);
  });
});

test.skipIf(!redisServer)("an idle editor writes again what Redis lost before the editor heard it", async () => {
  const redis = await owned(startRedis());
  const inner = redisStore(redis.url);
  const store: Store = { ...slow(inner).store, listen: (topic, tell) => inner.listen(topic, (run) => run || tell()) };
  const editor = await (await startDocumentServer({ store })).document.open(answer("a"));
  const reader = await startDocumentServer({ store: redisStore(redis.url) });
  await reach(reader.client.server.answer("a"), "a");
  await ask(redis, "save");
  editor.append(["text"], "b");
  await editor.flush();
  await redis.kill();
  await redis.start();
  await expect.poll(() => reader.document.read()).toMatchObject({ value: answer("ab") });
});
