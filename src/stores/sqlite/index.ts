import { resolve } from "node:path";
import { checkOption } from "../../contract/option-checks.js";
import { openFile } from "./open.js";
import { Sqlite, type SqliteStore } from "./store.js";

export type { SqliteStore };

/**
 * Keeps topics in one file, which it creates if there is none. Throws `STORE_FAILED` if the file cannot be used.
 *
 * @example
 * const server = createServer({ store: sqliteStore("topics.db") });
 */
export function sqliteStore(path: string): SqliteStore {
  checkOption(typeof path === "string" && path !== "", "The argument of sqliteStore", "the path of a file");
  checkOption(path !== ":memory:", "The argument of sqliteStore", "the path of a file; use memoryStore() for none");
  return new Sqlite(openFile(resolve(path)));
}
