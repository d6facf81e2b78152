import { contract, event, method, typed } from "hubwire";
import { messagePack } from "hubwire/messagepack";
import { type Broker, brokerBackplane, createServer, implement, type ServerOptions } from "hubwire/server";
import { onTestFinished } from "vitest";
import { z } from "zod";
import { AsyncQueue } from "../../support/async.js";
import { open, recordingLogger, serve } from "../../support/serve.js";

export const rooms = contract("Rooms", {
  server: { whoAmI: method({ returns: typed<string>() }) },
  client: {
    said: event({ args: [typed<unknown>()] }),
    confirm: method({ args: [typed<string>()], returns: typed<unknown>() }),
    measure: method({
      returns: z.object({ at: z.date(), bytes: z.instanceof(Uint8Array), big: z.bigint(), text: z.string() }),
    }),
  },
});
export const roomsHub = implement(rooms, { whoAmI: (call) => call.connection.id });

/** Servers that share a broker. */
export function application(broker: Broker, leaseMs = 15_000) {
  const backplane = (via = broker) => brokerBackplane(via, { leaseMs });
  async function node(options: ServerOptions = {}) {
    const served = await serve(roomsHub, {
      authenticate: ({ query }) => ({ id: query.get("user") ?? "" }),
      backplane: options.backplane ?? backplane(),
      ...options,
    });
    async function enter(user: string, packed = false) {
      const client = open(rooms, `${served.url}?user=${user}`, packed ? { protocol: messagePack } : {});
      const heard = new AsyncQueue<unknown>();
      client.on.said((value) => heard.put(value));
      const missed = new AsyncQueue<void>();
      client.onMissedEvents(() => missed.put());
      return { client, heard, missed, id: await client.server.whoAmI() };
    }
    return { ...served, ...served.server.hub(rooms), enter };
  }
  function worker() {
    const server = createServer({ backplane: backplane(), logger: recordingLogger() });
    onTestFinished(() => server.close());
    return server;
  }
  return { backplane, node, worker };
}
