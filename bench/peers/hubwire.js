import { runFeed } from "../harness/feed.js";
import { reading } from "../harness/readings.js";
import { signalrWire } from "../wire/signalr.js";

export default {
  name: "Hubwire",
  wire: signalrWire,

  async serve({ redis, postgres, server: given } = {}) {
    const { contract, event, method, subscription } = await import("hubwire");
    const { createServer, implement, memoryStore } = await import("hubwire/server");
    const { z } = await import("zod");

    const Reading = z.object({ seq: z.int(), sensor: z.string(), value: z.number(), at: z.number() });
    const bench = contract("Bench", {
      server: {
        broadcast: event({ args: [z.int(), z.int()] }),
        feed: event({ args: [z.int(), z.int(), z.int(), z.int()] }),
        echo: method({ args: [Reading], returns: Reading }),
        join: method({ args: [z.string()] }),
        toGroups: event({ args: [z.int(), z.int()] }),
        publish: event({ args: [z.int(), z.int()] }),
        readings: subscription({ args: [], yields: Reading }),
      },
      client: { reading: event({ args: [Reading] }) },
    });
    const backplane = redis
      ? (await import("hubwire/redis")).redisBackplane(`redis://${redis}`)
      : postgres && (await import("hubwire/postgres")).postgresBackplane(postgres);
    const server = given ?? createServer(backplane && { backplane, store: memoryStore() });
    const topic = server.topic("readings", { schema: Reading });
    const hub = implement(bench, {
      broadcast(call, first, count) {
        for (let i = 0; i < count; i++) call.clients.all.reading(reading(first + i));
      },
      feed: ({ clients }, ...schedule) => runFeed((value) => clients.all.reading(value), ...schedule),
      echo: (_, value) => value,
      join: (call, group) => call.groups.add(call.connection.id, group),
      toGroups(call, first, count) {
        for (let i = 0; i < count; i++) call.clients.group(`g${i}`).reading(reading(first + i));
      },
      publish(_, first, count) {
        for (let i = 0; i < count; i++) topic.publish(reading(first + i));
      },
      readings: () => topic,
    });

    server.map(signalrWire.path, hub);
    const { port } = await server.listen({ port: 0, host: "127.0.0.1" });
    return port;
  },
};
