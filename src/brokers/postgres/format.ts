import { notifyFunction } from "./notices.js";
import { PRESENCE_FUNCTIONS, PRESENCE_TABLES } from "./presence-sql.js";
import { FUNCTION_SETTINGS, LOCKS, NOW, type Part } from "./schema.js";

export const NOTIFY = "hubwire_backplane_notify";
const MAX_LOG_ENTRIES = 10_000;
const KEEP_LOG_MS = 24 * 60 * 60 * 1000;

const TABLES = `
CREATE TABLE hubwire_leases (key text COLLATE "C" PRIMARY KEY, holder text NOT NULL, expires bigint NOT NULL);
CREATE INDEX ON hubwire_leases (expires);
CREATE TABLE hubwire_logs (
  log text COLLATE "C", number bigint, time bigint NOT NULL, entry text NOT NULL, PRIMARY KEY (log, number)
);`;

const FUNCTIONS = `
CREATE OR REPLACE FUNCTION hubwire_lease(channel text, lease text, server text, ttl bigint) RETURNS text
LANGUAGE plpgsql ${FUNCTION_SETTINGS} AS $$
DECLARE
  now bigint := ${NOW};
  granted boolean;
BEGIN
  INSERT INTO hubwire_leases AS held VALUES (lease, server, now + ttl)
    ON CONFLICT (key) DO UPDATE SET holder = server, expires = now + ttl WHERE held.holder = server OR held.expires <= now;
  granted := FOUND;
  DELETE FROM hubwire_leases WHERE key = ANY (ARRAY(
    SELECT key FROM hubwire_leases WHERE expires <= now LIMIT 100 FOR UPDATE SKIP LOCKED));
  RETURN granted::text;
END $$;

CREATE OR REPLACE FUNCTION hubwire_append_log(channel text, name text, entries jsonb) RETURNS text
LANGUAGE plpgsql ${FUNCTION_SETTINGS} AS $$
DECLARE
  now bigint := ${NOW};
  newest bigint;
BEGIN
  PERFORM pg_advisory_xact_lock(${LOCKS}, hashtext(current_schema() || name));
  SELECT coalesce(max(number), 0) INTO newest FROM hubwire_logs WHERE log = name;
  DELETE FROM hubwire_logs WHERE log = name AND time < now - ${KEEP_LOG_MS};
  INSERT INTO hubwire_logs
    SELECT name, newest + place, now, entry FROM jsonb_array_elements_text(entries) WITH ORDINALITY AS added (entry, place);
  DELETE FROM hubwire_logs WHERE log = name AND number <= newest + jsonb_array_length(entries) - ${MAX_LOG_ENTRIES};
  RETURN NULL;
END $$;`;

/** docs/postgres.md describes the tables. Any change to them, or to the form of a notice, needs a new version. */
export const BACKPLANE: Part = {
  name: "backplane",
  version: 1,
  revision: 1,
  tables: TABLES + PRESENCE_TABLES,
  functions: [notifyFunction(NOTIFY), FUNCTIONS, PRESENCE_FUNCTIONS].join("\n"),
};
