import { HubError, localError, toError } from "../../contract/errors.js";

export const UNREACHABLE = "Postgres cannot be reached. Try again when it is back.";

/** The cause and fix of each refusal to connect, by its SQLSTATE. */
const MISTAKES: Readonly<Record<string, string>> = {
  "28000": "Postgres refused the user. Check its name in the URL or pool, and that pg_hba.conf lets it in.",
  "28P01": "Postgres refused the user name or password. Check them in its URL or pool.",
  "3D000": "Postgres has no such database. Create it, or check its name in the URL or pool.",
  "53300": "Postgres has no connection to spare. Raise its max_connections or the role's limit, or close others.",
};

/** A lost connection, a lack of resources, a shutdown, a conflict, a lock that was not granted, or a demoted primary. */
const PASSING = /^(08|53[23]|57|40|55P03|25006)/;
/** A missing schema, table or function. The next check of the connection creates them again. */
const MISSING = /^(3F000|42P01|42883)$/;

/** Set only if Postgres itself reported the error. */
export function sqlStateOf(error: unknown): string | undefined {
  const { severity, code } = Object(error) as { severity?: string; code?: string };
  return severity === undefined ? undefined : code;
}

export function isMissing(error: unknown): boolean {
  return MISSING.test(sqlStateOf(error) ?? "");
}

/** Whether Postgres would refuse the statement again, though it works otherwise. */
export function isRefusal(error: unknown): boolean {
  const state = sqlStateOf(error);
  return state !== undefined && !PASSING.test(state) && !MISSING.test(state) && !MISTAKES[state];
}

/** The cause is copied, since the details of an error from Postgres can quote users' values. */
export function failureOf(thrown: unknown): HubError {
  if (thrown instanceof HubError) return thrown;
  const error = toError(thrown) as NodeJS.ErrnoException;
  // Node's error for a host with several addresses has only a code.
  const cause = new Error(error.message || error.code);
  if (isRefusal(error)) return localError("STORE_FAILED", `Postgres refused a statement: ${error.message}.`, cause);
  return localError("STORE_UNAVAILABLE", MISTAKES[sqlStateOf(error) ?? ""] ?? UNREACHABLE, cause);
}
