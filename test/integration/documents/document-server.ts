import { contract, HubError, liveDocument, method, typed } from "hubwire";
import type { DocumentIterator } from "hubwire/client";
import {
  createServer,
  type DocumentOptions,
  type HubServer,
  implement,
  memoryStore,
  type ServerOptions,
  type Store,
  type StoreListener,
} from "hubwire/server";
import { testHub } from "hubwire/testing";
import { expect, onTestFinished, vi } from "vitest";
import { z } from "zod";
import { recordingLogger } from "../../support/serve.js";

const Answer = z.object({ text: z.string(), sources: z.array(z.object({ title: z.string() })) });
export type Answer = z.infer<typeof Answer>;
export const answer = (text = ""): Answer => ({ text, sources: [] });

export const documentsContract = contract("Documents", {
  server: {
    answer: liveDocument({ args: [z.string()], value: Answer }),
    anything: liveDocument({ args: [z.string()], value: typed<unknown>() }),
    stop: method({ args: [z.string()] }),
  },
});

export const documentsHub = (server: () => HubServer, options: { messagePackCase?: "pascal" } = {}) =>
  implement(
    documentsContract,
    {
      answer: (_call, name) => server().document<Answer>(name),
      anything: (_call, name) => server().document(name),
      stop: (_call, name) => server().document(name).stop(),
    },
    options,
  );

/** A server in memory, with the document "a" and a client. */
export async function startDocumentServer(serverOptions: ServerOptions = {}, options?: DocumentOptions) {
  const log = recordingLogger();
  const server = createServer({ logger: log, drainTimeoutMs: 0, ...serverOptions });
  const hub = testHub(
    documentsHub(() => server),
    server,
  );
  onTestFinished(async () => {
    const closed = hub.close();
    if (vi.isFakeTimers()) await vi.advanceTimersByTimeAsync(60_000);
    await closed;
  });
  return { server, hub, log, document: server.document<Answer>("a", options), client: await hub.connect() };
}

/** Until the test ends, and its servers have closed. */
export function stopTheClock() {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "setInterval", "clearInterval", "Date"] });
  onTestFinished(() => void vi.useRealTimers());
}

/** Reads on until the answer has this text. */
export async function reach(states: DocumentIterator<Answer>, text: string) {
  while (states.value?.text !== text) expect((await states.next()).done).toBe(false);
  return states.value;
}

/** A producer that never returns, and pays no heed to its signal. */
export const forever = () => new Promise<never>(() => {});

/** One server's way to a store, which can be cut, emptied or broken. */
export function unreliable(shared: Store = memoryStore()) {
  const listeners = new Map<StoreListener, { topic: string; stop(): void }>();
  let inner = shared;
  let failure: Error | undefined;
  let answerLost = false;
  const away = () => new HubError("STORE_UNAVAILABLE", "The store is away.");
  const reachable = () => {
    if (failure) throw failure;
    return inner;
  };
  const store: Store = {
    async append(...args) {
      const position = await reachable().append(...args);
      if (!answerLost) return position;
      answerLost = false;
      throw away();
    },
    read: async (...args) => reachable().read(...args),
    async listen(topic, listener) {
      listeners.set(listener, { topic, stop: await reachable().listen(topic, (run) => failure || listener(run)) });
      return () => {
        listeners.get(listener)?.stop();
        listeners.delete(listener);
      };
    },
    close: () => inner.close(),
  };
  return {
    store,
    cut(error: Error = away()) {
      failure = error;
    },
    restore({ tell = true } = {}) {
      failure = undefined;
      if (tell) for (const listener of listeners.keys()) listener();
    },
    /** The next append is stored, and still rejects. */
    loseNextAnswer() {
      answerLost = true;
    },
    /** Its data is lost, and another store's takes its place. */
    async become(next: Store, { tell = true } = {}) {
      await inner.close();
      inner = next;
      for (const [listener, entry] of listeners) {
        entry.stop();
        entry.stop = await inner.listen(entry.topic, listener);
        if (tell) listener();
      }
    },
  };
}
