/*
 * A topic that vanishes must come back under a new epoch, with nothing kept for it meanwhile. Yet one that was never
 * written must keep its epoch, or a subscriber who was away when its first value came would be told of a gap.
 * So names share a fixed number of counters: a new topic takes its counter's value, and a written one that vanishes
 * raises it. At worst, an empty topic's subscriber is told of a gap because another topic vanished.
 */
const BUCKETS = 4096;

/** FNV-1a. Stores that last keep counters by it, so it must never change. */
export function bucketOf(topic: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < topic.length; index++) hash = Math.imul(hash ^ topic.charCodeAt(index), 0x01000193);
  return (hash >>> 0) % BUCKETS;
}

/** Names one store among all that ever were. */
export function newStoreId(): string {
  return Buffer.from(crypto.getRandomValues(new Uint8Array(6))).toString("base64url");
}

export function epochOf(storeId: string, generation: number): string {
  return `${storeId}.${generation}`;
}
