import { PostgresConnection } from "../../brokers/postgres/connection.js";
import { BACKPLANE } from "../../brokers/postgres/format.js";
import { type PostgresOptions, settingsOf } from "../../brokers/postgres/options.js";
import { keyOf } from "../../brokers/postgres/schema.js";
import { verifyPostgres } from "../../brokers/postgres/verify.js";
import { postgresBackplane } from "../../postgres.js";
import type { Logger } from "../../util/logger.js";
import type { SharedState } from "./hubs.js";
import { type Memberships, tooManyUsers } from "./memberships.js";
import { GATEWAY, GATEWAY_SCHEMA, LIVE_GROUPS } from "./postgres-format.js";

/** Resolves once Postgres has answered, and has the tables. */
export async function shareOnPostgres(
  url: string,
  { schema = GATEWAY_SCHEMA, listenUrl }: PostgresOptions,
  maxUsers: number,
  logger: Logger,
): Promise<SharedState> {
  const options = { schema, listenUrl };
  const settings = settingsOf(url, options, "startGateway");
  await verifyPostgres(settings, BACKPLANE);
  const postgres = new PostgresConnection(settings, { part: GATEWAY, logger });
  await postgres.ready().catch(async (error: unknown) => {
    await postgres.close();
    throw error;
  });

  const change = (hub: string, user: string, group: string | undefined, ttlMs: number | null) =>
    postgres.write<boolean>("hubwire_change_memberships", [
      ...[keyOf(hub, user), JSON.stringify([hub, user]), group === undefined ? null : JSON.stringify(group)],
      ...[ttlMs, Math.floor(maxUsers)],
    ]);
  const read = `SELECT concat('[', array_to_string(ARRAY(SELECT name FROM ${LIVE_GROUPS} ORDER BY place), ','), ']')
    FROM ${postgres.schema}.hubwire_memberships AS kept WHERE key = $1`;
  const memberships: Memberships = {
    async add(hub, user, group, ttlMs) {
      if (!(await change(hub, user, group, Math.ceil(ttlMs)))) throw tooManyUsers(maxUsers);
    },
    remove: async (hub, user, group) => void (await change(hub, user, group, null)),
    groupsOf: async (hub, user) => (await postgres.read<string[] | null>(read, [keyOf(hub, user)])) ?? [],
  };
  const backplane = postgresBackplane(url, options);
  return { name: "Postgres", backplane, memberships, isUp: () => postgres.connected, close: () => postgres.close() };
}
