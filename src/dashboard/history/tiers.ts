import type { Position } from "../../index.js";
import { HubError } from "../../index.js";
import type { HubServer, Topic } from "../../server/index.js";
import { type Block, type Chunk, FORMAT_VERSION, TOPIC_PREFIX, VERSION_TOPIC } from "./format.js";

/** How much history is kept. A value is dropped when it exceeds either limit. */
export interface DashboardRetain {
  /** Counted from when a point was stored, whatever its own time. Default: 30 days. */
  readonly ageMs?: number | undefined;
  /** Blocks of unthinned points for each series, of up to 512 points each. Default: 512. At least 128. */
  readonly rawBlocks?: number | undefined;
}

/** A flush with more points of one series than this is thinned for viewers, and goes straight to the full tier. */
export const MAX_CHUNK_POINTS = 128;
export const THINNED_CHUNK_BUCKETS = 32;
/**
 * The live topic is sealed, which copies its points into a block, at this many chunks or points. It retains more, for
 * viewers who resume.
 */
export const SEAL_AT = { chunks: 200, points: 256 };
export const MAX_BLOCK_POINTS = 512;
export const BLOCK_BUCKETS = 128;
const LIVE_CHUNKS = 320;
/** `mergeCount` is how many blocks of the tier before make one. */
const THINNED = [
  { name: "thin1", mergeCount: 8, blocks: 128 },
  { name: "thin2", mergeCount: 8, blocks: 128 },
  { name: "thin3", mergeCount: 16, blocks: 256 },
];

interface Tier {
  readonly topic: Topic<Block>;
  readonly mergeCount: number;
}

/** The topics of one series. */
export interface Tiers {
  readonly live: Topic<Chunk>;
  readonly full: Topic<Block>;
  /** Finest first. */
  readonly thinned: readonly Tier[];
}

export function tiersOf(server: HubServer, id: string, { ageMs, rawBlocks }: Required<DashboardRetain>): Tiers {
  const topic = <T>(name: string, count: number) =>
    server.topic<T>(`${TOPIC_PREFIX}${id}:${name}`, { retain: { count, ageMs } });
  return {
    live: topic("live", LIVE_CHUNKS),
    full: topic("full", rawBlocks),
    thinned: THINNED.map(({ name, mergeCount, blocks }) => ({ topic: topic(name, blocks), mergeCount })),
  };
}

export async function newest<T>(topic: Topic<T>): Promise<T | undefined> {
  return (await topic.history({ limit: 1 })).entries[0]?.value;
}

/** What a topic holds after a position: all of it if there is none, or if that log was lost. */
export function since<T>(topic: Topic<T>, after: Position | undefined) {
  return topic.history({ after, limit: Infinity });
}

/** How many values a topic at `head` has taken since `mark`. */
export function countSince(mark: Position | undefined, head: Position): number {
  return head.offset - (mark?.epoch === head.epoch ? mark.offset : 0);
}

/** Refuses a store whose history a later release has moved to another format. */
export async function checkFormat(server: HubServer): Promise<void> {
  const version = (await newest(server.topic<number>(VERSION_TOPIC))) ?? FORMAT_VERSION;
  if (version <= FORMAT_VERSION) return;
  throw new HubError(
    "STORE_FAILED",
    `The dashboard's history has format version ${version}, newer than this Hubwire's ${FORMAT_VERSION}. Upgrade Hubwire.`,
  );
}
