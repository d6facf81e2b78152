import { checkBoolean, checkKeys, checkNumber, checkOption } from "../../contract/option-checks.js";
import type { Origins } from "../../transport/settings.js";
import type { Logger } from "../../util/logger.js";
import { HUB_NAME } from "./names.js";

/** Where connections and calls are posted. A pattern is `*`, which is the default, a name, or names between commas. */
export interface Upstream {
  /** Its path and query may hold `{hub}`, `{category}` and `{event}`. */
  readonly urlTemplate: string;
  readonly hubPattern?: string | undefined;
  /** The categories are `connections` and `messages`. */
  readonly categoryPattern?: string | undefined;
  /** The events are `connected`, `disconnected` and the names of methods. */
  readonly eventPattern?: string | undefined;
}

/** The options of `startGateway`. */
export interface GatewayOptions {
  /** Signs tokens and webhooks: 32 or more random characters. Gateways that share a database need the same one. */
  readonly accessKey: string;
  /** Default: 0, which takes any free port. */
  readonly port?: number | undefined;
  /** Default: `127.0.0.1`. */
  readonly host?: string | undefined;
  /** The origin at which others reach the gateway, which tokens name. Default: where it listens. */
  readonly endpoint?: string | undefined;
  /** An event is posted to the first upstream that matches it. Default: none, so clients can only listen. */
  readonly upstreams?: readonly Upstream[] | undefined;
  /** How long an upstream may take over one event. Default: 30 s. */
  readonly upstreamTimeoutMs?: number | undefined;
  /** The origins whose pages may connect. Default: all, since a client proves itself by a token and not by a cookie. */
  readonly origins?: Origins | undefined;
  /** A `redis://` or `rediss://` URL. Gateways with the same Redis and prefix act as one. It needs `ioredis`. */
  readonly redis?: string | undefined;
  /** Begins every Redis key and channel. Default: `"hubwire-gateway"`. */
  readonly redisPrefix?: string | undefined;
  /** A `postgres://` URL. Gateways with the same database and schema act as one. It needs `pg`. */
  readonly postgres?: string | undefined;
  /** Holds the tables. Default: `"hubwire_gateway"`. */
  readonly postgresSchema?: string | undefined;
  /** A direct URL of the same database, where `postgres` leads to PgBouncer in transaction mode. */
  readonly postgresListen?: string | undefined;
  /** When events may have been lost, closes the clients that cannot be told, and lets them reconnect. Default: off. */
  readonly reconnectOnMissedEvents?: boolean | undefined;
  /** How many hub names may be used until the gateway stops. Default: 1,000. */
  readonly maxHubs?: number | undefined;
  /** How many users may have stored groups, over all hubs. Default: 100,000. */
  readonly maxUsersInGroups?: number | undefined;
  /** The largest message from a client. Default: 32 KiB. */
  readonly maxMessageBytes?: number | undefined;
  /** Takes `console` or pino. Default: warnings and errors go to the console. */
  readonly logger?: Logger | undefined;
}

const COUNTS = ["upstreamTimeoutMs", "maxHubs", "maxUsersInGroups", "maxMessageBytes"] as const;
const OTHERS = ["accessKey", "port", "host", "endpoint", "upstreams", "origins", "logger"];
const DATABASES = ["redis", "redisPrefix", "postgres", "postgresSchema", "postgresListen"];
/** Patterns are checked, since one with an invalid name would never match, and its webhooks would be lost silently. */
const PATTERNS = [
  ["hubPattern", HUB_NAME, "hubs' names"],
  ["categoryPattern", /^(connections|messages)$/, "connections or messages"],
  ["eventPattern", /^[^*]+$/, "names"],
] as const;

export const partsOf = (pattern: string): string[] => pattern.split(",").map((part) => part.trim().toLowerCase());

export function checkOptions(options: GatewayOptions): void {
  checkKeys(options, [...COUNTS, ...OTHERS, ...DATABASES, "reconnectOnMissedEvents"], "startGateway");
  const { accessKey, host, endpoint, upstreams = [] } = options;
  checkAccessKey(accessKey, "accessKey");
  for (const name of COUNTS) checkNumber(options[name] ?? 1, (n) => n >= 1 && n < 2 ** 31, name, "a number, 1 or more");
  checkBoolean(options.reconnectOnMissedEvents ?? false, "reconnectOnMissedEvents");
  // Node listens on every address if the host is empty, which an unset environment variable can cause by accident.
  checkOption(host !== "", "The host", "an address, such as 127.0.0.1");
  const alone = options.redisPrefix !== undefined && options.redis === undefined;
  checkOption(!alone, "A Redis prefix", "given together with a Redis URL");
  const { postgres, postgresSchema, postgresListen } = options;
  const unused = postgres === undefined && (postgresSchema ?? postgresListen) !== undefined;
  checkOption(!unused, "postgresSchema and postgresListen", "given together with postgres");
  checkOption(
    postgres === undefined || options.redis === undefined,
    "The gateway's database",
    "redis or postgres, not both",
  );
  const why = "given when the host is every address, since tokens name the URL at which the gateway is reached";
  checkOption(endpoint !== undefined || !["0.0.0.0", "::"].includes(host ?? ""), "The endpoint", why);
  const isOrigin = endpoint === undefined || (/^https?:\/\/[^/?#@\\]+\/?$/.test(endpoint) && URL.canParse(endpoint));
  checkOption(isOrigin, "The endpoint", "like https://push.example.com, with no path");
  checkOption(Array.isArray(upstreams), "upstreams", "a list like [{ urlTemplate }]");
  for (const upstream of upstreams) checkUpstream(upstream);
}

/** A short key can be guessed offline from any one token. A semicolon would break the connection string. */
export function checkAccessKey(key: string, name: string): void {
  checkOption(!/(^|;)AccessKey=/i.test(key), name, "only the AccessKey of a connection string, not the whole of it");
  const strong = typeof key === "string" && /^[!-:<-~]{32,}$/.test(key) && new Set(key).size >= 10;
  const rule = "32 or more random ASCII characters, with no space or semicolon. Make one with: openssl rand -hex 32";
  checkOption(strong, name, rule);
}

function checkUpstream(upstream: Upstream): void {
  checkOption(typeof upstream?.urlTemplate === "string", "An upstream", "like { urlTemplate }");
  checkKeys(upstream, ["urlTemplate", ...PATTERNS.map(([name]) => name)], "An upstream");
  const { urlTemplate } = upstream;
  // `{event}` is not allowed in the host: clients choose the event, and could then choose where the gateway posts.
  const fixedHost = /^https?:\/\/[^/?#{}\\]+([/?]|$)/.test(urlTemplate) && URL.canParse(urlTemplate);
  const known = !/[{}]/.test(urlTemplate.replace(/\{(hub|category|event)\}/g, ""));
  const rule = "an http or https URL, with {hub}, {category} and {event} only in its path or query";
  checkOption(fixedHost && known, "An upstream's URL", rule);
  for (const [name, form, what] of PATTERNS) {
    const { [name]: pattern = "*" } = upstream;
    const holds = typeof pattern === "string" && partsOf(pattern).every((part) => part === "*" || form.test(part));
    checkOption(holds, `An upstream's ${name}`, `*, or ${what}, with commas between them`);
  }
}
