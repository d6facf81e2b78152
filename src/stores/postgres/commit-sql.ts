/*
 * A publish in an application's transaction only inserts rows, into hubwire_pending and hubwire_commits. It takes no
 * offset, locks no topic and reads no table, so it blocks nobody, leaves no hole, and cannot deadlock or fail to
 * serialize. `hubwire_write` moves the rows into the log once they are visible, in the order of their places.
 */
import { LOCKS } from "../../brokers/postgres/schema.js";

export const COMMIT_FUNCTIONS = `
CREATE OR REPLACE FUNCTION hubwire_stage(channel text, request jsonb) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
  INSERT INTO hubwire_pending (key, name, bucket, items, size, count, age, publish_id)
    SELECT * FROM jsonb_to_record(request)
    AS (key text, name text, bucket int, items jsonb, size bigint, count bigint, age float8, "publishId" text);
  PERFORM hubwire_store_notify(channel, request->>'key', 0, '');
END $$;

-- Runs at the commit, and queues the next trigger behind all of the application's deferred checks, which may wait for
-- other transactions. SET CONSTRAINTS ALL IMMEDIATE runs this one early, and must not run that one.
CREATE OR REPLACE FUNCTION hubwire_begin_commit() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
  SET CONSTRAINTS hubwire_take_place DEFERRED;
  INSERT INTO hubwire_commits VALUES (NEW.id, false);
  RETURN NULL;
END $$;

-- The lock lasts until the commit is visible, so places rise in the order of commits. It costs little: Postgres lets
-- only one transaction with a NOTIFY commit at a time in any case.
CREATE OR REPLACE FUNCTION hubwire_take_place() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
  PERFORM pg_advisory_xact_lock(${LOCKS}, TG_RELID::int);
  INSERT INTO hubwire_commits VALUES (NEW.pending, true);
  RETURN NULL;
END $$;

IF NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = 'hubwire_pending'::regclass AND tgname = 'hubwire_begin_commit') THEN
  CREATE CONSTRAINT TRIGGER hubwire_begin_commit AFTER INSERT ON hubwire_pending
    DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION hubwire_begin_commit();
  CREATE CONSTRAINT TRIGGER hubwire_take_place AFTER INSERT ON hubwire_commits
    DEFERRABLE INITIALLY DEFERRED FOR EACH ROW WHEN (NOT NEW.final) EXECUTE FUNCTION hubwire_take_place();
END IF;`;
