import { availableParallelism } from "node:os";
import { checkKeys, checkNumber, checkOption } from "../contract/option-checks.js";
import { neverThrowing } from "../server/options.js";
import { memoryStore } from "../topics/store/memory-store.js";
import type { Store } from "../topics/store/store.js";
import { defaultLogger, type Logger } from "../util/logger.js";

/** The options of `runCluster`. The supervisor reads them once, so a restart on SIGHUP does not change them. */
export interface ClusterOptions {
  /** How many workers to run. Default: one for each core. */
  readonly workers?: number | undefined;
  /** Opens the store that the workers share. Only the supervisor calls it. Default: `memoryStore`. */
  readonly store?: (() => Store | Promise<Store>) | undefined;
  /** How long a worker may take until its function has returned. Default: 60 s. */
  readonly startTimeoutMs?: number | undefined;
  /** How long a worker may take to drain before it is ended. Default: 30 s. */
  readonly stopTimeoutMs?: number | undefined;
  /** A worker that does not answer for this long is killed and replaced. `Infinity` suits a debugger. Default: 30 s. */
  readonly hangTimeoutMs?: number | undefined;
  /** While no worker runs, the supervisor exits with 1 once one has failed to start this often in a row. Default: 5. */
  readonly maxFailedStarts?: number | undefined;
  /** Takes `console` or pino. Default: warnings and errors go to the console. */
  readonly logger?: Logger | undefined;
}

export type ClusterSettings = { readonly [K in keyof ClusterOptions]-?: NonNullable<ClusterOptions[K]> };

const MAX_WORKERS = 1024;

export function resolveOptions(options: ClusterOptions): ClusterSettings {
  const timeouts = ["startTimeoutMs", "stopTimeoutMs", "hangTimeoutMs"] as const;
  checkKeys(options, ["workers", "store", ...timeouts, "maxFailedStarts", "logger"], "runCluster");
  const {
    workers = availableParallelism(),
    store = () => memoryStore(),
    startTimeoutMs = 60_000,
    stopTimeoutMs = 30_000,
    hangTimeoutMs = 30_000,
    maxFailedStarts = 5,
    logger = defaultLogger,
  } = options;
  const isCount = (n: number): boolean => Number.isInteger(n) && n >= 1 && n <= MAX_WORKERS;
  checkNumber(workers, isCount, "workers", `a whole number from 1 to ${MAX_WORKERS}`);
  const why = "since every worker runs this script too, and only the supervisor may open the store";
  checkOption(typeof store === "function", "store", `a function, such as () => sqliteStore("topics.db"), ${why}`);
  checkNumber(maxFailedStarts, (n) => n >= 1, "maxFailedStarts", "a number, 1 or more");
  const settings = { workers, store, startTimeoutMs, stopTimeoutMs, hangTimeoutMs, maxFailedStarts };
  for (const name of timeouts)
    checkNumber(settings[name], (ms) => ms >= 100, name, "a number of milliseconds, 100 or more");
  return { ...settings, logger: neverThrowing(logger) };
}
