/*
 * How a store chooses epochs. A topic that was dropped must come back under a new epoch, with nothing stored for it
 * meanwhile. Yet a topic that was never written must keep its epoch, or a subscriber who was away when its first value
 * came would be told of a gap. So names are hashed to a fixed number of counters: a new topic takes its counter's
 * value, and dropping a written topic raises it. At worst, an empty topic's subscriber is told of a gap because another
 * topic was dropped.
 */
import { randomId } from "../../util/bytes.js";

const BUCKETS = 4096;

/** FNV-1a. Durable stores save their counters under this hash, so it must never change. */
export function bucketOf(topic: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < topic.length; index++) hash = Math.imul(hash ^ topic.charCodeAt(index), 0x01000193);
  return (hash >>> 0) % BUCKETS;
}

/** Random, so that no two stores have the same epochs. */
export function newStoreId(): string {
  return randomId(6);
}

export function epochOf(storeId: string, generation: number): string {
  return `${storeId}.${generation}`;
}
