/** "Hubw". */
export const APPLICATION_ID = 0x48756277;
export const FORMAT_VERSION = 1;

/** docs/stores.md describes the columns. Any change needs a new `FORMAT_VERSION`. */
export const SCHEMA = `
  PRAGMA file.application_id = ${APPLICATION_ID};
  PRAGMA file.user_version = ${FORMAT_VERSION};
  CREATE TABLE file.store (id TEXT NOT NULL, inode TEXT, born TEXT, closed INTEGER);
  CREATE TABLE file.generations (bucket INTEGER PRIMARY KEY, generation INTEGER NOT NULL);
  CREATE TABLE file.topics (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, generation INTEGER NOT NULL,
    swept INTEGER NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL, written INTEGER NOT NULL,
    count INTEGER, age REAL, due REAL
  );
  CREATE INDEX file.topics_by_due ON topics (due) WHERE due IS NOT NULL;
  CREATE TABLE file.entries (
    topic INTEGER NOT NULL, offset INTEGER NOT NULL, time INTEGER NOT NULL, value TEXT NOT NULL,
    UNIQUE (topic, offset)
  );
`;

/** Whether the definitions in a file include ours, apart from spacing. */
export function hasSchema(definitions: readonly string[]): boolean {
  const bare = (sql: string): string => sql.replace(/\s|file\./g, "");
  const found = definitions.map(bare);
  return SCHEMA.split(";").every((sql) => !sql.includes("CREATE") || found.includes(bare(sql)));
}

/** The drivers cut text at a NUL or replace a lone surrogate, so such a string is kept as a blob of UTF-16. */
export function toColumn(text: string): string | Uint8Array {
  return /[\0\p{Surrogate}]/u.test(text) ? Buffer.from(text, "utf16le") : text;
}

export interface SelectedText {
  readonly bytes: Uint8Array | ArrayBuffer;
  readonly wide: number;
}

/** Text is fetched as bytes, because libsql aborts the process on a damaged string. */
export function selectText(column: string): string {
  return `CAST(${column} AS BLOB) AS bytes, typeof(${column}) = 'blob' AS wide`;
}

const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

export function textOf({ bytes, wide }: SelectedText): string {
  return wide ? Buffer.from(new Uint8Array(bytes)).toString("utf16le") : utf8.decode(bytes);
}
