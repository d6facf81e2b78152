/*
 * Decides whether a file may be opened, without changing it. Only SQLite reads it: closing a descriptor of our own
 * would drop every lock that this process has on the file.
 */
import { accessSync, constants, existsSync, realpathSync, rmSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { Database } from "./database.js";
import { REASONS, refusal } from "./failures.js";
import { APPLICATION_ID, FORMAT_VERSION, hasSchema, type SelectedText, selectText, textOf } from "./format.js";

const SMALLEST_PAGE = 512;

export function checkFolder(path: string): void {
  const folder = dirname(path);
  if (!existsSync(folder) || !statSync(folder).isDirectory()) {
    throw refusal(path, `cannot be made, because there is no folder '${folder}'. Create the folder first.`);
  }
}

export function inspect(path: string): void {
  checkFolder(path);
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats && !stats.isFile()) {
    throw refusal(path, `is ${stats.isDirectory() ? "a directory" : "not a regular file"}. Give the path of a file.`);
  }
  // SQLite keeps its side files beside the target of a link.
  const real = stats ? realpathSync(path) : path;
  accessSync(dirname(real), constants.W_OK);
  if (!stats) return;
  accessSync(real, constants.R_OK | constants.W_OK);
  const reason = faultOfFile(real, stats.size);
  if (reason) throw refusal(path, reason);
}

function faultOfFile(path: string, size: number): string | undefined {
  const hasLog = (statSync(`${path}-wal`, { throwIfNoEntry: false })?.size ?? 0) > 0;
  if (size === 0) return hasLog ? REASONS.damaged : undefined;
  // SQLite would take a file of one byte for an empty one.
  if (size < SMALLEST_PAGE) return REASONS.notSqlite;
  const hadIndex = existsSync(`${path}-shm`);
  let database: Database | undefined;
  try {
    // Opening as immutable makes no side files, but ignores the write-ahead log, which the file needs after a crash.
    database = new Database(path, hasLog ? "mode=ro" : "immutable=1");
    const isCut = !hasLog && size % Number(database.pragma("page_size")) !== 0;
    return faultOfContent(database) ?? (isCut ? REASONS.damaged : undefined);
  } finally {
    database?.close();
    if (hasLog && !hadIndex) rmSync(`${path}-shm`, { force: true });
  }
}

function faultOfContent(database: Database): string | undefined {
  if (isBlank(database)) return undefined;
  if (database.pragma("application_id") !== APPLICATION_ID) return REASONS.foreign;
  const version = Number(database.pragma("user_version"));
  if (version > FORMAT_VERSION) {
    return `has format version ${version}, newer than this Hubwire's ${FORMAT_VERSION}. Upgrade Hubwire.`;
  }
  const isWhole =
    version === FORMAT_VERSION &&
    hasSchema(definitionsIn(database)) &&
    database.all("SELECT 1 FROM pragma_integrity_check WHERE integrity_check = 'ok'").length === 1 &&
    database.all("SELECT 1 FROM store WHERE id || ifnull(inode, '') || born NOT GLOB '*[^ -~]*'").length === 1;
  return isWhole ? undefined : REASONS.damaged;
}

/** A new file, or one whose first opening was cut short. */
export function isBlank(database: Database): boolean {
  return !database.pragma("application_id") && !database.pragma("user_version") && definitionsIn(database).length === 0;
}

function definitionsIn(database: Database): string[] {
  const sql = `SELECT ${selectText("sql")} FROM file.sqlite_master WHERE sql NOT NULL`;
  return database.all<SelectedText>(sql).map(textOf);
}
