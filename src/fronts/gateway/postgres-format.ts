import { FUNCTION_SETTINGS, NOW, type Part } from "../../brokers/postgres/schema.js";
import { MAX_GROUPS_OF_USER } from "./memberships.js";

export const GATEWAY_SCHEMA = "hubwire_gateway";

/** The groups of the row `kept` that have not expired. */
export const LIVE_GROUPS = `unnest(kept.groups, kept.expiries) WITH ORDINALITY AS live (name, expiry, place)
    WHERE expiry > ${NOW}`;

// The number of users is kept in a row, since counting them would take longer with each. Changes take turns on it.
const TABLES = `
CREATE TABLE hubwire_memberships (
  key text COLLATE "C" PRIMARY KEY, name text NOT NULL, groups text[] NOT NULL, expiries bigint[] NOT NULL,
  expires bigint NOT NULL
);
CREATE INDEX ON hubwire_memberships (expires);
CREATE TABLE hubwire_membership_count (one boolean PRIMARY KEY DEFAULT true CHECK (one), users bigint NOT NULL);
INSERT INTO hubwire_membership_count (users) VALUES (0);`;

const FUNCTIONS = `
-- Removes a user's group, or with none all of them. With a ttl, it then adds the group, and says whether there was room.
CREATE OR REPLACE FUNCTION hubwire_change_memberships(
  channel text, user_key text, user_name text, group_name text, ttl bigint, max_users bigint
) RETURNS text
LANGUAGE plpgsql ${FUNCTION_SETTINGS} AS $$
DECLARE
  now bigint := ${NOW};
  total bigint;
  expired bigint;
  kept hubwire_memberships;
  fits boolean := true;
BEGIN
  SELECT users INTO total FROM hubwire_membership_count WHERE one FOR UPDATE;
  DELETE FROM hubwire_memberships WHERE key = ANY (ARRAY(SELECT key FROM hubwire_memberships WHERE expires <= now LIMIT 100));
  GET DIAGNOSTICS expired = ROW_COUNT;
  DELETE FROM hubwire_memberships WHERE key = user_key RETURNING * INTO kept;
  total := total - expired - FOUND::int;
  SELECT array_agg(name ORDER BY place), array_agg(expiry ORDER BY place) INTO kept.groups, kept.expiries
    FROM ${LIVE_GROUPS} AND name <> group_name;
  IF ttl IS NOT NULL THEN
    fits := kept.key IS NOT NULL OR total < max_users;
    IF fits THEN
      kept.groups := kept.groups || group_name;
      kept.expiries := kept.expiries || (now + ttl);
    END IF;
  END IF;
  IF cardinality(kept.groups) > ${MAX_GROUPS_OF_USER} THEN
    kept.groups := kept.groups[2:];
    kept.expiries := kept.expiries[2:];
  END IF;
  IF kept.groups IS NOT NULL THEN
    INSERT INTO hubwire_memberships SELECT user_key, user_name, kept.groups, kept.expiries, max(expiry) FROM unnest(kept.expiries) AS expiry;
    total := total + 1;
  END IF;
  UPDATE hubwire_membership_count SET users = total WHERE one;
  RETURN fits::text;
END $$;`;

/** docs/postgres.md describes the tables. Any change to them needs a new version. */
export const GATEWAY: Part = { name: "gateway", version: 1, revision: 1, tables: TABLES, functions: FUNCTIONS };
