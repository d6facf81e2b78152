/*
 * Presence in Postgres. Names are stored as JSON text, and an anonymous connection's user is `null`. Each key stands for
 * a name together with its hub, so every look-up fits exactly one index, whatever the planner's statistics say. The key
 * of a connection or a server begins with its hub's, which makes a hub a range of keys.
 */
import { FUNCTION_SETTINGS, LOCKS, NOW, VACUUM_OFTEN } from "./schema.js";

/** Truncating takes a lock that stops every reader and writer, and the space is soon needed again. */
const STORAGE = `${VACUUM_OFTEN}, vacuum_truncate = off`;
/** The hub's other updates wait while a dead server is removed, so that is done in steps of this many rows. */
const REMOVE_AT_ONCE = 500;
/** One at a time for each hub, or two servers could each see the other's connection and leave a user online. */
const LOCK_HUB = `PERFORM pg_advisory_xact_lock(${LOCKS}, hashtext(current_schema() || hub));`;
const NOTIFY_EVENTS = `IF cardinality(events) > 0 THEN
    PERFORM hubwire_backplane_notify(channel, hub, 0, convert_to('[' || array_to_string(events, ',') || ']', 'UTF8'));
  END IF;`;

/** The condition that a key is in this hub. `~` sorts after every character of a key. */
export const inHub = (hub: string): string => `key > ${hub} AND key < ${hub} || '~'`;

/** Unlogged, so a change costs no write to disk. A crash or a failover empties them, and each server writes its part again. */
export const PRESENCE_TABLES = `
CREATE UNLOGGED TABLE hubwire_servers (
  key text COLLATE "C" PRIMARY KEY, id text NOT NULL, expires bigint NOT NULL, revision bigint NOT NULL
) WITH (fillfactor = 20, ${STORAGE});
CREATE UNLOGGED TABLE hubwire_connections (
  key text COLLATE "C" PRIMARY KEY, id text NOT NULL, server_key text COLLATE "C" NOT NULL,
  user_key text COLLATE "C", user_id text NOT NULL
) WITH (${STORAGE});
CREATE INDEX ON hubwire_connections (server_key);
CREATE INDEX ON hubwire_connections (user_key) WHERE user_key IS NOT NULL;
CREATE UNLOGGED TABLE hubwire_members (
  connection_key text COLLATE "C", group_key text COLLATE "C", group_name text NOT NULL,
  PRIMARY KEY (connection_key, group_key)
) WITH (${STORAGE});
CREATE INDEX ON hubwire_members (group_key);`;

export const PRESENCE_FUNCTIONS = `
-- Takes a connection out of all groups but those that are kept, and gives the events.
CREATE OR REPLACE FUNCTION hubwire_leave_groups(member hubwire_connections, kept jsonb) RETURNS text[]
LANGUAGE plpgsql AS $$
DECLARE
  events text[];
BEGIN
  WITH gone AS (DELETE FROM hubwire_members WHERE connection_key = member.key AND NOT kept ? group_key RETURNING group_name)
    SELECT array_agg(format('["leave",%s,%s,%s]', member.user_id, group_name, member.id)) INTO events FROM gone;
  RETURN events;
END $$;

CREATE OR REPLACE FUNCTION hubwire_exit(connection text) RETURNS text[]
LANGUAGE plpgsql AS $$
DECLARE
  member hubwire_connections;
  events text[];
BEGIN
  DELETE FROM hubwire_connections WHERE key = connection RETURNING * INTO member;
  IF NOT FOUND THEN RETURN NULL; END IF;
  events := hubwire_leave_groups(member, '{}');
  IF member.user_key IS NULL THEN RETURN events; END IF;
  PERFORM FROM hubwire_connections WHERE user_key = member.user_key LIMIT 1;
  RETURN CASE WHEN FOUND THEN events ELSE events || format('["offline",%s]', member.user_id) END;
END $$;

-- Says whether the server had a lease, and this is the update that follows the last one here.
CREATE OR REPLACE FUNCTION hubwire_update_presence(
  channel text, hub text, server text, server_id text, number bigint, ttl bigint, changes jsonb
) RETURNS text
LANGUAGE plpgsql ${FUNCTION_SETTINGS} AS $$
DECLARE
  now bigint := ${NOW};
  lease hubwire_servers;
  member hubwire_connections;
  change record;
  joined record;
  events text[] := '{}';
  event text;
BEGIN
  IF changes <> '[]' THEN ${LOCK_HUB} END IF;
  SELECT * INTO lease FROM hubwire_servers WHERE key = server FOR UPDATE;
  -- An update that its server gave up on can still arrive after the next.
  IF lease.revision >= number THEN RETURN 'false'; END IF;
  INSERT INTO hubwire_servers VALUES (server, server_id, now + ttl, number)
    ON CONFLICT (key) DO UPDATE SET expires = now + ttl, revision = number;

  FOR change IN SELECT * FROM jsonb_to_recordset(changes)
    AS (type text, key text, id text, "userKey" text, "userId" text, groups jsonb)
  LOOP
    IF change.type = 'exit' THEN
      FOREACH event IN ARRAY coalesce(hubwire_exit(change.key), '{}') LOOP events := events || event; END LOOP;
      CONTINUE;
    END IF;
    SELECT * INTO member FROM hubwire_connections WHERE key = change.key;
    IF NOT FOUND THEN
      CONTINUE WHEN change.type <> 'enter';
      IF change."userKey" IS NOT NULL THEN
        PERFORM FROM hubwire_connections WHERE user_key = change."userKey" LIMIT 1;
        IF NOT FOUND THEN events := events || format('["online",%s]', change."userId"); END IF;
      END IF;
      member := ROW(change.key, change.id, server, change."userKey", change."userId");
      INSERT INTO hubwire_connections VALUES (member.*);
    ELSIF change.type = 'enter' THEN
      UPDATE hubwire_connections SET server_key = server WHERE key = member.key AND server_key <> server;
      events := events || hubwire_leave_groups(member, coalesce(change.groups, '{}'));
    END IF;
    CONTINUE WHEN change.groups IS NULL;
    FOR joined IN SELECT * FROM jsonb_each_text(change.groups) LOOP
      IF change.type = 'leave' THEN
        -- The expression keeps the planner from the index of groups, by which it would visit every member.
        DELETE FROM hubwire_members WHERE connection_key = member.key AND group_key || '' = joined.key;
      ELSE
        INSERT INTO hubwire_members VALUES (member.key, joined.key, joined.value) ON CONFLICT DO NOTHING;
      END IF;
      IF FOUND THEN
        event := format('["%s",%s,%s,%s]', replace(change.type, 'enter', 'join'), member.user_id, joined.value, member.id);
        events := events || event;
      END IF;
    END LOOP;
  END LOOP;
  ${NOTIFY_EVENTS}
  RETURN coalesce(lease.expires > now AND lease.revision = number - 1, false)::text;
END $$;

-- Removes a part of one dead server. Says whether there was one.
CREATE OR REPLACE FUNCTION hubwire_remove_expired(channel text, hub text) RETURNS text
LANGUAGE plpgsql ${FUNCTION_SETTINGS} AS $$
DECLARE
  now bigint := ${NOW};
  dead text;
  connection text;
  events text[] := '{}';
  removed int := 0;
BEGIN
  PERFORM FROM hubwire_servers WHERE ${inHub("hub")} AND expires <= now LIMIT 1;
  IF NOT FOUND THEN RETURN 'false'; END IF;
  ${LOCK_HUB}
  SELECT key INTO dead FROM hubwire_servers WHERE ${inHub("hub")} AND expires <= now LIMIT 1 FOR UPDATE;
  IF NOT FOUND THEN RETURN 'false'; END IF;
  -- By this a server that was only slow finds out that it has to write its part again.
  UPDATE hubwire_servers SET revision = -1 WHERE key = dead;
  FOR connection IN SELECT key FROM hubwire_connections WHERE server_key = dead LIMIT ${REMOVE_AT_ONCE} LOOP
    events := events || hubwire_exit(connection);
    removed := removed + 1;
    EXIT WHEN cardinality(events) >= ${REMOVE_AT_ONCE};
  END LOOP;
  IF greatest(removed, cardinality(events)) < ${REMOVE_AT_ONCE} THEN DELETE FROM hubwire_servers WHERE key = dead; END IF;
  ${NOTIFY_EVENTS}
  RETURN 'true';
END $$;`;
