import { checkBoolean, checkKeys, checkNumber, checkOption } from "../contract/option-checks.js";
import type { Authenticate } from "../hub/auth/authorizer.js";
import type { Filter } from "../hub/filters.js";
import type { Backplane } from "../hub/routing/router.js";
import type { ConnectionSettings, RateLimit } from "../hub/settings.js";
import type { PropertyCase } from "../protocol/messages.js";
import { TRANSPORTS } from "../protocol/negotiation.js";
import type { Store } from "../topics/store/store.js";
import type { TransportSettings } from "../transport/settings.js";
import type { Logger } from "../util/logger.js";

export interface Settings extends TransportSettings, ConnectionSettings {
  /** Says who each request is from. Default: everyone is anonymous. */
  readonly authenticate: Authenticate | undefined;
}

/** The options of one path. They replace the server's. */
export type PathOptions = { readonly [K in keyof Settings]?: Settings[K] | undefined };

/** The options of a server. */
export interface ServerOptions extends PathOptions {
  /** Takes `console` or pino. Default: warnings and errors go to the console. */
  readonly logger?: Logger | undefined;
  /** How long `close` lets running calls go on. Default: 5 s. */
  readonly drainTimeoutMs?: number | undefined;
  /** Run around the handlers and hooks of every hub, outermost first, and outside each hub's own. */
  readonly filters?: readonly Filter[] | undefined;
  /** Keeps topics, inboxes and live documents. It is closed with the server. Default: `memoryStore()`. */
  readonly store?: Store | undefined;
  /** Joins this server to others, and is closed with it. Default: none. */
  readonly backplane?: Backplane | undefined;
}

/** How other servers map a hub, for a server that only sends to it. Where the hub is mapped, the mapping decides. */
export interface HubMapping {
  /** Whether it is mapped in a list, as a module. Default: no. */
  readonly module?: boolean | undefined;
  /** As given to `implement`. Default: `"contract"`. */
  readonly messagePackCase?: PropertyCase | undefined;
}

const KIB = 1024;
const MIB = 1024 * KIB;

export const DEFAULTS: Settings = {
  authenticate: undefined,
  transports: TRANSPORTS,
  origins: [],
  statefulReconnect: true,
  compression: false,
  detailedErrors: false,
  reconnectOnMissedEvents: false,
  handshakeTimeoutMs: 15_000,
  keepAliveMs: 15_000,
  clientTimeoutMs: 30_000,
  disconnectTimeoutMs: 15_000,
  authorizeTimeoutMs: 10_000,
  pollTimeoutMs: 90_000,
  sendTimeoutMs: 10_000,
  closeTimeoutMs: 5000,
  clientResultTimeoutMs: 30_000,
  maxMessageBytes: 32 * KIB,
  maxFrameBytes: 8 * MIB,
  maxDepth: 64,
  maxParallelCalls: 1,
  maxWaitingCalls: 256,
  maxStreams: 256,
  maxPendingResults: 256,
  maxGroups: 1000,
  maxPendingNegotiations: 10_000,
  maxConnections: 100_000,
  uploadBufferBytes: MIB,
  softLimitBytes: 64 * KIB,
  hardLimitBytes: 16 * MIB,
  rateLimit: undefined,
};

/** Applies options on top of settings, and refuses values that could not work. */
export function resolveSettings(base: Settings, options: PathOptions): Settings {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  const settings: Settings = { ...base, ...Object.fromEntries(given) };
  for (const [name, value] of given) {
    const expected = typeof DEFAULTS[name as keyof Settings];
    if (expected === "number") checkNumber(value, (n) => n >= 1, name, "a number, 1 or more");
    if (expected === "boolean") checkBoolean(value, name);
  }
  const { transports, origins, rateLimit, authenticate } = settings;
  const known =
    Array.isArray(transports) && transports.length > 0 && transports.every((name) => TRANSPORTS.includes(name));
  checkOption(known, "transports", `a list of one or more of ${TRANSPORTS.join(", ")}`);
  const listed = Array.isArray(origins) && origins.every((origin) => /^[a-z][a-z\d+.-]*:\/\/[^/*A-Z\s]+$/.test(origin));
  const form = 'a list like ["https://app.example.com"] with no path or wildcard, or a function';
  checkOption(listed || typeof origins === "function", "origins", form);
  if (rateLimit !== undefined) checkRateLimit(rateLimit);
  checkOption(authenticate === undefined || typeof authenticate === "function", "authenticate", "a function");
  checkOption(settings.softLimitBytes < settings.hardLimitBytes, "softLimitBytes", "below hardLimitBytes");
  return {
    ...settings,
    // Clients try transports in the order that they are listed in.
    transports: TRANSPORTS.filter((name) => transports.includes(name)),
    // A frame has to hold one message, and `ws` keeps its limit in 32 bits.
    maxFrameBytes: Math.min(Math.max(settings.maxFrameBytes, settings.maxMessageBytes), 2 ** 31 - 1),
  };
}

function checkRateLimit(limit: RateLimit): void {
  checkOption(typeof limit === "object" && limit, "rateLimit", "like { messagesPerSecond: 20, burst: 40 }");
  checkKeys(limit, ["messagesPerSecond", "burst"], "rateLimit");
  const { messagesPerSecond, burst = 1 } = limit;
  checkNumber(messagesPerSecond, (n) => n > 0, "rateLimit.messagesPerSecond", "a number above 0");
  checkNumber(burst, (n) => n >= 1, "rateLimit.burst", "a number, 1 or more");
}

/**
 * Wraps a logger so that it never throws: it is called on paths that must not fail, with any value that a handler
 * threw.
 */
export function neverThrowing(logger: Logger): Logger {
  const at =
    (level: keyof Logger) =>
    (details: object, message: string): void => {
      try {
        logger[level](details, message);
      } catch {
        // There is nowhere left to report it.
      }
    };
  const levels = ["debug", "warn", "error"] as const;
  checkOption(
    levels.every((level) => typeof logger?.[level] === "function"),
    "logger",
    typeof logger === "function" ? "a logger, but got a function. Call it, as in pino()" : "like console or pino",
  );
  return { debug: at("debug"), warn: at("warn"), error: at("error") };
}
