import { notifyFunction } from "../../brokers/postgres/notices.js";
import { FUNCTION_SETTINGS, LOCKS, NOW } from "../../brokers/postgres/schema.js";

/** How many of a topic's earlier epochs are remembered. A position in an older one gives a gap. */
const MAX_EARLIER = 32;
/** How many entries one call deletes, besides as many as it adds. */
const DELETE_AT_ONCE = 1000;
export const SWEEP_TOPICS = 100;
/** How much of what transactions have committed one call moves into the logs, as `sizeOf` counts. */
const MOVE_BYTES = 2 ** 20;

export const LOG_FUNCTIONS = `${notifyFunction("hubwire_store_notify")}

-- The epoch of a topic that begins now. Its first half changes whenever commits may have been undone: a promoted replica
-- or a restored backup is another process, and a restored dump is another table or database.
CREATE OR REPLACE FUNCTION hubwire_epoch(topic_bucket int) RETURNS text
LANGUAGE plpgsql STABLE AS $$
DECLARE
  history text := concat_ws(' ', date_part('epoch', pg_postmaster_start_time())::numeric,
    (SELECT oid FROM pg_database WHERE datname = current_database()), pg_relation_filenode('hubwire_topics'));
BEGIN
  RETURN left(encode(sha256(convert_to(history, 'UTF8')), 'hex'), 12) || '.' ||
    coalesce((SELECT generation FROM hubwire_generations WHERE bucket = topic_bucket), 0);
END $$;

-- The offset of the oldest value that is not too old, in a few look-ups however many are.
CREATE OR REPLACE FUNCTION hubwire_first(log hubwire_topics) RETURNS bigint
LANGUAGE plpgsql STABLE AS $$
DECLARE
  low bigint := log.first;
  high bigint := log.last + 1;
  probe bigint := log.first;
BEGIN
  WHILE log.age IS NOT NULL AND low < high LOOP
    IF (SELECT time FROM hubwire_entries WHERE topic = log.id AND number = probe) + log.age <= ${NOW}
      THEN low := probe + 1;
      ELSE high := probe;
    END IF;
    probe := (low + high) / 2;
  END LOOP;
  RETURN low;
END $$;

CREATE OR REPLACE FUNCTION hubwire_append(
  channel text, log hubwire_topics, items jsonb, count bigint, age float8, publish_id text
) RETURNS hubwire_topics
LANGUAGE plpgsql AS $$
DECLARE
  before bigint := log.last;
  current text := hubwire_epoch(log.bucket);
BEGIN
  -- Offsets after this one may have been given out before, under the old epoch.
  IF split_part(log.epoch, '.', 1) <> split_part(current, '.', 1) THEN
    log.earlier := log.earlier || jsonb_build_object('epoch', log.epoch, 'offset', before);
    IF jsonb_array_length(log.earlier) > ${MAX_EARLIER} THEN log.earlier := log.earlier - 0; END IF;
    log.epoch := current;
  END IF;
  -- What has expired stays so under a longer age.
  IF log.age IS DISTINCT FROM age THEN log.first := hubwire_first(log); END IF;
  log.age := age;
  log.last := before + jsonb_array_length(items);
  log.first := greatest(log.first, log.last + 1 - count);
  -- Times must not fall with the clock, because hubwire_first bisects them.
  log.written := greatest(log.written, ${NOW});
  INSERT INTO hubwire_entries
    SELECT log.id, before + place, log.written, item, CASE WHEN before + place = log.last THEN publish_id END
    FROM jsonb_array_elements_text(items) WITH ORDINALITY AS added (item, place) WHERE before + place >= log.first;
  PERFORM hubwire_store_notify(channel, log.key, log.last,
    convert_to(format('["%s",%s,%s]', log.epoch, log.last, items), 'UTF8'));
  RETURN log;
END $$;

-- Deletes some of what is not retained, and stores the topic with the time at which the sweep should come.
CREATE OR REPLACE FUNCTION hubwire_save(log hubwire_topics, allowance bigint) RETURNS hubwire_topics
LANGUAGE plpgsql AS $$
DECLARE
  upto bigint;
  next float8;
BEGIN
  log.first := hubwire_first(log);
  upto := least(log.first - 1, log.swept + allowance);
  -- With both ends given, the scan passes no row that was deleted before and waits for a vacuum.
  IF upto > log.swept THEN DELETE FROM hubwire_entries WHERE topic = log.id AND number > log.swept AND number <= upto; END IF;
  log.swept := upto;
  IF log.swept < log.first - 1 THEN next := 0;
  ELSIF log.first > log.last THEN next := log.held;
  ELSIF log.age IS NOT NULL THEN
    next := (SELECT time FROM hubwire_entries WHERE topic = log.id AND number = log.first) + log.age;
  END IF;
  -- Only the sweep puts it off. An update that changes no indexed column leaves nothing behind for a vacuum.
  UPDATE hubwire_topics SET epoch = log.epoch, earlier = log.earlier, swept = log.swept, first = log.first,
    last = log.last, written = log.written, age = log.age, held = log.held, due = least(log.due, next)
    WHERE key = log.key;
  RETURN log;
END $$;

-- For each topic: moves what transactions have committed into its log, appends any items, and keeps it for any hold.
-- The writes must be sorted by key, so that no two calls wait for each other.
CREATE OR REPLACE FUNCTION hubwire_write(channel text, writes jsonb) RETURNS text
LANGUAGE plpgsql ${FUNCTION_SETTINGS} AS $$
DECLARE
  request record;
  log hubwire_topics;
  before bigint;
  waiting bigint;
  moved hubwire_pending;
  room bigint := ${MOVE_BYTES};
  outcome text;
  outcomes text[] := '{}';
BEGIN
  -- A crash could otherwise undo a commit whose offsets subscribers have seen.
  IF current_setting('synchronous_commit') = 'off' THEN PERFORM set_config('synchronous_commit', 'local', true); END IF;
  FOR request IN SELECT * FROM jsonb_to_recordset(writes) AS (
    key text, name text, bucket int, hold bigint, items jsonb, count bigint, age float8, head text, "publishId" text
  ) LOOP
    LOOP
      SELECT * INTO log FROM hubwire_topics WHERE key = request.key FOR UPDATE;
      EXIT WHEN FOUND;
      INSERT INTO hubwire_topics (key, name, bucket) VALUES (request.key, request.name, request.bucket) ON CONFLICT DO NOTHING;
    END LOOP;
    -- Read only now, since a topic of this name may have vanished while the insert waited.
    IF log.epoch = '' THEN log.epoch := hubwire_epoch(log.bucket); END IF;
    log.held := greatest(log.held, ${NOW} + request.hold);
    before := log.last;
    outcome := NULL;

    FOR waiting IN SELECT id FROM hubwire_pending WHERE key = log.key
      ORDER BY (SELECT place FROM hubwire_commits WHERE pending = id AND final), id
    LOOP
      IF room <= 0 THEN outcome := '"behind"'; EXIT; END IF;
      DELETE FROM hubwire_pending WHERE key = log.key AND id = waiting RETURNING * INTO moved;
      DELETE FROM hubwire_commits WHERE pending = waiting;
      log := hubwire_append(channel, log, moved.items, moved.count, moved.age, moved.publish_id);
      room := room - moved.size;
    END LOOP;

    IF outcome IS NULL AND request.head <> log.epoch || ' ' || log.last THEN outcome := '"moved"'; END IF;
    IF outcome IS NULL AND request.items IS NOT NULL THEN
      log := hubwire_append(channel, log, request.items, request.count, request.age, request."publishId");
    END IF;
    log := hubwire_save(log, log.last - before + ${DELETE_AT_ONCE});
    outcomes := outcomes || coalesce(outcome, format('{"epoch":"%s","offset":%s}', log.epoch, log.last));
  END LOOP;
  RETURN '[' || array_to_string(outcomes, ',') || ']';
END $$;

-- Being STABLE, it sees one state of the database throughout. A count of NULL is no limit.
CREATE OR REPLACE FUNCTION hubwire_read(topic_key text, topic_bucket int, after bigint, count bigint, room bigint)
RETURNS text
LANGUAGE plpgsql STABLE ${FUNCTION_SETTINGS} AS $$
DECLARE
  log hubwire_topics;
  entry record;
  items text[] := '{}';
BEGIN
  SELECT * INTO log FROM hubwire_topics WHERE key = topic_key;
  IF FOUND THEN
    log.first := hubwire_first(log);
    after := greatest(after, log.first - 1);
    FOR entry IN SELECT number, value FROM hubwire_entries
      WHERE topic = log.id AND number > after AND number <= least(log.last, after + count) ORDER BY number
    LOOP
      -- A missing row would shift every later value to another's offset.
      EXIT WHEN entry.number <> after + cardinality(items) + 1;
      room := room - char_length(entry.value);
      EXIT WHEN room < 0 AND cardinality(items) > 0;
      items := items || entry.value;
    END LOOP;
  END IF;
  RETURN json_build_object('epoch', coalesce(log.epoch, hubwire_epoch(topic_bucket)), 'first', coalesce(log.first, 1),
    'last', coalesce(log.last, 0), 'values', items, 'earlier', nullif(log.earlier, '[]'),
    'pending', EXISTS (SELECT FROM hubwire_pending WHERE key = topic_key));
END $$;

-- Deletes a part of what has expired, and the topics that nothing needs. Says whether more may be left, and names some
-- topics with committed values that are not in their logs yet.
CREATE OR REPLACE FUNCTION hubwire_sweep(channel text) RETURNS text
LANGUAGE plpgsql ${FUNCTION_SETTINGS} AS $$
DECLARE
  now bigint := ${NOW};
  log hubwire_topics;
  swept bigint;
  allowance bigint := ${10 * DELETE_AT_ONCE};
  visited int := 0;
BEGIN
  -- Two at once could raise the same generations in opposite orders.
  IF NOT pg_try_advisory_xact_lock(${LOCKS}, 'hubwire_topics'::regclass::oid::int) THEN RETURN '[false,[]]'; END IF;
  FOR log IN SELECT * FROM hubwire_topics WHERE due <= now ORDER BY due LIMIT ${SWEEP_TOPICS} FOR UPDATE SKIP LOCKED LOOP
    swept := log.swept;
    log.due := NULL;
    log := hubwire_save(log, allowance);
    allowance := allowance - (log.swept - swept);
    visited := visited + 1;
    IF log.swept = log.last AND log.held <= now THEN
      DELETE FROM hubwire_topics WHERE key = log.key;
      INSERT INTO hubwire_generations AS old SELECT log.bucket, 1 WHERE log.last > 0
        ON CONFLICT (bucket) DO UPDATE SET generation = old.generation + 1;
    END IF;
    EXIT WHEN allowance <= 0;
  END LOOP;
  RETURN json_build_array(visited = ${SWEEP_TOPICS} OR allowance <= 0,
    ARRAY(SELECT DISTINCT ON (key) name FROM hubwire_pending ORDER BY key LIMIT ${SWEEP_TOPICS}));
END $$;`;
