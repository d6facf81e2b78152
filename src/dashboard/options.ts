import { HubError } from "../index.js";
import type { Authenticate, RouteOptions, Rule, Visitor } from "../server/index.js";
import type { Config } from "./config/types.js";
import type { DashboardRetain } from "./history/tiers.js";
import { onlyLocal } from "./http/local-only.js";
import { isToken, onlyToken } from "./http/token.js";

/**
 * A hub's rule; or `"local"`: requests from this machine, by a loopback name, and not through a proxy that says so; or
 * whoever has a token.
 */
export type Access = Rule<Visitor> | "local" | { readonly token: string };

/** The options of `mountDashboard`. */
export interface DashboardOptions {
  /** Where the page is. Default: `/dashboard`. */
  readonly path?: string | undefined;
  /** Who may use the page, its hub and the export. Default: `"local"`. */
  readonly authorize?: Access | undefined;
  /** Who may write by POST and through the hub at `{path}/ingest`. Without it, neither is served. */
  readonly authorizeWrite?: Access | undefined;
  /** Replaces the server's `authenticate` for the dashboard's paths. It plays no part in `"local"` or a token. */
  readonly authenticate?: Authenticate | undefined;
  /** A config, or the path of its file. */
  readonly config?: Config | string | undefined;
  /** Default: the config's title, else "Hubwire". */
  readonly title?: string | undefined;
  /** Whether to chart this machine, or the name to chart it under. Default: its host name. */
  readonly machine?: boolean | string | undefined;
  /** Over all sources. Points of any further series are refused. It also limits registered devices. Default: 2,000. */
  readonly maxSeries?: number | undefined;
  readonly retain?: DashboardRetain | undefined;
}

const KEYS = [
  "path",
  "authorize",
  "authorizeWrite",
  "authenticate",
  "config",
  "title",
  "machine",
  "maxSeries",
  "retain",
];

export function resolveOptions(options: DashboardOptions) {
  checkOption(
    isPlainObject(options),
    `mountDashboard needs its options as an object, by name. It takes: ${KEYS.join(", ")}.`,
  );
  checkOption(isPlainObject(options.retain ?? {}), "retain must be like { ageMs: 86_400_000 }.");
  const { path = "/dashboard", maxSeries = 2000, machine = true, authenticate } = options;
  const { ageMs = 30 * 86_400_000, rawBlocks = 512, ...unknown } = options.retain ?? {};
  const unknownKey = Object.keys(options).find((key) => !KEYS.includes(key));
  checkOption(unknownKey === undefined, `mountDashboard has no '${unknownKey}'. It takes: ${KEYS.join(", ")}.`);
  checkOption(/^\/[^?#\s*]*$/.test(path), "path must be like '/dashboard'.");
  checkOption(Number.isInteger(maxSeries) && maxSeries >= 1, "maxSeries must be a whole number, 1 or more.");
  checkOption(Object.keys(unknown).length === 0, "retain takes only ageMs and rawBlocks.");
  checkOption(typeof ageMs === "number" && ageMs >= 1, "retain.ageMs must be a number of milliseconds, 1 or more.");
  checkOption(Number.isInteger(rawBlocks) && rawBlocks >= 128, "retain.rawBlocks must be a whole number, 128 or more.");
  const [token, writeToken] = [options.authorize, options.authorizeWrite].map(tokenOf);
  checkOption(token === undefined || token !== writeToken, "The tokens for reading and for writing must differ.");
  const guard = (access: Access, use: "read" | "write"): RouteOptions => {
    if (access === "local") return { authenticate: onlyLocal, origins: [] };
    if (hasToken(access)) return { authenticate: onlyToken(access.token, use), origins: [] };
    return { authenticate, authorize: access };
  };
  const write = options.authorizeWrite === undefined ? undefined : guard(options.authorizeWrite, "write");
  return {
    base: path.replace(/\/$/, ""),
    maxSeries,
    machine,
    retain: { ageMs, rawBlocks },
    token,
    read: guard(options.authorize ?? "local", "read"),
    write,
    writeGuarded: write !== undefined && options.authorizeWrite !== "local",
    // As in InfluxDB, a health check needs no token.
    ping: writeToken === undefined ? write : { authenticate: () => undefined },
  };
}

function hasToken(access: Access | undefined): access is Extract<Access, { token: string }> {
  return typeof access === "object" && access !== null && "token" in access;
}

function tokenOf(access: Access | undefined): string | undefined {
  if (!hasToken(access)) return undefined;
  checkOption(Object.keys(access).length === 1, "{ token } takes no other key.");
  checkOption(isToken(access.token), "A token must be ASCII letters, digits and punctuation, with no space.");
  return access.token;
}

export type DashboardSettings = ReturnType<typeof resolveOptions>;

export function checkOption(holds: boolean, message: string): void {
  if (!holds) throw new HubError("INVALID_OPTION", message);
}

/** A function, a number or a promise has no keys, and would pass for the defaults. */
const isPlainObject = (options: unknown): boolean => Object.prototype.toString.call(options) === "[object Object]";
