import { setTimeout as delay } from "node:timers/promises";
import type { ServerOptions } from "hubwire/server";
import type { Version } from "../../interop/release/release.js";
import { recordingLogger } from "../../support/serve.js";

/** Small enough for a round of traffic to reach them. */
const LIMITS = {
  hardLimitBytes: 2 ** 21,
  uploadBufferBytes: 2 ** 15,
  keepAliveMs: 1000,
  closeTimeoutMs: 2000,
  disconnectTimeoutMs: 6000,
};

export function contractsOf(version: Version) {
  const { contract, event, liveDocument, method, stream, subscription, typed, upload } = version;
  const any = typed<any>();
  const main = contract("Main", {
    server: {
      order: method({ args: [any], returns: any }),
      note: event({ args: [any] }),
      count: stream({ args: [any], yields: any }),
      sum: method({ args: [upload(any)], returns: any }),
      expand: stream({ args: [upload(any)], yields: any }),
      ask: method({ args: [any, any], returns: any }),
      whoAmI: method({ returns: any }),
      publish: method({ args: [any] }),
      news: subscription({ yields: any }),
      write: method({ args: [any, any] }),
      draft: liveDocument({ args: [any], value: any }),
    },
    client: { tick: event({ args: [any, any, any] }), question: method({ args: [any], returns: any }) },
  });
  return { main, side: contract("Side", { server: { order: method({ args: [any], returns: any }) } }) };
}

/** One server of the application. `ran` counts how often each call's handler has run, on any server. */
export async function startServer(
  version: Version,
  modules: boolean,
  ran: Map<string, number>,
  options: ServerOptions,
) {
  const { main, side } = contractsOf(version);
  const log = recordingLogger();
  const server = version.createServer({ ...LIMITS, logger: log, authenticate: () => ({ id: "ann" }), ...options });
  const news = server.topic("news", { retain: { count: 100_000 } });
  const run = (_call, token: string) => ran.set(token, (ran.get(token) ?? 0) + 1) && token;
  const order = (call, token: string) => delay(token.length % 3).then(() => run(call, token));

  const mainHub = version.implement(
    main,
    {
      order,
      note: run,
      async *count(_call, length) {
        for (let n = 0; n < length; n++) yield await delay(1, n);
      },
      async sum(_call, numbers) {
        let sum = 0;
        for await (const n of numbers) sum += n;
        return sum;
      },
      async *expand(_call, parts) {
        for await (const part of parts) yield part.repeat(5);
      },
      ask: (call, id, text) => call.clients.client(id ?? call.connection.id).question(text, { timeoutMs: 20_000 }),
      whoAmI: (call) => call.connection.id,
      publish: (_call, value) => news.publish(value),
      news: () => news,
      write: (_call, name, length) =>
        server.document<number[]>(name).produce([], async (editor) => {
          for (let n = 0; n < length; n++) editor.append([], await delay(2, n));
        }),
      draft: (_call, name) => server.document(name),
    },
    { httpStreams: true, onConnected: (call) => call.groups.add(call.connection.id, "room") },
  );
  const sideHub = version.implement(side, { order });
  if (modules) server.map("/main", [mainHub, sideHub]);
  else server.map("/main", mainHub).map("/side", sideHub);
  version.serveClassic(server);
  const { port } = await server.listen();

  const hub = server.hub(main);
  const audiences = { all: hub.clients.all, group: hub.clients.group("room"), user: hub.clients.user("ann") };
  let ticks = 0;
  return {
    server,
    port,
    log,
    hub,
    news,
    /** Sends the next number to every client, once through each kind of target. Gives that number by its source. */
    tick(padding = ""): [source: string, n: number][] {
      ticks++;
      return Object.entries(audiences).map(([kind, audience]) => {
        audience.tick(`${server.id} ${kind}`, ticks, padding);
        return [`${server.id} ${kind}`, ticks];
      });
    },
  };
}

export type AppServer = Awaited<ReturnType<typeof startServer>>;
