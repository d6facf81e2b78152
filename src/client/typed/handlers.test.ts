import { contract, event, HubError, method, stream, typed } from "hubwire";
import { implement } from "hubwire/server";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { reference } from "../../../test/fixtures/reference-hub/contract.js";
import { AsyncQueue, collect, deferred, failure, take } from "../../../test/support/async.js";
import { interceptedHub } from "../../../test/support/intercepted-hub.js";
import { open, recordingLogger, serve } from "../../../test/support/serve.js";
import { reaches } from "../../../test/support/states.js";

describe("handlers", () => {
  test("can be added and removed at any time, even by another handler", async () => {
    const hub = (await interceptedHub()).client();
    const say = (text: string) => hub.server.sendTo("caller", [], [], text);
    const heard: string[] = [];
    await say("unheard");
    const remove = hub.on.message((text) => {
      heard.push(`first ${text}`);
      remove();
      hub.on.message((later) => heard.push(`second ${later}`));
    });
    await say("a");
    await say("b");
    expect(heard).toEqual(["first a", "second b"]);
  });

  test("given up front may be the methods of a class", async () => {
    class View {
      readonly ids = new AsyncQueue<string>();
      welcome(id: string) {
        this.ids.put(id);
      }
    }
    const view = new View();
    const hub = (await interceptedHub()).client({ handlers: view });
    expect(await view.ids.take()).toBe((await reaches(hub, "connected")).connectionId);
  });

  test("one that fails is logged, and the others still run", async () => {
    const logger = recordingLogger();
    const hub = (await interceptedHub()).client({ logger });
    const heard = deferred<string>();
    hub.on.message(() => JSON.parse(""));
    hub.on.message(heard.resolve);
    await hub.server.sendTo("caller", [], [], "hello");
    expect(await heard.promise).toBe("hello");
    expect(logger.at("error")).toMatchObject([{ message: "A handler of 'message' failed." }]);
  });

  test("the newest answers the server, which is shown no error but a HubError", async () => {
    const backend = await interceptedHub();
    const hub = backend.client();
    const { connectionId } = await reaches(hub, "connected");
    const ask = () => backend.server.hub(reference).clients.client(connectionId!).question("Sure?");
    expect((await failure(ask())).message).toBe("Client didn't provide a result. It has no handler for 'question'.");
    hub.on.question(() => "older");
    const remove = hub.on.question(async () => "newer");
    expect(await ask()).toBe("newer");
    remove();
    expect(await ask()).toBe("older");
    hub.on.question(() => Promise.reject(new HubError("BUSY", "Ask later.", { data: 5 })));
    expect(await failure(ask())).toMatchObject({ code: "BUSY", message: "Ask later.", data: 5 });
    hub.on.question(() => Promise.reject(new Error("a secret")));
    expect((await failure(ask())).message).toBe("The client's handler failed.");
    hub.on.question(() => "x".repeat(40_000));
    expect((await failure(ask())).message).toBe("The client's handler failed.");
  });
});

describe("the receiver parses", () => {
  const any = typed<unknown>();
  const mirror = <S extends typeof any>(schema: S) =>
    contract("Mirror", {
      server: {
        result: method({ args: [any], returns: schema }),
        items: stream({ args: [typed<unknown[]>()], yields: schema }),
        events: method({ args: [typed<unknown[]>()] }),
      },
      client: { checked: event({ args: [schema] }), plain: event({ args: [any] }) },
    });

  /** A client with this schema, of a server that sends back whatever it is given. */
  async function connectWith(schema: z.ZodType) {
    const { url } = await serve(
      implement(mirror(any), {
        result: (_call, value) => value,
        items: (_call, values) => values,
        events({ clients }, values) {
          for (const value of values) clients.caller.checked(value);
          clients.caller.plain("end");
        },
      }),
    );
    const logger = recordingLogger();
    const heard = new AsyncQueue<unknown>();
    const put = (value: unknown) => heard.put(value);
    const { server } = open(mirror(schema), url, { logger, handlers: { checked: put, plain: put } });
    return { server, heard, logger };
  }

  const slowFirst = async (text: string) => {
    if (text === "slow") await new Promise(setImmediate);
    return text.toUpperCase();
  };

  describe.each([
    ["a synchronous", z.string().transform((text) => text.toUpperCase())],
    ["an asynchronous", z.string().transform(slowFirst)],
  ])("with %s schema", (_kind, schema) => {
    test("a result is the schema's output, or fails its call", async () => {
      const { server } = await connectWith(schema);
      expect(await failure(server.result(1))).toMatchObject({
        code: "INVALID_VALUE",
        message: expect.stringContaining("The result of 'result' is invalid"),
      });
      expect(await server.result("slow")).toBe("SLOW");
    });

    test("items keep their order, and an invalid one ends the stream", async () => {
      const { server } = await connectWith(schema);
      expect(await collect(server.items(["slow", "b"]))).toEqual(["SLOW", "B"]);
      const items = server.items(["a", 1, "c"]);
      expect(await take(items, 1)).toEqual(["A"]);
      expect((await failure(items.next())).code).toBe("INVALID_VALUE");
      expect(await collect(items)).toEqual([]);
    });

    test("events of all members keep their order, and an invalid one is logged instead", async () => {
      const { server, heard, logger } = await connectWith(schema);
      await server.events(["slow", 1, "b", "slow"]);
      expect(await take(heard, 4)).toEqual(["SLOW", "B", "SLOW", "end"]);
      expect(logger.at("error")).toMatchObject([{ details: { err: { code: "INVALID_ARGUMENT" } } }]);
    });
  });
});

test("members may be called send, close and constructor", async () => {
  const returnsText = method({ returns: z.string() });
  const members = { send: returnsText, close: returnsText, constructor: returnsText };
  const awkward = contract("Awkward", { server: members, client: members });
  const { client } = await serve(
    implement(awkward, {
      send: (call) => call.clients.caller.send(),
      close: (call) => call.clients.caller.close(),
      constructor: (call) => call.clients.caller.constructor().catch(() => "no handler"),
    }),
  );
  const hub = client({ handlers: { send: () => "sent", close: () => "closed" } as never });
  expect([await hub.server.send(), await hub.server.close()]).toEqual(["sent", "closed"]);
  expect(await hub.server.constructor()).toBe("no handler");
  hub.on.constructor(() => "built");
  expect(await hub.server.constructor()).toBe("built");
});

test("events that wait for an async schema have a limit, and those beyond it are logged", async () => {
  const validated = deferred();
  const slow = contract("Slow", {
    client: { tick: event({ args: [z.number().refine(() => validated.promise.then(() => true))] }) },
  });
  const { server, client } = await serve(implement(slow, {}));
  const logger = recordingLogger();
  const ticks: number[] = [];
  await client({ logger, maxBufferedItems: 2, handlers: { tick: (n) => ticks.push(n) } }).start();
  for (const n of [1, 2, 3]) server.hub(slow).clients.all.tick(n);
  await expect.poll(() => logger.at("error")).toMatchObject([{ details: { err: { code: "BUFFER_FULL" } } }]);
  validated.resolve();
  await expect.poll(() => ticks).toEqual([1, 2]);
});
