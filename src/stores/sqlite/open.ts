import { type BigIntStats, statSync } from "node:fs";
import { claim } from "./copies.js";
import { Database } from "./database.js";
import { explain } from "./failures.js";
import { SCHEMA } from "./format.js";
import { inspect, isBlank } from "./inspect.js";

/** A file that this process has to itself. */
export interface OpenFile {
  readonly database: Database;
  /** The first part of every epoch. */
  readonly id: string;
}

export function openFile(path: string): OpenFile {
  try {
    inspect(path);
    // Before SQLite writes to it.
    const found = statSync(path, { bigint: true, throwIfNoEntry: false });
    return prepare(new Database(path, "exclusive"), found);
  } catch (error) {
    throw explain(path, error);
  }
}

function prepare(database: Database, found: BigIntStats | undefined): OpenFile {
  try {
    database.exec(`
      PRAGMA file.journal_mode = WAL;
      PRAGMA file.synchronous = FULL;
      PRAGMA fullfsync = ON;
      PRAGMA file.journal_size_limit = ${2 ** 24};
    `);
    const id = database.transaction(() => {
      if (isBlank(database)) database.exec(SCHEMA);
      return claim(database, found);
    });
    // From here on, the file says what it is even without its log.
    database.attempt("PRAGMA file.wal_checkpoint");
    return { database, id };
  } catch (error) {
    database.close();
    throw error;
  }
}
