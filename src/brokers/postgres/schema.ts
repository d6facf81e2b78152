import { createHash } from "node:crypto";
import { localError } from "../../contract/errors.js";
import { isMissing, sqlStateOf } from "./failures.js";
import type { Session } from "./session.js";

/** The tables and functions of the backplane, the store or the gateway. Each is created when it is first used. */
export interface Part {
  readonly name: string;
  /** Of what is stored. A server refuses any other. */
  readonly version: number;
  /** Rises with each change to `functions`, which must go on serving the servers of earlier revisions. */
  readonly revision: number;
  readonly tables: string;
  readonly functions: string;
}

/** What a server finds when it connects. */
export interface Installation {
  /** Random, since any role that knows a channel's name can listen and send on it. */
  readonly channel: string;
  readonly database: string;
  /** Whether a statement runs in READ COMMITTED without being told to. */
  readonly readCommitted: boolean;
}

interface Found extends Installation {
  readonly version: number;
  readonly revision: number;
}

const OLDEST_POSTGRES = 13;
/** "Hubw". The first half of each advisory lock's key. */
export const LOCKS = 0x48756277;
/** In milliseconds since 1970. Times come from the clock of Postgres, so the servers' clocks need not agree. */
export const NOW = "floor(date_part('epoch', statement_timestamp()) * 1000)::bigint";
/**
 * For each function that a server calls. A plan is kept for as long as its connection, and one that was made while a
 * table was empty would go on scanning it. A lock is given up before the server gives up on the statement.
 */
export const FUNCTION_SETTINGS =
  "SET search_path FROM CURRENT SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off SET lock_timeout = 4000";
/** For a table whose rows come and go. By default, a vacuum waits until a fifth of them are dead. */
export const VACUUM_OFTEN = "autovacuum_vacuum_scale_factor = 0.02, autovacuum_vacuum_threshold = 1000";

export const quoteName = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** What an index holds in place of names, which can have any length and any characters. Stored, so it cannot change. */
export function keyOf(...names: string[]): string {
  return createHash("sha256").update(JSON.stringify(names)).digest("base64url").slice(0, 22);
}

/** Creates what is missing of these parts, and changes nothing otherwise. `roles` are allowed to use them. */
export function installScript(schema: string, parts: readonly Part[], roles: readonly string[] = []): string {
  const grants = roles.flatMap((role) => grantsOf(schema, parts, quoteName(role)));
  return `BEGIN ISOLATION LEVEL READ COMMITTED;
-- Servers that start at once take turns.
SELECT pg_advisory_xact_lock(${LOCKS}, 0);
SET LOCAL search_path TO ${quoteName(schema)};
-- CREATE SCHEMA IF NOT EXISTS would need the right to create one even where it exists.
DO $$ BEGIN
  IF NOT EXISTS (SELECT FROM pg_namespace WHERE quote_ident(nspname) = current_setting('search_path')) THEN
    EXECUTE 'CREATE SCHEMA ' || current_setting('search_path');
  END IF;
END $$;
SET LOCAL search_path TO ${quoteName(schema)}, pg_temp;
CREATE TABLE IF NOT EXISTS hubwire_formats (
  part text PRIMARY KEY, version int NOT NULL, revision int NOT NULL,
  channel text NOT NULL DEFAULT 'hubwire_' || gen_random_uuid()
);
${[...parts.map(blockOf), ...grants, "COMMIT;"].join("\n")}
`;
}

function blockOf({ name, version, revision, tables, functions }: Part): string {
  return `
DO $install$ BEGIN
IF NOT EXISTS (SELECT FROM hubwire_formats WHERE part = '${name}') THEN
INSERT INTO hubwire_formats VALUES ('${name}', ${version}, 0);
${tables}
END IF;
UPDATE hubwire_formats SET revision = ${revision} WHERE part = '${name}' AND version = ${version} AND revision < ${revision};
IF FOUND THEN
${functions}
END IF;
END $install$;`;
}

function grantsOf(schema: string, parts: readonly Part[], role: string): string[] {
  const sql = parts.map(({ tables, functions }) => tables + functions).join("");
  const namesOf = (pattern: RegExp): string => [...sql.matchAll(pattern)].map(([, name]) => name).join(", ");
  return [
    `GRANT USAGE ON SCHEMA ${quoteName(schema)} TO ${role};`,
    `GRANT SELECT ON hubwire_formats TO ${role};`,
    `GRANT SELECT, INSERT, UPDATE, DELETE ON ${namesOf(/CREATE (?:UNLOGGED )?TABLE (\w+)/g)} TO ${role};`,
    `GRANT EXECUTE ON FUNCTION ${namesOf(/CREATE OR REPLACE FUNCTION (\w+)/g)} TO ${role};`,
  ];
}

/** Makes sure that this Postgres can serve, and has the part. */
export async function install(session: Session, schema: string, part: Part): Promise<Installation> {
  const where = `the schema ${quoteName(schema)} of Postgres`;
  try {
    await checkServer(session);
    let found = await find(session, schema, part);
    if (!found || (found.version === part.version && found.revision < part.revision)) {
      // A failure leaves the transaction open.
      await session.query(installScript(schema, [part])).catch((error: Error) => {
        session.destroy(error);
        throw error;
      });
      found = (await find(session, schema, part)) as Found;
    }
    if (found.version === part.version) return found;
    throw localError(
      "STORE_FAILED",
      `The ${part.name} in ${where} has version ${found.version}, and this version of Hubwire knows only version ` +
        `${part.version}. Upgrade Hubwire, or use another schema.`,
    );
  } catch (error) {
    if (sqlStateOf(error) !== "42501") throw error;
    throw localError(
      "STORE_FAILED",
      `This role may not create or use Hubwire's tables in ${where} (${(error as Error).message}). Have the ` +
        "database's owner run what `hubwire generate sql --schema SCHEMA --grant ROLE` prints.",
    );
  }
}

async function checkServer(session: Session): Promise<void> {
  const names = ["server_version_num", "server_encoding", "transaction_read_only"];
  const settings = await session.query(`SELECT concat_ws(' ', ${names.map((it) => `current_setting('${it}')`)})`);
  const [version, encoding, readOnly] = (settings as string).split(" ");
  if (Number(version) < OLDEST_POSTGRES * 10_000)
    throw localError("STORE_FAILED", `Hubwire needs Postgres ${OLDEST_POSTGRES} or later. Upgrade Postgres.`);
  if (encoding !== "UTF8" && encoding !== "SQL_ASCII")
    throw localError("STORE_FAILED", `This database has the encoding ${encoding}. Use one that has UTF8.`);
  if (readOnly === "on")
    throw localError("STORE_UNAVAILABLE", "This Postgres is a replica, or read-only. Give the address of its primary.");
}

async function find(session: Session, schema: string, part: Part): Promise<Found | undefined> {
  const sql = `SELECT json_build_object('version', version, 'revision', revision, 'channel', channel,
    'database', current_database(), 'readCommitted', current_setting('transaction_isolation') = 'read committed')::text
    FROM ${quoteName(schema)}.hubwire_formats WHERE part = $1`;
  const text = await session
    .query(sql, [part.name])
    .catch((error) => (isMissing(error) ? null : Promise.reject(error)));
  return text === null ? undefined : (JSON.parse(text) as Found);
}
