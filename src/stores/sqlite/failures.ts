import { HubError, localError, toError } from "../../contract/errors.js";
import { resultOf } from "./driver.js";

const ELSEWHERE = "Give sqliteStore another path.";

export const REASONS = {
  inUse: "is in use by another process or store. Stop that one first, or give each its own file.",
  inWorker:
    "cannot be opened in a worker. Give runCluster the option store: () => sqliteStore(path), and give createServer " +
    "the store that the worker's function is given.",
  notSqlite: `is not a SQLite database. ${ELSEWHERE}`,
  foreign: `is the database of another application. ${ELSEWHERE}`,
  damaged: "is damaged. Restore it from a backup, or move it away to start empty.",
  readOnly: "cannot be written. Let this user read and write the file and its folder, or choose another path.",
  full: "could not be written, because the disk is full. Make room, or retain less.",
  disk: "could not be read or written. Check that the disk works, and has room within any quota or file size limit.",
};

const BY_RESULT: Readonly<Record<number, string>> = {
  5: REASONS.inUse,
  8: REASONS.readOnly,
  10: REASONS.disk,
  11: REASONS.damaged,
  13: REASONS.full,
  14: REASONS.readOnly,
  26: REASONS.notSqlite,
};

const BY_CODE: Readonly<Record<string, string>> = {
  EACCES: REASONS.readOnly,
  EPERM: REASONS.readOnly,
  EROFS: REASONS.readOnly,
  ERR_ENCODING_INVALID_ENCODED_DATA: REASONS.damaged,
};

export function refusal(path: string, reason: string, cause?: unknown): HubError {
  return localError("STORE_FAILED", `The store '${path}' ${reason}`, cause);
}

/** Puts an error of SQLite or the file system into words that name the file. */
export function explain(path: string, error: unknown): HubError {
  if (error instanceof HubError) return error;
  const { code = "", message } = toError(error) as NodeJS.ErrnoException;
  // SQLite has no code for this: a database in UTF-16, which ours never is.
  if (message.includes("same text encoding")) return refusal(path, REASONS.foreign, error);
  const reason = BY_CODE[code] ?? BY_RESULT[resultOf(error)];
  return refusal(path, reason ?? `failed: ${message}`, error);
}
