import { type Command, Option } from "commander";
import type { Part } from "../brokers/postgres/schema.js";

export interface PostgresFlags {
  postgres?: string;
  postgresSchema?: string;
  postgresListen?: string;
}

/** Any user of the machine can read a command line, so a URL with a password belongs in these variables. */
const URL_VARIABLE = "HUBWIRE_POSTGRES_URL";
const LISTEN_VARIABLE = "HUBWIRE_POSTGRES_LISTEN_URL";

/** Adds `--postgres` and the flags that go with it. `excludes` names the options that cannot, besides `--redis`. */
export function addPostgresFlags(command: Command, purpose: string, schema: string, excludes: string[] = []): Command {
  // An empty variable counts as unset, as it does for PORT and the tokens.
  if (process.env[URL_VARIABLE] === "") delete process.env[URL_VARIABLE];
  if (process.env[LISTEN_VARIABLE] === "") delete process.env[LISTEN_VARIABLE];
  const direct = "a direct URL for LISTEN, if --postgres leads to PgBouncer";
  return command
    .addOption(new Option("--postgres <url>", purpose).env(URL_VARIABLE).conflicts(["redis", ...excludes]))
    .option("--postgres-schema <name>", `the schema that holds the tables (default: ${schema})`)
    .addOption(new Option("--postgres-listen <url>", direct).env(LISTEN_VARIABLE))
    .hook("preAction", () => {
      const { postgres, postgresSchema, postgresListen } = command.opts<PostgresFlags>();
      if (postgres !== undefined) return;
      if (postgresSchema !== undefined) command.error("error: --postgres-schema needs --postgres.");
      if (postgresListen !== undefined) command.error("error: --postgres-listen needs --postgres.");
    });
}

/** The server's options for `--postgres`. */
export async function openPostgres(url: string, flags: PostgresFlags) {
  await checkPostgres(url, flags, (await import("../stores/postgres/format.js")).STORE);
  const { postgresBackplane, postgresStore } = await import("../postgres.js");
  const options = { schema: flags.postgresSchema, listenUrl: flags.postgresListen };
  return { backplane: postgresBackplane(url, options), store: postgresStore(url, options) };
}

/** Refuses a `--postgres` that cannot serve the backplane and `parts`. No message quotes a URL, which may hold a password. */
export async function checkPostgres(url: string, flags: PostgresFlags, ...parts: Part[]): Promise<void> {
  const { isPostgresUrl, settingsOf } = await import("../brokers/postgres/options.js");
  const { postgresSchema: schema, postgresListen: listenUrl } = flags;
  for (const [flag, given] of Object.entries({ "--postgres": url, "--postgres-listen": listenUrl ?? url }))
    if (!isPostgresUrl(given)) throw new Error(`${flag} needs a URL like postgres://user@localhost:5432/database.`);
  const settings = settingsOf(url, { schema, listenUrl }, "--postgres");
  const { verifyPostgres } = await import("../brokers/postgres/verify.js");
  const { BACKPLANE } = await import("../brokers/postgres/format.js");
  const { UNREACHABLE } = await import("../brokers/postgres/failures.js");
  await verifyPostgres(settings, BACKPLANE, ...parts).catch((error: Error) => {
    if (error.message !== UNREACHABLE) throw new Error(error.message);
    throw new Error(`Cannot use Postgres (${(error.cause as Error).message}). Start it, or correct --postgres.`);
  });
}
