import type { ReadOptions } from "../../dashboard/read/types.js";
import type { PostgresFlags } from "../postgres.js";

export interface DashboardFlags extends ReadOptions, PostgresFlags {
  port?: string;
  host: string;
  follow?: boolean;
  replay?: number;
  config?: string;
  data?: string;
  redis?: string;
  redisPrefix?: string;
  /** In milliseconds. */
  retain: number;
  /** In MiB. */
  memory: number;
  maxSeries?: number;
  token?: string;
  writeToken?: string;
  machine?: boolean;
}
