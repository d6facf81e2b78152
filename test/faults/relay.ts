import { contract, event, method, stream, upload } from "hubwire";
import { type Disconnect, implement, type ServerOptions } from "hubwire/server";
import { z } from "zod";
import { AsyncQueue, collect } from "../support/async.js";
import { startProxy } from "../support/proxy.js";
import { serve } from "../support/serve.js";

export const relay = contract("Relay", {
  server: {
    up: event({ args: [z.int(), z.string()] }),
    double: method({ args: [z.int()], returns: z.int() }),
    mirror: stream({ args: [upload(z.int())], yields: z.int() }),
    gather: method({ args: [upload(z.string())], returns: z.int() }),
  },
  client: {
    hello: event(),
    down: event({ args: [z.int(), z.string()] }),
  },
});

/** A hub behind a proxy that can be broken. It greets each connection and puts it in the group "all". */
export async function startRelay(options: ServerOptions = {}) {
  const ups: number[] = [];
  const connections: string[] = [];
  const ends = new AsyncQueue<Disconnect>();
  const hub = implement(
    relay,
    {
      up: (_call, n) => ups.push(n),
      double: async (_call, n) => n * 2,
      mirror: (_call, numbers) => numbers,
      gather: async (_call, parts) => (await collect(parts)).length,
    },
    {
      onConnected(call) {
        connections.push(call.connection.id);
        call.clients.caller.hello();
        return call.groups.add(call.connection.id, "all");
      },
      onDisconnected: (_call, disconnect) => ends.put(disconnect),
    },
  );
  const served = await serve(hub, options);
  const proxy = await startProxy(served.port);
  const everyone = served.server.hub(relay).clients.group("all");
  return { ...served, proxy, ups, connections, ends, everyone, proxied: `http://127.0.0.1:${proxy.port}/hub` };
}
