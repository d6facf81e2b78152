import { contract, event, type FollowOptions, inboxContract, liveDocument, stream, subscription } from "hubwire";
import { messagePack } from "hubwire/messagepack";
import { createServer, implement } from "hubwire/server";
import { expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { collect, deferred, failure, take } from "../../support/async.js";
import { startProxy } from "../../support/proxy.js";
import { open, recordingLogger, serve } from "../../support/serve.js";

const Text = z.object({ kind: z.literal("text"), n: z.int() });
const Old = z.discriminatedUnion("kind", [Text]);
const New = z.discriminatedUnion("kind", [Text, z.object({ kind: z.literal("poll"), n: z.int() })]);
const text = (n: number) => ({ kind: "text" as const, n });
const poll = (n: number) => ({ kind: "poll" as const, n });

const wallOf = <S extends z.ZodType>(Post: S) =>
  contract("Wall", {
    server: {
      posts: subscription({ yields: Post }),
      pinned: liveDocument({ value: Post }),
      search: stream({ yields: Post }),
    },
    client: { posted: event({ args: [Post] }) },
  });
const [oldWall, newWall] = [wallOf(Old), wallOf(New)];

async function serveWall() {
  const served = await serve(
    implement(newWall, {
      posts: () => topic,
      pinned: () => pinned,
      search: () => [text(1), poll(2), text(3)],
    }),
  );
  const topic: any = served.server.topic("posts");
  const pinned: any = served.server.document("pinned");
  return { ...served, topic, pinned };
}

test.each([
  ["JSON", undefined],
  ["MessagePack", messagePack],
])("a value of an unknown variant is reported in its place and skipped, in %s", async (_name, protocol) => {
  const { url, topic } = await serveWall();
  await topic.publishMany([text(1), poll(2), text(3)]);
  const client = open(oldWall, url, { protocol });
  const seen: unknown[] = [];
  const posts = client.server.posts({ onInvalid: (error: any, value) => seen.push([error.code, value]) });
  for await (const post of posts) if (seen.push(post) === 3) break;
  expect(seen).toEqual([text(1), ["INVALID_VALUE", poll(2)], text(3)]);
  expect(await failure(collect(client.server.posts()))).toMatchObject({ code: "INVALID_VALUE" });
});

test("a skipped value moves the position, so it is reported once across a reconnect and a reload", async () => {
  const { port, topic } = await serveWall();
  const proxy = await startProxy(port);
  const client = open(oldWall, `http://127.0.0.1:${proxy.port}/hub`, { retry: () => 5, statefulReconnect: false });
  const onInvalid = vi.fn();
  const posts = client.server.posts({ onInvalid });
  const next = posts.next();
  const position = await topic.publish(poll(1));
  await expect.poll(() => posts.position).toEqual(position);
  proxy.cut();
  await topic.publish(text(2));
  expect((await next).value).toEqual(text(2));
  expect(await take(client.server.posts({ from: position }), 1)).toEqual([text(2)]);
  expect(onInvalid).toHaveBeenCalledOnce();
});

test("an onInvalid that rejects ends the subscription before the value", async () => {
  const { url, topic } = await serveWall();
  await topic.publishMany([text(1), poll(2), text(3)]);
  const posts = open(oldWall, url).server.posts({ onInvalid: () => Promise.reject(new Error("Reload.")) });
  expect(await failure(collect(posts))).toMatchObject({ message: "Reload." });
  expect([posts.position?.offset, posts.state.status]).toEqual([1, "closed"]);
});

test("a subscriber on the server skips what its schema refuses or throws on", async () => {
  const { server } = await serveWall();
  await server.topic("json").publishMany(["1", 2, "{", "4"]);
  const errors: string[] = [];
  const schema = z.string().transform((json) => JSON.parse(json));
  const values = server.topic("json", { schema }).subscribe({ onInvalid: ({ name }) => errors.push(name) });
  expect(await take(values, 2)).toEqual([1, 4]);
  expect(errors).toEqual(["HubError", "SyntaxError"]);
});

test("a live document keeps its last valid state, and goes on with the next", async () => {
  const { url, pinned } = await serveWall();
  const editor = await pinned.open(text(1));
  let refused = deferred<unknown>();
  const options: FollowOptions = { onInvalid: (_error, state) => refused.resolve(state) };
  const states = open(oldWall, url).server.pinned(options);
  expect(await take(states, 1)).toEqual([text(1)]);
  editor.set(["kind"], "poll");
  expect([await refused.promise, states.value]).toEqual([poll(1), text(1)]);
  editor.set(["n"], 2);
  editor.set(["kind"], "text");
  expect(await take(states, 1)).toEqual([text(2)]);

  refused = deferred();
  editor.replace(poll(3));
  await editor.end();
  expect([await collect(states), await refused.promise]).toEqual([[], poll(3)]);
  expect([states.value, states.ended]).toEqual([text(2), false]);
});

test("an inbox skips an unknown notification in its subscription and in its pages", async () => {
  const server = createServer({ authenticate: () => ({ id: "ann" }) });
  onTestFinished(() => server.close());
  const inbox = server.inbox(inboxContract("Alerts", New));
  const url = `${(await server.map("/hub", inbox.hub).listen()).url}/hub`;
  const ids = [];
  for (const value of [text(1), poll(2), text(3)]) ids.push(await inbox.send("ann", value));
  const skipped: string[] = [];
  const onInvalid = (_error: Error, notification: any) => skipped.push(notification.id);
  const client = open(inboxContract("Alerts", Old, { onInvalidInList: onInvalid }), url);

  const pushed = await take(client.server.notifications({ onInvalid }), 2);
  expect(pushed.map(({ value }) => value)).toEqual([text(1), text(3)]);
  expect(await client.server.list()).toEqual({ notifications: pushed.reverse(), next: null });
  expect(skipped).toEqual([ids[1], ids[1]]);
  expect(() => inboxContract("Alerts", Old, { onInvalid } as never)).toThrow("the function onInvalidInList");
  const strict = open(inboxContract("Alerts", Old), url);
  expect(await failure(strict.server.list())).toMatchObject({ code: "INVALID_VALUE" });
});

test("an event of an unknown variant is logged, and the next arrives", async () => {
  const served = await serve(
    implement(
      contract("Wall", { client: newWall.client }),
      {},
      { onConnected: ({ clients }) => [poll(1), text(2)].map((post) => clients.caller.posted(post)) },
    ),
  );
  const logger = recordingLogger();
  const posted = deferred<unknown>();
  open(oldWall, served.url, { logger, handlers: { posted: posted.resolve } });
  expect(await posted.promise).toEqual(text(2));
  await expect.poll(() => logger.at("error").map(({ details }) => details.err.code)).toEqual(["INVALID_ARGUMENT"]);
});

test("a plain stream goes on past an unknown variant if its schema has a fallback", async () => {
  const { url } = await serveWall();
  const lenient = wallOf(Old.nullable().catch(null));
  expect(await collect(open(lenient, url).server.search())).toEqual([text(1), null, text(3)]);
  expect(await failure(collect(open(oldWall, url).server.search()))).toMatchObject({ code: "INVALID_VALUE" });
});
