import { randomUUID } from "node:crypto";
import type { Position } from "hubwire";
import { type PostgresOptions, type PostgresTarget, postgresBackplane, postgresStore } from "hubwire/postgres";
import { createServer, type Topic } from "hubwire/server";
import { onTestFinished } from "vitest";
import { recordingLogger } from "../../support/serve.js";

export const newSchema = () => `s${randomUUID().slice(0, 8)}`;

/** A server with a store, and with a backplane if asked, until the test ends. */
export function serverOn(target: PostgresTarget, options: PostgresOptions, withBackplane = false) {
  const log = recordingLogger();
  const backplane = withBackplane ? postgresBackplane(target, options) : undefined;
  const server = createServer({ store: postgresStore(target, options), backplane, logger: log });
  onTestFinished(() => server.close());
  return { server, log, errors: () => log.at("error").map(({ message }) => message) };
}

/** Subscribes, and keeps the values and gaps in the order that they came. */
export async function follow(topic: Topic<any>, from?: Position) {
  const seen: unknown[] = [];
  const values = topic.subscribe({ from, onGap: ({ missed }) => void seen.push({ missed }) });
  void (async () => {
    for await (const value of values) seen.push(value);
  })().catch((error) => seen.push({ error }));
  await values.ready;
  return seen;
}

/** Each retained value after its offset. */
export async function stored(topic: Topic<any>) {
  const { entries } = await topic.history({ limit: Infinity });
  return entries.map(({ position, value }) => `${position.offset}:${value}`);
}
