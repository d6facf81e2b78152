import { HubConnectionBuilder, LogLevel } from "@microsoft/signalr";
import type { FollowOptions, FollowState } from "hubwire";
import { wrap } from "hubwire/stock";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { current, release, type Version } from "../../interop/release/release.js";
import { collect, deferred, failure, take } from "../../support/async.js";
import { startProxy } from "../../support/proxy.js";
import { open, recordingLogger } from "../../support/serve.js";

const boardOf = ({ contract, subscription, liveDocument }: Version, Name: z.ZodType<string> = z.string()) =>
  contract("Board", {
    server: {
      posts: subscription({ args: [Name], yields: z.int() }),
      note: liveDocument({ args: [Name], value: z.string() }),
    },
  });
const board = boardOf(current);
const HOUR = [3_600_000];
const away = new Error("The database is away.");

/** `handler`, `rule` and `accepts` run in each call's handler, its authorization rule and its argument's schema. */
async function start(version: Version, wrapped = false, detailedErrors = false) {
  const handler = vi.fn(async () => {});
  const rule = vi.fn(async () => true);
  const accepts = vi.fn(() => true);
  const server = version.createServer({ logger: recordingLogger(), drainTimeoutMs: 0, detailedErrors });
  const [topic, document] = [server.topic<number>("posts"), server.document<string>("note")];
  const hub = version.implement(
    boardOf(version, z.string().refine(accepts)),
    { posts: () => handler().then(() => topic), note: () => handler().then(() => document) },
    { authorizeMethods: { posts: rule, note: rule } },
  );
  onTestFinished(() => server.close());
  const proxy = await startProxy((await server.map("/hub", hub).listen()).port);
  const url = `http://127.0.0.1:${proxy.port}/hub`;
  const stock = new HubConnectionBuilder().withUrl(url).configureLogging(LogLevel.None);
  const client = wrapped
    ? wrap(board, stock.withAutomaticReconnect({ nextRetryDelayInMilliseconds: () => 5 }).build())
    : open(board, url, { retry: () => 5, statefulReconnect: false });
  onTestFinished(() => client.close());
  await client.start();
  return { handler, rule, accepts, url, topic, document, proxy, client };
}

function recordStates() {
  const seen: string[] = [];
  const onState = (state: FollowState) =>
    void seen.push(state.status === "retrying" ? `retrying ${state.attempt}` : state.status);
  return { seen, options: { onState, retry: () => 1 } satisfies FollowOptions };
}

const setups = [current, ...(release ? [release] : [])].flatMap((version) => [
  { version, server: version.name, client: "connect" },
  { version, server: version.name, client: "wrap" },
]);

describe.each(setups)("with $client, against $server", ({ version, client: kind }) => {
  const begin = (detailedErrors = false) => start(version, kind === "wrap", detailedErrors);

  test.each([false, true])("a subscription whose handler fails is retried (detailedErrors: %s)", async (detailed) => {
    const { handler, rule, topic, proxy, client } = await begin(detailed);
    const { seen, options } = recordStates();
    const posts = client.server.posts("a", options);
    await topic.publish(1);
    expect(await take(posts, 1)).toEqual([1]);
    rule.mockRejectedValueOnce(away);
    handler.mockRejectedValueOnce(away).mockRejectedValueOnce(away);
    proxy.cut();
    await topic.publishMany([2, 3]);
    expect(await take(posts, 2)).toEqual([2, 3]);
    await posts.return?.();
    expect(seen).toEqual(["live", "retrying 0", "retrying 1", "retrying 2", "live", "closed"]);
  });

  test("a live document whose handler fails is retried, and keeps its value meanwhile", async () => {
    const { handler, document, proxy, client } = await begin();
    const editor = await document.open("a");
    const note = client.server.note("a");
    expect([note.state.status, await take(note, 1), note.state.status]).toEqual(["loading", ["a"], "live"]);
    const back = deferred();
    handler.mockRejectedValueOnce(away).mockReturnValueOnce(back.promise);
    proxy.cut();
    await expect.poll(() => note.state).toMatchObject({ status: "retrying", error: { code: "REMOTE_ERROR" } });
    editor.append([], "b");
    await editor.flush();
    expect(note.value).toBe("a");
    back.resolve();
    expect([await take(note, 1), note.state]).toEqual([["ab"], { status: "live" }]);
  });

  test.each<[string, (rig: Awaited<ReturnType<typeof start>>) => unknown]>([
    ["Banned", ({ handler }) => handler.mockRejectedValue(new version.HubError("BANNED", "Banned"))],
    ["Upstream", ({ handler }) => handler.mockRejectedValue(new version.HubError("REMOTE_ERROR", "Upstream"))],
    ["unauthorized", ({ rule }) => rule.mockResolvedValue(false)],
    ["is invalid", ({ accepts }) => accepts.mockReturnValue(false)],
    [
      "Method does not exist",
      async ({ proxy }) => {
        const other = version.createServer().map("/hub", version.implement(version.contract("Board", {}), {}));
        onTestFinished(() => other.close());
        proxy.redirect((await other.listen()).port);
      },
    ],
  ])("the refusal '%s' ends it", async (text, refuse) => {
    const rig = await begin();
    const { seen, options } = recordStates();
    const posts = rig.client.server.posts("a", options);
    await posts.ready;
    await refuse(rig);
    rig.proxy.cut();
    expect((await failure(posts.next())).message).toContain(text);
    expect(seen).toEqual(["live", "closed"]);
  });

  test("closing the client ends the wait for a retry", async () => {
    const { handler, proxy, client } = await begin();
    const posts = client.server.posts("a", { retry: HOUR });
    await posts.ready;
    handler.mockRejectedValue(away);
    proxy.cut();
    await expect.poll(() => posts.state.status).toBe("retrying");
    await client.close();
    expect(await collect(posts)).toEqual([]);
  });

  test("a handler that fails the first time throws", async () => {
    const { handler, client } = await begin();
    handler.mockRejectedValue(away);
    expect(await failure(client.server.posts("a").next())).toMatchObject({ code: "REMOTE_ERROR" });
    expect(await failure(client.server.note("a").next())).toMatchObject({ code: "REMOTE_ERROR" });
    expect(handler).toHaveBeenCalledTimes(2);
  });

  test.each([
    ["an unexpected error", () => away],
    [
      "another hub's error",
      () => new version.HubError("REMOTE_ERROR", "An unexpected error occurred invoking 'x' on the server."),
    ],
  ])("a document that failed with %s while the client was away is final", async (_name, error) => {
    const { document, proxy, client } = await begin();
    const editor = await document.open("a");
    const { seen, options } = recordStates();
    const note = client.server.note("a", options);
    await note.next();
    proxy.refuse(true);
    proxy.cut();
    await editor.end(error());
    proxy.refuse(false);
    expect(await failure(collect(note))).toMatchObject({ code: "REMOTE_ERROR" });
    expect(seen).toEqual(["live", "closed"]);
  });
});

/** A subscription that was live, and whose handler then fails each time. */
async function failing(options: FollowOptions) {
  const rig = await start(current);
  const posts = rig.client.server.posts("a", options);
  await posts.ready;
  rig.handler.mockRejectedValue(away);
  rig.proxy.cut();
  return { ...rig, posts };
}

test("it throws the last error when its list of delays ends", async () => {
  const { posts, handler } = await failing({ retry: [0, 0] });
  expect(await failure(posts.next())).toMatchObject({ code: "REMOTE_ERROR" });
  expect(handler).toHaveBeenCalledTimes(4);
});

test.each(["retry", "onState"])("a %s that throws ends it, and leaves the connection alone", async (name) => {
  const mistake = ({ error }: { error?: Error }) => {
    if (error) throw new Error("A mistake.");
  };
  const { posts, client } = await failing({ [name]: mistake });
  expect(await failure(posts.next())).toMatchObject({ message: "A mistake." });
  expect(client.state.status).toBe("connected");
});

test("its signal ends the wait for a retry", async () => {
  const cancel = new AbortController();
  const { posts } = await failing({ retry: HOUR, signal: cancel.signal });
  const next = posts.next();
  await expect.poll(() => posts.state.status).toBe("retrying");
  cancel.abort(new Error("Enough."));
  expect(await failure(next)).toMatchObject({ message: "Enough." });
});

test("leaving the loop during the wait for a retry clears its timer", async () => {
  const [started, cleared] = [vi.spyOn(globalThis, "setTimeout"), vi.spyOn(globalThis, "clearTimeout")];
  onTestFinished(() => void vi.restoreAllMocks());
  const { posts } = await failing({ retry: HOUR });
  await expect.poll(() => posts.state.status).toBe("retrying");
  const timer = started.mock.results[started.mock.calls.findIndex(([, ms]) => ms === HOUR[0])]?.value;
  await posts.return?.();
  expect(cleared.mock.calls.some(([other]) => other === timer && timer)).toBe(true);
});

test("a slow reader's subscription is retried too when it goes on", async () => {
  const { handler, topic, url } = await start(current);
  await topic.publishMany([1, 2]);
  const client = open(board, url, { maxBufferedItems: 2 });
  const posts = client.server.posts("a", { retry: [0] });
  await posts.ready;
  handler.mockRejectedValueOnce(away);
  await topic.publish(3);
  expect(await take(posts, 3)).toEqual([1, 2, 3]);
  expect(handler).toHaveBeenCalledTimes(3);
});
