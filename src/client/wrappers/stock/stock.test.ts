import { HttpTransportType, HubConnectionBuilder, JsonHubProtocol, LogLevel } from "@microsoft/signalr";
import { MessagePackHubProtocol } from "@microsoft/signalr-protocol-msgpack";
import { contract, event, HubError, method, RemoteError, stream, subscription, typed, upload } from "hubwire";
import { implement } from "hubwire/server";
import { type WrapOptions, wrap } from "hubwire/stock";
import { describe, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { deferred } from "../../../../test/support/async.js";
import { startProxy } from "../../../../test/support/proxy.js";
import { recordingLogger, serve } from "../../../../test/support/serve.js";
import { reaches, statuses } from "../../../../test/support/states.js";

const Parcel = typed<{ at: Date; body: Uint8Array; id: bigint }>({
  properties: { at: "dateTimeOffset", body: "bytes", id: "bigint" },
});
const parcel = { at: new Date("2024-02-29T12:00:00Z"), body: new Uint8Array([0, 255]), id: 5_000_000_000n };

const post = contract("Post", {
  server: {
    echo: method({ args: [Parcel], returns: Parcel }),
    digits: method({ args: [typed<bigint>("bigint")], returns: z.string() }),
    drop: event({ args: [Parcel] }),
    refuse: method({}),
    hang: method({}),
    ticks: stream({ args: [z.boolean()], yields: Parcel }),
    weigh: method({ args: [upload(Parcel), upload(z.number()), z.string()], returns: z.string() }),
    first: method({ args: [upload(z.number())], returns: z.number() }),
    pair: method({ args: [upload(z.number()), upload(z.number())] }),
    ask: method({ returns: z.string() }),
    news: subscription({ yields: z.number() }),
  },
  client: { dropped: event({ args: [Parcel] }), sign: method({ returns: Parcel }) },
});

describe.each([
  ["JSON", JsonHubProtocol],
  ["MessagePack", MessagePackHubProtocol],
])("a wrapped stock connection in %s", (encoding, Protocol) => {
  async function setUp(options: WrapOptions<typeof post> = {}, transport = HttpTransportType.WebSockets) {
    const hanging = deferred<void>();
    const cancelled = deferred<void>();
    const { server, port } = await serve(
      implement(post, {
        echo: (_call, value) => value,
        digits: (_call, value) => `${value}`,
        drop: (call, value) => call.clients.caller.dropped(value),
        refuse: () => Promise.reject(new HubError("No stamps.")),
        hang: () => new Promise(() => hanging.resolve()),
        async *ticks(call, fail) {
          yield parcel;
          if (fail) throw new HubError("Stopped clock.");
          call.signal.addEventListener("abort", () => cancelled.resolve());
          yield parcel;
          await cancelled.promise;
        },
        async weigh(_call, parcels, numbers, unit) {
          let total = 0;
          for await (const { body } of parcels) total += body.length;
          for await (const number of numbers) total += number;
          return `${total} ${unit}`;
        },
        first: async (_call, numbers) => (await numbers[Symbol.asyncIterator]().next()).value,
        pair() {},
        ask: (call) =>
          call.clients.caller.sign().then(
            ({ id, body }) => `${id} ${body}`,
            (error) => error.message,
          ),
        news: () => news,
      }),
    );
    const news: ReturnType<typeof server.topic<number>> = server.topic<number>("news", { retain: { count: 10 } });
    const proxy = await startProxy(port);
    const connection = new HubConnectionBuilder()
      .withUrl(`http://127.0.0.1:${proxy.port}/hub`, { transport })
      .withHubProtocol(new Protocol())
      .withAutomaticReconnect(Array(1000).fill(20))
      .configureLogging(LogLevel.None)
      .build();
    const hub = wrap(post, connection, { logger: recordingLogger(), ...options });
    onTestFinished(() => hub.close());
    return { hub, connection, proxy, news, hanging, cancelled };
  }

  async function started(options?: WrapOptions<typeof post>) {
    const scene = await setUp(options);
    await scene.hub.start();
    return scene;
  }

  test("calls and events carry dates, bytes and bigints, and the owner's handlers still run", async () => {
    const { hub, connection } = await started();
    expect(await hub.server.echo(parcel)).toEqual(parcel);
    const heard = new Promise((resolve) => hub.on.dropped(resolve));
    const heardByOwner = new Promise((resolve) => connection.on("dropped", resolve));
    await hub.server.drop(parcel);
    expect(await heard).toEqual(parcel);
    expect(await heardByOwner).toMatchObject({ id: 5_000_000_000 });
  });

  test("an integer beyond 2^53 is sent whole or refused", async () => {
    const { hub } = await started();
    const sent = hub.server.digits(2n ** 60n + 1n);
    if (encoding === "JSON" && "rawJSON" in JSON) expect(await sent).toBe("1152921504606846977");
    else await expect(sent).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  });

  test("the server's failures are RemoteErrors", async () => {
    const { hub } = await started();
    await expect(hub.server.refuse()).rejects.toThrow(RemoteError);
    const ticks = hub.server.ticks(true);
    expect((await ticks.next()).value).toEqual(parcel);
    await expect(ticks.next()).rejects.toMatchObject({
      name: "RemoteError",
      message: expect.stringContaining("Stopped clock"),
    });
  });

  test("leaving a stream cancels it on the server", async () => {
    const { hub, cancelled } = await started();
    let count = 0;
    for await (const _ of hub.server.ticks(false)) if (++count === 2) break;
    await expect(cancelled.promise).resolves.toBeUndefined();
  });

  test("uploads arrive side by side, and one that fails fails its call", async () => {
    const { hub } = await started();
    expect(await hub.server.weigh([parcel, parcel], [10], "g")).toBe("14 g");
    function* broken() {
      yield 1;
      throw new Error("The scales broke.");
    }
    await expect(hub.server.weigh([], broken(), "g")).rejects.toThrow("The scales broke.");
    await expect(hub.server.pair([1], [2])).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  });

  test("an endless upload is released when its call ends", async () => {
    const { hub } = await started();
    const released = deferred<void>();
    function* endless() {
      try {
        for (;;) yield 7;
      } finally {
        released.resolve();
      }
    }
    expect(await hub.server.first(endless())).toBe(7);
    await released.promise;
  });

  test("the server gets a client's result, and only a HubError's text", async () => {
    const { hub } = await started();
    expect(await hub.server.ask()).toMatch(/^Client didn't provide a result/);
    hub.on.sign(() => parcel);
    expect(await hub.server.ask()).toBe("5000000000 0,255");
    hub.on.sign(() => Promise.reject(new HubError("No pen.")));
    expect(await hub.server.ask()).toBe("No pen.");
    hub.on.sign(() => Promise.reject(new Error("secret")));
    expect(await hub.server.ask()).toBe("The client's handler failed.");
  });

  test("a reconnect fails the call under way, greets again, and resumes a subscription", async () => {
    const greeted: string[] = [];
    const { hub, proxy, news, hanging } = await started({
      onConnected: async ({ server }) => greeted.push(await server.digits(1n)),
    });
    const seen = statuses(hub);
    const values = hub.server.news();
    await values.ready;
    await news.publish(1);
    expect((await values.next()).value).toBe(1);
    const lost = hub.server.hang();
    await hanging.promise;

    proxy.refuse(true);
    proxy.cut();
    await expect(lost).rejects.toMatchObject({ code: "CONNECTION_LOST" });
    await news.publish(2);
    const waiting = hub.server.digits(2n).then((digits) => greeted.push(digits));
    proxy.refuse(false);

    expect((await values.next()).value).toBe(2);
    await waiting;
    expect(greeted).toEqual(["1", "1", "2"]);
    expect(seen).toEqual(["connected", "reconnecting", "connected"]);
  });

  test("it follows a connection that its owner starts and stops", async () => {
    const { hub, connection } = await setUp({}, HttpTransportType.LongPolling);
    const waiting = hub.server.digits(1n);
    await connection.start();
    expect(await waiting).toBe("1");
    expect(hub.state).toEqual({ status: "connected", connectionId: connection.connectionId, transport: "LongPolling" });
    expect(wrap(post, connection).state.status).toBe("connected");
    const values = hub.server.news();
    await values.ready;
    await connection.stop();
    await reaches(hub, "closed");
    await expect(values.next()).rejects.toMatchObject({ code: "CONNECTION_LOST" });
    await connection.start();
    expect(await hub.server.digits(2n)).toBe("2");
  });

  test("a failed start can be tried again, stop keeps calls waiting, and close is for good", async () => {
    const { hub, proxy, connection } = await setUp();
    proxy.refuse(true);
    await expect(hub.start()).rejects.toMatchObject({ code: "CONNECT_FAILED" });
    proxy.refuse(false);
    await hub.start();
    expect(hub.state).toMatchObject({ transport: "WebSockets" });
    await hub.stop();
    const waiting = hub.server.digits(1n);
    await hub.start();
    expect(await waiting).toBe("1");
    const values = hub.server.news();
    await hub.close();
    expect(connection.state).toBe("Disconnected");
    expect((await values.next()).done).toBe(true);
    await expect(hub.start()).rejects.toMatchObject({ code: "CLOSED" });
  });

  test("stop rejects the calls that are waiting", async () => {
    const { hub } = await setUp();
    await hub.stop();
    const waiting = expect(hub.server.digits(1n)).rejects.toMatchObject({ code: "CLOSED" });
    await hub.stop();
    await hub.start();
    await waiting;
  });

  test("an onConnected that outlasts connectTimeoutMs closes it", async () => {
    const { hub } = await setUp({ onConnected: () => new Promise(() => {}), connectTimeoutMs: 1 });
    await expect(hub.start()).rejects.toMatchObject({ code: "TIMEOUT" });
  });

  test.runIf(encoding === "JSON")("it names server-sent events as its transport", async () => {
    const { hub } = await setUp({}, HttpTransportType.ServerSentEvents);
    await hub.start();
    expect(hub.state).toMatchObject({ transport: "ServerSentEvents" });
  });
});

test("wrap refuses a builder, and an option that belongs to the connection", () => {
  const builder = new HubConnectionBuilder().withUrl("http://127.0.0.1/hub");
  expect(() => wrap(post, builder as never)).toThrow("build()");
  expect(() => wrap(post, builder.build(), { retry: [] } as never)).toThrow("There is no option 'retry'");
});
