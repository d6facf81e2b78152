import { contract, type Position, subscription } from "hubwire";
import { type RedisTarget, redisStore } from "hubwire/redis";
import { createServer, implement } from "hubwire/server";
import { z } from "zod";
import { startProxy } from "../../support/proxy.js";
import { recordingLogger, serve } from "../../support/serve.js";

const news = contract("News", { server: { follow: subscription({ args: [], yields: z.string() }) } });

/** A server and its subscriber, whose way to Redis can be cut. */
export async function follower(port: number, from?: Position) {
  const proxy = await startProxy(port);
  const hub = implement(news, { follow: () => topic });
  const running = await serve(hub, { store: redisStore(`redis://127.0.0.1:${proxy.port}`) });
  const topic = running.server.topic<string>("news");
  const gaps: unknown[] = [];
  const values = running.client().server.follow({ from, onGap: ({ missed }) => void gaps.push(missed) });
  await values.ready;
  return { proxy, values, gaps, topic };
}

export async function publish(target: RedisTarget, ...values: string[]): Promise<Position> {
  const server = createServer({ store: redisStore(target), logger: recordingLogger() });
  return server
    .topic("news")
    .publishMany(values)
    .finally(() => server.close());
}
