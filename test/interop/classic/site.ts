import { once } from "node:events";
import { HubError } from "hubwire";
import { callerState, serveClassic } from "hubwire/classic";
import { createServer, implement, type ServerOptions } from "hubwire/server";
import { AsyncQueue, range } from "../../support/async.js";
import { serveSite } from "../../support/browser.js";
import { startProxy } from "../../support/proxy.js";
import { open, recordingLogger } from "../../support/serve.js";
import { clock, room } from "./contracts.js";

export const originOf = (port: number) => `http://127.0.0.1:${port}`;

/** For a test in which the server closes a connection: a client that polls has this long to fetch its last messages. */
export const LONG_CLOSE_TIMEOUT = { closeTimeoutMs: 20_000 };

interface SiteOptions extends ServerOptions {
  authorize?: "signedIn";
  classic?: Parameters<typeof serveClassic>[1];
}

/** Serves both hubs to old and new clients until the test ends. The query's `user` is signed in, with that role. */
export async function startSite({ authorize, classic, ...options }: SiteOptions = {}) {
  const server = createServer({
    logger: recordingLogger(),
    drainTimeoutMs: 10,
    closeTimeoutMs: 10,
    authenticate({ query }) {
      const id = query.get("user");
      return id ? { id, roles: [id] } : undefined;
    },
    ...options,
  });
  const rule = authorize ? { authorize } : {};
  const arrivals: string[] = [];
  const departures = new AsyncQueue<{ id: string; reason: string }>();
  /** The way to finish each call of `slow`. */
  const slowCalls = new AsyncQueue<() => void>();
  const streams = new AsyncQueue<AbortSignal>();
  const roomHub = implement(
    room,
    {
      echo: (_, value) => value,
      add: (_, a, b) => a + b,
      nothing: () => null,
      join: (call, name) => call.groups.add(call.connection.id, name),
      leave: (call, name) => call.groups.remove(call.connection.id, name),
      say: (call, name, text) => call.clients.group(name).said(text),
      refuse() {
        throw new HubError("ROOM_FULL", "The room is full.", { data: { seats: 4 } });
      },
      crash() {
        throw new Error("The password is hunter2.");
      },
      slow: ({ signal }, text) =>
        new Promise<string>((resolve) => {
          signal.addEventListener("abort", () => resolve(text));
          slowCalls.put(() => resolve(text));
        }),
      async *endless({ signal }) {
        const aborted = once(signal, "abort");
        streams.put(signal);
        yield 0;
        await aborted;
      },
      visit(call) {
        const state = callerState(call)!;
        state.visits = Number(state.visits ?? 0) + 1;
        return `Hello, ${state.name}`;
      },
      whoAmI: (call) => call.user?.id ?? "nobody",
      purge() {},
      ask: (call) => call.clients.caller.confirm(),
      async *count(_, length) {
        yield* range(length);
      },
      async *stumble() {
        yield 1;
        throw new HubError("Out of numbers.");
      },
      sum: () => 0,
      history: () => server.topic("history", { retain: { count: 1 } }),
    },
    {
      ...rule,
      authorizeMethods: { purge: { role: "admin" } },
      onConnected: (call) => arrivals.push(call.connection.id),
      onDisconnected: (call, { reason }) => departures.put({ id: call.connection.id, reason }),
    },
  );
  const clockHub = implement(
    clock,
    { join: (call, name) => call.groups.add(call.connection.id, name), id: (call) => call.connection.id },
    rule,
  );
  server.map("/room", roomHub).map("/clock", clockHub);
  serveClassic(server, classic);
  const direct = await serveSite(server, {});
  const port = Number(new URL(direct).port);
  const proxy = await startProxy(port);
  return {
    server,
    port,
    direct,
    proxy,
    /** By way of the proxy. */
    origin: originOf(proxy.port),
    room: server.hub(room),
    clock: server.hub(clock),
    arrivals,
    departures,
    slowCalls,
    streams,
    /** Hubwire's own client, in a group, with what it hears. The proxy does not come between. */
    async modern(group: string) {
      const heard = new AsyncQueue<string>();
      const client = open(room, `${direct}/room`, { handlers: { said: (text) => heard.put(text) } });
      await client.server.join(group);
      return { heard, say: (text: string) => client.server.say(group, text) };
    },
  };
}
