import { resolve } from "node:path";
import { isWorker } from "../../adapters/node/ipc/environment.js";
import { checkOption } from "../../contract/option-checks.js";
import { REASONS, refusal } from "./failures.js";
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
  // Even the only worker could not pass the file's lock on to its successor.
  if (isWorker()) throw refusal(resolve(path), REASONS.inWorker);
  return new Sqlite(openFile(resolve(path)));
}
