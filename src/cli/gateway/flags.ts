import type { Upstream } from "../../fronts/gateway/index.js";
import type { PostgresFlags } from "../postgres.js";

export const KEY_VARIABLE = "HUBWIRE_GATEWAY_KEY";

export interface GatewayFlags extends PostgresFlags {
  port?: string;
  host: string;
  endpoint?: string;
  upstream?: Upstream[];
  /** In seconds. */
  upstreamTimeout?: number;
  origin?: string[];
  workers?: number;
  redis?: string;
  redisPrefix?: string;
  reconnectOnMissedEvents?: boolean;
  maxHubs?: number;
  maxUsersInGroups?: number;
  maxMessageBytes?: number;
}
