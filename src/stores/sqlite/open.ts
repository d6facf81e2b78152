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
    // Read the file's times before SQLite writes to it.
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
    // Checkpoint, so that the main file has our application id and schema even if its write-ahead log is lost.
    database.attempt("PRAGMA file.wal_checkpoint");
    return { database, id };
  } catch (error) {
    database.close();
    throw error;
  }
}
