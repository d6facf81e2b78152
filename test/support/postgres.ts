import { randomUUID } from "node:crypto";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, onTestFinished, vi } from "vitest";
import { freePort } from "./ports.js";
import { ownFolder, startDaemon, startPostgres as startServer } from "./postgres-server.js";
import { findProgram } from "./programs.js";
import { startProxy } from "./proxy.js";

/** For `describe.skipIf(!postgresServer)`. */
export const postgresServer = findProgram("postgresql");

export type Postgres = Awaited<ReturnType<typeof startPostgres>>;

/** A real Postgres on loopback. The caller closes it. */
async function startPostgres(settings: Record<string, unknown> = {}) {
  const server = await startServer({ settings });
  async function sql(text: string, ...values: unknown[]): Promise<any[]> {
    const client = new pg.Client(server.url);
    await client.connect();
    return client.query(text, values).then(
      ({ rows }) => client.end().then(() => rows),
      (error) => client.end().then(() => Promise.reject(error)),
    );
  }
  return {
    ...server,
    /** Runs as the superuser, on a connection of its own. */
    sql,
    /** Kills the backends of pg_stat_activity that match. By default, those are all of Hubwire's. */
    terminate: (where = "application_name LIKE 'hubwire%'") =>
      sql(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE ${where}`),
    /** A new role that can log in, and its URL. */
    async role(attributes = "SUPERUSER", port = server.port) {
      const name = `role_${randomUUID().slice(0, 8)}`;
      await sql(`CREATE ROLE ${name} LOGIN ${attributes}`);
      return { name, url: `postgres://${name}@127.0.0.1:${port}/postgres` };
    },
  };
}

/** One Postgres for the tests of a file or a `describe`. Its properties are there once they run. */
export function usePostgres(settings?: Record<string, unknown>): Postgres {
  const postgres = {} as Postgres;
  if (postgresServer) beforeAll(async () => void Object.assign(postgres, await startPostgres(settings)));
  afterAll(() => postgres.close?.());
  return postgres;
}

/** An application's own client, until the test ends. */
export async function connectClient(url: string) {
  const client = new pg.Client(url).on("error", () => {});
  await client.connect();
  // In an old pg, `end` never resolves once the backend has been killed.
  onTestFinished(() => void client.end());
  return client;
}

/** One server's way to a Postgres, which a test breaks while the other servers keep theirs. */
export async function startPostgresLink(postgres: Postgres) {
  const proxy = await startProxy(postgres.port);
  const { name, url } = await postgres.role("SUPERUSER", proxy.port);
  return {
    url,
    proxy,
    /** Kills the backend that listens. Statements go on. */
    async dropSubscriber() {
      proxy.refuse(true);
      await postgres.terminate(`usename = '${name}' AND application_name = 'hubwire listener'`);
    },
    cut() {
      proxy.refuse(true);
      proxy.cut();
    },
    /** Resolves once the server has tried, and failed, to connect this many times more. */
    async untilRefused(times: number) {
      const goal = proxy.accepted + times;
      await vi.waitUntil(() => proxy.accepted >= goal, { timeout: 15_000, interval: 10 });
    },
    restore: () => proxy.refuse(false),
  };
}

/** A real PgBouncer in front of a Postgres, until the test ends. Gives its URL. */
export async function startPgBouncer(postgres: Postgres, mode: "transaction" | "session"): Promise<string> {
  const [folder, port] = [ownFolder(), await freePort()];
  const lines = [
    "[databases]",
    `postgres = host=127.0.0.1 port=${postgres.port} user=postgres`,
    "[pgbouncer]",
    `listen_addr = 127.0.0.1\nlisten_port = ${port}\nunix_socket_dir =\nauth_type = any\npool_mode = ${mode}`,
  ];
  writeFileSync(join(folder, "pgbouncer.ini"), `${lines.join("\n")}\n`);
  const daemon = await startDaemon([findProgram("pgbouncer")!, "pgbouncer.ini"], folder, /process up/);
  onTestFinished(async () => {
    await daemon.stop("SIGKILL");
    rmSync(folder, { recursive: true, force: true });
  });
  return `postgres://postgres@127.0.0.1:${port}/postgres`;
}
