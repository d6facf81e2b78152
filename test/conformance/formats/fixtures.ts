import { randomUUID } from "node:crypto";
import { copyFileSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { postgresStore } from "hubwire/postgres";
import { redisStore } from "hubwire/redis";
import { sqliteStore } from "hubwire/sqlite";
import type { Postgres } from "../../support/postgres.js";
import { connectClient } from "../../support/postgres.js";
import { owned, startRedis } from "../../support/redis.js";
import { ask } from "../../support/redis-topologies.js";
import { newPath, runSql } from "../stores/files.js";

export const fixture = (name: string) => fileURLToPath(new URL(`../../fixtures/formats/1/${name}`, import.meta.url));
const read = (name: string) => readFileSync(fixture(name), "utf8");
export const recorded = { ...JSON.parse(read("recorded.json")), ...JSON.parse(read("../postgres-1/recorded.json")) };

export function copyOfFile(): string {
  const path = newPath();
  copyFileSync(fixture("store.db"), path);
  return path;
}

export async function redisWithDump() {
  const redis = await owned(startRedis());
  await redis.kill();
  copyFileSync(fixture("dump.rdb"), join(redis.folder, "dump.rdb"));
  await redis.start();
  return redis;
}

/** The URL of a new database that holds the dump. */
export async function postgresWithDump(postgres: Postgres): Promise<string> {
  const name = randomUUID();
  await postgres.sql(`CREATE DATABASE "${name}"`);
  const url = postgres.url.replace(/postgres$/, name);
  await (await connectClient(url)).query(read("../postgres-1/dump.sql"));
  return url;
}

/*
 * A store tells that it was restored, and takes new epochs. An upgrade finds it in place, where positions must hold. So
 * for `inPlace` the copy is given the identity of its new home. Each gives a function that opens that one copy.
 */
export const copies = {
  async sqlite(inPlace: boolean) {
    const path = copyOfFile();
    const { ino, birthtimeNs } = statSync(path, { bigint: true });
    if (inPlace) runSql(path, `UPDATE store SET inode = '${ino}', born = '${birthtimeNs}', closed = NULL`);
    return () => sqliteStore(path);
  },

  async redis(inPlace: boolean) {
    const redis = await redisWithDump();
    const history = /master_replid:(\w+)/.exec(await ask(redis, "info", "replication"))![1]!;
    const buckets: string[] = inPlace ? await ask(redis, "keys", "hubwire:store:{*}") : [];
    for (const bucket of buckets) await ask(redis, "hset", bucket, "history", history);
    return () => redisStore(redis.url);
  },

  /** A dump cannot be put in place: the identity of a Postgres is the time at which it started. */
  async postgres(_inPlace: boolean, postgres: Postgres) {
    const url = await postgresWithDump(postgres);
    return () => postgresStore(url);
  },
};
