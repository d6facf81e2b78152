import { checkKeys, checkNumber, checkOption } from "../../contract/option-checks.js";
import { loadDriver } from "./driver.js";

/** A `postgres://` or `postgresql://` URL, or a `Pool` of pg, whose settings are copied. */
export type PostgresTarget = string | { readonly totalCount: number; connect(): unknown };

/** The options of `postgresStore`, which `postgresBackplane` takes too. */
export interface PostgresOptions {
  /** Holds the tables. Servers with the same database and schema are one application. Default: `"hubwire"`. */
  readonly schema?: string | undefined;
  /** A direct way to the same database, where the first argument leads to PgBouncer in transaction mode. */
  readonly listenUrl?: string | undefined;
  /** How many connections it may open, with the one that listens. Default: 4. */
  readonly maxConnections?: number | undefined;
}

export interface PostgresSettings {
  readonly target: PostgresTarget;
  readonly listenTarget: PostgresTarget;
  readonly schema: string;
  readonly maxConnections: number;
}

export const DEFAULT_SCHEMA = "hubwire";
const URL_FORM = "a URL like postgres://user@localhost:5432/database";

/** `otherKeys` are the caller's own options. */
export function settingsOf(
  target: PostgresTarget,
  options: PostgresOptions,
  where: string,
  otherKeys: readonly string[] = [],
): PostgresSettings {
  const isPool = typeof target === "object" && typeof target?.totalCount === "number";
  const rule = `${URL_FORM}, or a Pool of pg${passwordHint(target)}`;
  checkOption(isPool || isPostgresUrl(target), `The first argument of ${where}`, rule);
  checkKeys(options, ["schema", "listenUrl", "maxConnections", ...otherKeys], where);
  const { schema = DEFAULT_SCHEMA, listenUrl, maxConnections = 4 } = options;
  checkSchema(schema);
  checkOption(listenUrl === undefined || isPostgresUrl(listenUrl), "listenUrl", URL_FORM + passwordHint(listenUrl));
  checkNumber(maxConnections, (n) => Number.isInteger(n) && n >= 2, "maxConnections", "a whole number, 2 or more");
  if (!isPool || listenUrl !== undefined) loadDriver();
  return { target, listenTarget: listenUrl ?? target, schema, maxConnections };
}

/** A URL for a Unix socket can have a user and no host, which pg takes and `URL` does not. */
export function isPostgresUrl(url: unknown): boolean {
  return typeof url === "string" && /^postgres(ql)?:\/\//.test(url) && URL.canParse(url.replace("@/", "@socket/"));
}

function passwordHint(url: unknown): string {
  return typeof url === "string" && url.includes("@") ? ". Pass a password through encodeURIComponent" : "";
}

/** Postgres would silently cut a longer name. It keeps `pg_` for itself, and `$user` has a meaning in a search path. */
export function checkSchema(schema: string): void {
  const holds = typeof schema === "string" && /^(?!pg_|\$)\P{C}+$/u.test(schema) && Buffer.byteLength(schema) <= 63;
  checkOption(holds, "The schema", "a name of 1 to 63 bytes that does not begin with pg_ or $");
}
