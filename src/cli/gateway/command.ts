import { type Command, InvalidArgumentError } from "commander";
import type { Upstream } from "../../fronts/gateway/index.js";
import { count } from "../parsers.js";
import { addPostgresFlags } from "../postgres.js";
import { addRedisFlags } from "../redis.js";
import { portOption } from "../serving.js";
import { type GatewayFlags, KEY_VARIABLE } from "./flags.js";

const PATTERNS = new Map(["hub", "category", "event"].map((name) => [name, `${name}Pattern`]));
const MORE = `
The access key comes from ${KEY_VARIABLE}. Without it, a new one is made at each start.

Examples:
  $ hubwire gateway --port 8888
  $ hubwire gateway --workers 4
  $ hubwire gateway --upstream 'http://localhost:7071/{hub}/{category}/{event}'
  $ hubwire gateway --upstream 'http://localhost:7071/presence category=connections hub=chat,game'
  $ hubwire gateway --host 0.0.0.0 --endpoint https://push.example.com --redis redis://localhost:6379`;

export function addGatewayCommand(program: Command): void {
  const command = program
    .command("gateway")
    .summary("hold clients' connections for a back end that sends over HTTP")
    .description("Serve the client endpoint, REST API and webhooks of Azure SignalR Service in serverless mode.")
    .addOption(portOption())
    .option("--host <address>", "address to listen on", "127.0.0.1")
    .option("--endpoint <url>", "the origin at which others reach it, which tokens name (default: where it listens)")
    .option("--upstream <template>", "URL for webhooks, then any of hub=, category= and event=; repeatable", upstream)
    .option("--upstream-timeout <seconds>", "how long a webhook may take (default: 30)", count)
    .option("--origin <origin>", "let only this origin's pages connect; repeatable (default: all)", origin)
    .option("--reconnect-on-missed-events", "make clients reconnect when messages between gateways may have been lost")
    .option("--workers <number>", "serve from this many processes under a supervisor, to use more cores", count)
    .option("--max-hubs <number>", "limit on hub names (default: 1000)", count)
    .option("--max-users-in-groups <number>", "limit on users with stored groups (default: 100000)", count)
    .option("--max-message-bytes <number>", "limit on a message from a client (default: 32768)", count);
  addRedisFlags(command, "act as one with the other gateways on this Redis", "hubwire-gateway");
  addPostgresFlags(command, "act as one with the other gateways on this Postgres", "hubwire_gateway")
    .addHelpText("after", MORE)
    .action(async (flags: GatewayFlags) => {
      const { runGateway } = await import("./run.js");
      await runGateway(flags);
    });
}

function origin(text: string, earlier: string[] = []): string[] {
  if (/^[a-z][\w+.-]*:\/\/[^/*]+$/i.test(text)) return [...earlier, text];
  const all = "To allow every origin, leave the flag out.";
  throw new InvalidArgumentError(`Give one like https://app.example.com, with no / at its end and no wildcard. ${all}`);
}

function upstream(text: string, earlier: Upstream[] = []): Upstream[] {
  const [urlTemplate = "", ...words] = text.trim().split(/\s+/);
  const patterns = words.map((word) => {
    const [, name = "", pattern] = /^(\w+)=(.+)$/.exec(word) ?? [];
    if (PATTERNS.has(name)) return [PATTERNS.get(name), pattern];
    throw new InvalidArgumentError("After the URL, give only hub=, category= or event=, as in event=say,join.");
  });
  return [...earlier, { urlTemplate, ...Object.fromEntries(patterns) }];
}
