import type { BackplaneHost } from "../hub/routing/router.js";
import type { Bus } from "../brokers/redis/connection.js";
import type { Peers } from "./messages/requests.js";
import type { Post } from "./messages/batch-publisher.js";

/** What the parts of one server's backplane share. */
export interface Context {
  readonly host: BackplaneHost;
  readonly bus: Bus;
  readonly post: Post;
  readonly peers: Peers;
  readonly prefix: string;
  readonly leaseMs: number;
}

/** A lease lasts three beats and is looked at on each, so that a dead server is found out within `leaseMs`. */
export function rhythmOf(leaseMs: number): { beatMs: number; lifeMs: number } {
  const beatMs = Math.floor(leaseMs / 4);
  return { beatMs, lifeMs: 3 * beatMs };
}
