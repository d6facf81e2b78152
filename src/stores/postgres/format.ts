import { keyOf, type Part, VACUUM_OFTEN } from "../../brokers/postgres/schema.js";
import { bucketOf } from "../../topics/store/epochs.js";
import type { Retention } from "../../topics/store/store.js";
import { packerOf } from "../text.js";
import { COMMIT_FUNCTIONS } from "./commit-sql.js";
import { LOG_FUNCTIONS } from "./log-sql.js";

// In a topic, the entries after `swept` and before `first` are gone to readers, and wait to be deleted.
const TABLES = `
CREATE TABLE hubwire_topics (
  id bigint GENERATED ALWAYS AS IDENTITY, key text COLLATE "C" PRIMARY KEY, name text NOT NULL, bucket int NOT NULL,
  epoch text NOT NULL DEFAULT '', earlier jsonb NOT NULL DEFAULT '[]',
  swept bigint NOT NULL DEFAULT 0, first bigint NOT NULL DEFAULT 1, last bigint NOT NULL DEFAULT 0,
  written bigint NOT NULL DEFAULT 0, age float8, held bigint NOT NULL DEFAULT 0, due float8
) WITH (fillfactor = 70, ${VACUUM_OFTEN});
CREATE INDEX ON hubwire_topics (due) WHERE due IS NOT NULL;
CREATE TABLE hubwire_entries (
  topic bigint, number bigint, time bigint NOT NULL, value text NOT NULL, publish_id text COLLATE "C",
  PRIMARY KEY (topic, number)
) WITH (${VACUUM_OFTEN});
CREATE INDEX ON hubwire_entries (publish_id, topic) WHERE publish_id IS NOT NULL;
CREATE TABLE hubwire_generations (bucket int PRIMARY KEY, generation bigint NOT NULL);
CREATE TABLE hubwire_pending (
  id bigint GENERATED ALWAYS AS IDENTITY, key text COLLATE "C", name text NOT NULL, bucket int NOT NULL,
  items jsonb NOT NULL, size bigint NOT NULL, count bigint, age float8, publish_id text COLLATE "C",
  PRIMARY KEY (key, id)
) WITH (${VACUUM_OFTEN});
CREATE TABLE hubwire_commits (
  pending bigint, final boolean, place bigint GENERATED ALWAYS AS IDENTITY, PRIMARY KEY (pending, final)
) WITH (${VACUUM_OFTEN});`;

/** docs/postgres.md describes the tables. Any change to them, or to the form of a notice, needs a new version. */
export const STORE: Part = {
  name: "store",
  version: 1,
  revision: 1,
  tables: TABLES,
  functions: `${LOG_FUNCTIONS}\n${COMMIT_FUNCTIONS}`,
};

/** Text in Postgres can hold neither a NUL nor half a surrogate pair. */
export const pack = packerOf(/[\0\p{Cs}]/u);

/** A topic, as the functions take it. */
export interface TopicRow {
  readonly key: string;
  readonly name: string;
  readonly bucket: number;
}

export function topicRow(topic: string): TopicRow {
  return { key: keyOf(topic), name: pack(topic), bucket: bucketOf(topic) };
}

/** A limit that is left out is none. */
export const limitOf = (limit: number): number | undefined => (limit > 2 ** 50 ? undefined : limit);

export function valuesRow(values: readonly string[], { count, ageMs }: Retention) {
  return { items: values.map(pack), count: limitOf(count), age: limitOf(ageMs) };
}

/** Roughly what writing them costs: a row counts as much as this many bytes. */
export function sizeOf(values: readonly string[]): number {
  return values.reduce((size, value) => size + value.length + 128, 1024);
}
