// What each binding shows of a skipped value, a retried handler and a lost log.
import "./dom.js";
import "@angular/compiler";
import { provideStore } from "@ngrx/store";
import { contract, HubError, liveDocument, subscription } from "hubwire";
import { hubStream, provideHub } from "hubwire/angular";
import { subscriptionToActions } from "hubwire/ngrx";
import { createHubContext } from "hubwire/react";
import { observe } from "hubwire/rxjs";
import { implement } from "hubwire/server";
import { createElement as h } from "react";
import { lastValueFrom } from "rxjs";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { startApplication } from "../../support/angular.js";
import { failure } from "../../support/async.js";
import { startProxy } from "../../support/proxy.js";
import { open, serve } from "../../support/serve.js";
import { render, showing } from "./render.js";

const wall = contract("Wall", {
  server: { posts: subscription({ yields: z.int() }), pinned: liveDocument({ value: z.int() }) },
});
const retry = () => 5;

async function start() {
  const handler = vi.fn(async () => {});
  async function serveWall() {
    const { server, port } = await serve(
      implement(wall, { posts: () => handler().then(() => topic), pinned: () => handler().then(() => pinned) }),
    );
    const topic: any = server.topic("posts");
    const pinned: any = server.document("pinned");
    return { port, topic, editor: await pinned.open(1) };
  }
  const first = await serveWall();
  const proxy = await startProxy(first.port);
  const client = open(wall, `http://127.0.0.1:${proxy.port}/hub`, { retry, statefulReconnect: false });
  return {
    ...first,
    client,
    /** Makes the client subscribe again, to handlers that throw this. */
    breakHandlers(error = new Error("The database is away.")) {
      handler.mockRejectedValue(error);
      proxy.cut();
    },
    mendHandlers: () => handler.mockReset(),
    /** Moves the client to a server with another log. */
    async loseLog() {
      const next = await serveWall();
      proxy.redirect(next.port);
      proxy.cut();
      return next.topic;
    },
  };
}

type Client = Awaited<ReturnType<typeof start>>["client"];
type Handlers = { onGap(): void; onInvalid(): void };
const line = (items: unknown, status: string, retrying: unknown) => `${items ?? ""} ${retrying ? "retrying" : status}`;

/** Each shows the subscription and the document, and gives a function that reads what is shown. */
const PAGES: Record<string, (client: Client, handlers: Handlers) => Promise<() => string | null>> = {
  async React(client, { onGap, onInvalid }) {
    const { HubProvider, useSubscription, useDocument } = createHubContext(wall);
    const page = showing(() => {
      const posts = useSubscription("posts", [], { retry, onGap, onInvalid: () => onInvalid() });
      const pinned = useDocument("pinned", [], { retry, onInvalid: () => onInvalid() });
      return `${line(posts.items, posts.status, posts.retrying)}|${line(pinned.value, pinned.status, pinned.retrying)}`;
    });
    return render(h(HubProvider, { client }, page)).text;
  },
  async Angular(client, { onGap, onInvalid }) {
    const { within } = await startApplication();
    const fold = { initial: [] as number[], reduce: (all: number[], n: number) => [...all, n] };
    const options = { retry, onInvalid };
    const streams = within(() => [
      hubStream(() => client.server.posts({ ...options, onGap }), fold),
      hubStream(() => client.server.pinned(options)),
    ]);
    return () => streams.map((it) => line(it.value(), it.status(), it.retrying())).join("|");
  },
};

describe.each(Object.entries(PAGES))("%s", (_name, show) => {
  async function startPage() {
    const rig = await start();
    await rig.topic.publishMany([1, 2]);
    const handlers = { onGap: vi.fn(), onInvalid: vi.fn() };
    const text = await show(rig.client, handlers);
    await expect.poll(text).toBe("1,2 live|1 live");
    return { ...rig, ...handlers, text };
  }

  test("skips a value and a state that the contract refuses", async () => {
    const { topic, editor, onInvalid, text } = await startPage();
    await topic.publishMany(["three", 4]);
    editor.replace("two");
    await expect.poll(() => onInvalid.mock.calls.length).toBe(2);
    editor.replace(3);
    await expect.poll(text).toBe("1,2,4 live|3 live");
  });

  test("shows that a handler is being retried, until it works or refuses", async () => {
    const { topic, breakHandlers, mendHandlers, text } = await startPage();
    breakHandlers();
    await expect.poll(text).toBe("1,2 retrying|1 retrying");
    await topic.publish(3);
    mendHandlers();
    await expect.poll(text).toBe("1,2,3 live|1 live");
    breakHandlers();
    await expect.poll(text).toBe("1,2,3 retrying|1 retrying");
    breakHandlers(new HubError("Banned."));
    await expect.poll(text).toBe("1,2,3 error|1 error");
  });

  test("empties its list when the log is lost, so that nothing shows twice", async () => {
    const { loseLog, onGap, text } = await startPage();
    const topic = await loseLog();
    await expect.poll(text).toBe(" live|1 live");
    await topic.publishMany([1, 2, 3]);
    await expect.poll(text).toBe("1,2,3 live|1 live");
    expect(onGap.mock.calls).toEqual([[{ missed: null }]]);
  });
});

test("RxJS tells of each in its place among the values", async () => {
  const { client, topic, breakHandlers, mendHandlers, loseLog } = await start();
  const seen: unknown[] = [];
  const posts = observe(wall, client).server.posts({
    retry,
    onGap: (gap) => seen.push(gap),
    onInvalid: (_error, value) => seen.push({ skipped: value }),
    onState: ({ status }) => seen.at(-1) === status || seen.push(status),
  });
  const subscriber = posts.subscribe((value) => seen.push(value));
  await topic.publishMany([1, "two", 3]);
  await expect.poll(() => seen.at(-1)).toBe(3);
  breakHandlers();
  await expect.poll(() => seen.at(-1)).toBe("retrying");
  mendHandlers();
  await expect.poll(() => seen.at(-1)).toBe("live");
  await (await loseLog()).publish(1);
  await expect.poll(() => seen.at(-1)).toBe(1);
  subscriber.unsubscribe();
  expect(seen).toEqual(["live", 1, { skipped: "two" }, 3, "retrying", "live", { missed: null }, 1, "closed"]);
});

describe("NgRx", () => {
  async function startStore() {
    const rig = await start();
    const { within } = await startApplication(
      provideStore(),
      provideHub(wall, () => rig.client),
    );
    return { ...rig, within };
  }

  test("makes an action of each, and of the end", async () => {
    const { within, topic, breakHandlers, mendHandlers, loseLog } = await startStore();
    const posts = within(() =>
      subscriptionToActions(wall, "posts", {
        value: (n) => (n === 0 ? undefined : { type: `value ${n}` }),
        invalid: ({ code }) => ({ type: code }),
        gap: ({ missed }) => ({ type: `missed ${missed}` }),
        status: ({ status, error }) => ({ type: `${status} ${error?.code}` }),
      }),
    );
    const seen: string[] = [];
    const last = () => seen.at(-1);
    const over = posts({ retry }).forEach(({ type }) => void (last() === type || seen.push(type)));
    await topic.publishMany([0, "one", 2]);
    await expect.poll(last).toBe("value 2");
    breakHandlers();
    await expect.poll(last).toBe("retrying REMOTE_ERROR");
    mendHandlers();
    await expect.poll(last).toBe("live undefined");
    await loseLog();
    await expect.poll(last).toBe("missed null");
    breakHandlers(new HubError("BANNED", "Banned."));
    await over;
    expect(seen).toEqual([
      "live undefined",
      "INVALID_VALUE",
      "value 2",
      "retrying REMOTE_ERROR",
      "live undefined",
      "missed null",
      "error BANNED",
    ]);
  });

  test("follows a live document to its end", async () => {
    const { within, editor } = await startStore();
    const pinned = within(() =>
      subscriptionToActions(wall, "pinned", {
        value: (n) => ({ type: `value ${n}` }),
        status: ({ status }) => ({ type: status }),
      }),
    );
    await editor.end();
    const seen: string[] = [];
    await pinned().forEach(({ type }) => void seen.push(type));
    expect(seen).toEqual(["live", "value 1", "done"]);
  });

  test("hides no failure that it has no action for", async () => {
    const { within, topic } = await startStore();
    const value = () => undefined;
    await topic.publish("one");
    const posts = within(() => subscriptionToActions(wall, "posts", { value }));
    expect(await failure(lastValueFrom(posts()))).toMatchObject({ code: "INVALID_VALUE" });
    expect(() => within(() => subscriptionToActions(wall, "post" as "posts", { value }))).toThrow("no subscription");
  });
});
