import { type Command, InvalidArgumentError } from "commander";
import { repeated } from "../parsers.js";

const HELP = `
A server creates its tables by itself if its role may. The script changes nothing that is already up to date.

Examples:
  $ hubwire generate sql --grant app | psql "$ADMIN_URL"
  $ hubwire generate sql --gateway --grant gateway > hubwire.sql`;

interface Flags {
  schema?: string;
  grant?: string[];
  gateway?: boolean;
}

export function addGenerateSqlCommand(generate: Command): void {
  generate
    .command("sql")
    .description("print the SQL that creates Hubwire's tables in Postgres")
    .option("--schema <name>", "the schema that holds them (default: hubwire, or hubwire_gateway with --gateway)")
    .option("--grant <role>", "let this role use them; repeatable", role)
    .option("--gateway", "the tables of a gateway, in place of those of a server or a dashboard")
    .addHelpText("after", HELP)
    .action(printSql);
}

function role(name: string, earlier?: string[]): string[] {
  if (/^\P{C}+$/u.test(name)) return repeated(name, earlier);
  throw new InvalidArgumentError("Give the name of a role.");
}

async function printSql({ gateway, schema, grant }: Flags): Promise<void> {
  const { checkSchema, DEFAULT_SCHEMA } = await import("../../brokers/postgres/options.js");
  const { installScript } = await import("../../brokers/postgres/schema.js");
  const { BACKPLANE } = await import("../../brokers/postgres/format.js");
  const { GATEWAY, GATEWAY_SCHEMA } = await import("../../fronts/gateway/postgres-format.js");
  const { STORE } = await import("../../stores/postgres/format.js");
  schema ??= gateway ? GATEWAY_SCHEMA : DEFAULT_SCHEMA;
  checkSchema(schema);
  process.stdout.write(installScript(schema, [BACKPLANE, gateway ? GATEWAY : STORE], grant));
}
