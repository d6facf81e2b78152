import "./dom.js";
import { setImmediate as turn } from "node:timers/promises";
import type { Gap } from "hubwire";
import { connectModules, type HubClient } from "hubwire/client";
import { createHubContext } from "hubwire/react";
import { createServer } from "hubwire/server";
import { testHub } from "hubwire/testing";
import { Activity, createElement as h, Profiler, type ReactNode, useEffect, useState, version } from "react";
import { hydrateRoot } from "react-dom/client";
import { renderToString } from "react-dom/server";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { reference } from "../../fixtures/reference-hub/contract.js";
import { deferred, range } from "../../support/async.js";
import { interceptedHub } from "../../support/intercepted-hub.js";
import { board, serveBoard } from "./board.js";
import { forbidWarnings, render, showing } from "./render.js";

const { HubProvider, useHub, useHubState, useHubEvent, useMissedEvents, useStream, useSubscription, useDocument } =
  createHubContext(board);
const on = (client: HubClient<typeof board>, use: () => unknown) => h(HubProvider, { client }, showing(use));

describe("the provider", () => {
  const Reference = createHubContext(reference);
  const status = showing(() => `${Reference.useHubState().status} ${Reference.useStream("count", [2]).status}`);

  test("connects once in StrictMode, uses the newest token, and moves with its URL", async () => {
    const [first, second] = [await interceptedHub(), await interceptedHub()];
    const page = (url: string, token: string) =>
      h(Reference.HubProvider, { url, options: { accessToken: () => token, retry: [0, 0] } }, status);
    const tokens = () => first.requests.filter((it) => it.step === "negotiate").map((it) => it.headers.authorization);
    const { show, text } = render(page(first.url, "old"));
    await expect.poll(text).toBe("connected done");
    show(page(first.url, "new"));
    first.cut();
    await expect.poll(() => first.count("WebSockets")).toBe(2);
    expect(tokens()).toEqual(["Bearer old", "Bearer new"]);
    show(page(second.url, "new"));
    expect(text()).toBe("connecting loading");
    await expect.poll(text).toBe("connected done");
    expect(second.count("negotiate")).toBe(1);
  });

  test("renders on a server without a client, and hydrates without a mismatch", async () => {
    forbidWarnings();
    const backend = await interceptedHub();
    const create = vi.fn(() => backend.client());
    const page = h(Reference.HubProvider, { create }, status);
    const element = document.createElement("div");
    element.innerHTML = renderToString(page);
    await turn();
    expect([element.textContent, create.mock.calls.length]).toEqual(["connecting loading", 0]);
    const onRecoverableError = vi.fn();
    const root = hydrateRoot(element, page, { onRecoverableError });
    onTestFinished(() => root.unmount());
    await expect.poll(() => element.textContent).toBe("connected done");
    expect([backend.count("negotiate"), onRecoverableError.mock.calls]).toEqual([1, []]);
  });

  test.skipIf(!Activity)("closes while its Activity is hidden, and connects again when it is shown", async () => {
    const { client, log } = await serveBoard();
    const create = vi.fn(client);
    const words = showing(() => useStream("search", [{ word: "a" }]).items);
    const page = (mode: "visible" | "hidden") => h(Activity, { mode, children: h(HubProvider, { create }, words) });
    const { show } = render(page("visible"));
    await expect.poll(() => log).toEqual(["+a"]);
    show(page("hidden"));
    await expect.poll(() => create.mock.results[0]?.value.state.status).toBe("closed");
    await expect.poll(() => log).toEqual(["+a", "-a"]);
    show(page("visible"));
    await expect.poll(() => log).toEqual(["+a", "-a", "+a"]);
  });

  test("takes a module, and shows that it was closed", async () => {
    const server = createServer({ drainTimeoutMs: 0 }).map("/all", [(await serveBoard()).hub]);
    onTestFinished(() => server.close());
    const module = connectModules(`${(await server.listen()).url}/all`).use(board);
    const { text } = render(on(module, () => `${useHubState().status} ${useStream("count", [2]).items}`));
    await expect.poll(text).toBe("connected 0,1");
    await module.close();
    await expect.poll(text).toBe("closed 0,1");
  });

  test("leaves open a client that it was given", async () => {
    const client = (await serveBoard()).client();
    const { show, text } = render(on(client, () => useHubState().status));
    await expect.poll(text).toBe("connected");
    show(null);
    await turn();
    await expect(client.server.ping()).resolves.toBeUndefined();
  });

  test("names a missing provider, a missing source and a wrong member", () => {
    const inside = (use: () => unknown) => () => renderToString(h(HubProvider, { url: "/hub" }, showing(use)));
    expect(() => renderToString(showing(useHub))).toThrow("Board's hooks need its HubProvider");
    expect(() => renderToString(h(HubProvider, {} as never))).toThrow("exactly one of url, create and client");
    expect(inside(() => useStream("posts" as never, null))).toThrow("Board has no stream 'posts'");
    expect(inside(() => useStream("count", [1], { keep: 0 }))).toThrow("keep must be at least 1");
  });
});

describe("calls", () => {
  test("equal arguments keep the call, others replace it, and null ends it", async () => {
    const { client, log } = await serveBoard();
    const hub = client();
    const page = (word?: string) =>
      on(hub, () => {
        const { status, items } = useStream("search", word ? [{ word, tags: ["x"], since: new Date(0) }] : null);
        return `${status} ${items}`;
      });
    const { show, text } = render(page("a"));
    await expect.poll(text).toBe("live a");
    show(page("a"));
    expect(text()).toBe("live a");
    show(page("b"));
    expect(text()).toBe("loading ");
    await expect.poll(text).toBe("live b");
    show(page());
    expect(text()).toBe("idle ");
    await expect.poll(() => log).toEqual(["+a", "-a", "+b", "-b"]);
  });

  test("a failure keeps what arrived before it", async () => {
    const { text } = render(
      on((await serveBoard()).client(), () => {
        const { status, items, error } = useStream("search", [{ word: "bad" }]);
        return `${status} ${items} ${error?.message}`;
      }),
    );
    await expect.poll(text).toMatch(/^error bad .*No such word\.$/);
  });

  test("a gap is an error, unless an inline onGap takes it", async () => {
    const { client, topic, log } = await serveBoard();
    const from = await topic("short").publish(1);
    await topic("short").publishMany([2, 3, 4]);
    const { text } = render(
      on(client(), () => {
        const [gaps, setGaps] = useState<Gap[]>([]);
        const strict = useSubscription("posts", ["short"], { from });
        const lenient = useSubscription("posts", ["short"], { from, onGap: (gap) => setGaps([...gaps, gap]) });
        return `${Reflect.get(strict.error ?? {}, "code")} ${lenient.items} ${JSON.stringify(gaps)}`;
      }),
    );
    await expect.poll(text).toBe('GAP 3,4 [{"missed":1}]');
    expect(log.filter((entry) => entry === "+short")).toHaveLength(2);
  });

  test("a subscription and a document go on across a reconnect", async () => {
    const { server, topic, note } = await serveBoard();
    const client = await testHub(board, server).connect();
    const more = deferred();
    await note("a").produce({ text: "Hel" }, async (editor) => {
      await more.promise;
      editor.append(["text"], "lo");
    });
    const { text } = render(
      on(client, () => {
        const [posts, { status, value }] = [useSubscription("posts", ["news"]), useDocument("note", ["a"])];
        return `${useHubState().status} ${posts.status}:${posts.items} ${status}:${value?.text}`;
      }),
    );
    await expect.poll(text).toBe("connected live: live:Hel");
    await topic("news").publish(1);
    await expect.poll(text).toBe("connected live:1 live:Hel");
    client.drop({ resume: false });
    await topic("news").publish(2);
    more.resolve();
    await expect.poll(text).toBe("reconnecting live:1 live:Hel");
    await client.restore();
    await expect.poll(text).toBe("connected live:1,2 done:Hello");
  });

  test("more items than a hook holds are an error, unless keep drops and counts them", async () => {
    const { text } = render(
      on((await serveBoard()).client(), () => {
        const [all, last] = [useStream("count", [100_001]), useStream("count", [5000], { keep: 2 })];
        return `${Reflect.get(all.error ?? {}, "code")} ${all.items.length} ${last.dropped} ${last.items}`;
      }),
    );
    await expect.poll(text).toBe("BUFFER_FULL 100000 4998 4998,4999");
  });
});

describe("bursts", () => {
  /** A page whose frames and timers run only when the test says so. */
  async function frozen(use: () => unknown) {
    const served = await serveBoard();
    const client = served.client();
    await client.start();
    const frames = new Set<() => void>();
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    vi.stubGlobal("requestAnimationFrame", (run: () => void) => frames.add(run) && run);
    vi.stubGlobal("cancelAnimationFrame", (run: () => void) => frames.delete(run));
    onTestFinished(() => void vi.useRealTimers().unstubAllGlobals());
    const commits = vi.fn();
    const page: ReactNode = h(Profiler, { id: "page", onRender: commits }, on(client, use));
    const view = render(page);
    // The client's own calls leave the queue alone, so one that is answered shows that all before it has arrived.
    const settle = async () => {
      await turn();
      await client.server.ping();
      await turn();
    };
    await settle();
    commits.mockClear();
    const frame = () => {
      for (const run of [...frames]) run();
      return settle();
    };
    return { ...served, ...view, client, commits, settle, frame };
  }

  function useNumbers() {
    const [numbers, setNumbers] = useState<number[]>([]);
    useHubEvent("even", (n) => setNumbers((before) => [...before, n]));
    useHubEvent("odd", (n) => setNumbers((before) => [...before, n]));
    return numbers;
  }

  test("events and items that come in many turns are one render, in order", async () => {
    const page = await frozen(() => `${useNumbers()}|${useSubscription("posts", ["news"]).items}`);
    for (const n of range(20)) {
      await page.topic("news").publish(n);
      await page.client.server.burst(10);
    }
    await page.settle();
    expect(page.commits).toHaveBeenCalledTimes(0);
    await page.frame();
    expect(page.text()).toBe(`${range(200).map((n) => n % 10)}|${range(20)}`);
    // React 18 commits a store's change apart from a change of state.
    expect(page.commits).toHaveBeenCalledTimes(version.startsWith("18.") ? 2 : 1);
  });

  test("with no frames, few events wait, and a timer delivers the rest", async () => {
    const seen: number[] = [];
    const page = await frozen(() => {
      useHubEvent("even", (n) => seen.push(n));
      useHubEvent("odd", (n) => seen.push(n));
    });
    for (const _ of range(5)) await page.client.server.burst(5000);
    expect(seen).toHaveLength(20_000);
    vi.advanceTimersByTime(250);
    expect(seen).toEqual(range(25_000).map((n) => n % 5000));
  });

  test("an answer does not overtake earlier events, and unmounting delivers those that wait", async () => {
    const seen: unknown[] = [];
    let hub!: HubClient<typeof board>;
    const page = await frozen(() => {
      hub = useHub();
      useHubEvent("even", (n) => seen.push(n));
    });
    await hub.server.burst(3);
    expect(seen).toEqual([0, 2]);
    await page.client.server.burst(1);
    page.show(null);
    expect(seen).toEqual([0, 2, 0]);
  });

  test("the newest inline handler is called, and one that throws does not stop the others", async () => {
    const seen: string[] = [];
    const page = await frozen(() => {
      const [label, setLabel] = useState("old");
      useEffect(() => setLabel("new"), []);
      useHubEvent("even", () => seen.push(label));
      useHubEvent("odd", () => Promise.reject(new Error("Broken.")));
    });
    await page.client.server.burst(3);
    await page.frame();
    expect(seen).toEqual(["new", "new"]);
    expect(console.error).toHaveBeenCalledTimes(1);
    vi.mocked(console.error).mockClear();
  });
});

test("useMissedEvents calls the newest listener while mounted, after the events that came before", async () => {
  const kit = testHub(board, (await serveBoard()).server);
  const client = await kit.connect();
  const heard: unknown[] = [];
  const page = (name: string) =>
    on(client, () => {
      useHubEvent("even", (n) => heard.push(n));
      useMissedEvents(() => heard.push(name));
    });
  const { show } = render(page("old"));
  show(page("new"));
  kit.clients.all.even(2);
  kit.missEvents();
  await client.server.ping();
  show(null);
  kit.missEvents();
  await client.server.ping();
  expect(heard).toEqual([2, "new"]);
});
