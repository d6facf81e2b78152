import type { Position } from "../../index.js";
import type { Topic } from "../../server/index.js";
import type { Block, Chunk, Columns } from "./format.js";
import { type MergedPoints, markGaps, mergePieces } from "./points.js";
import { between, thin } from "./thin.js";
import { BLOCK_BUCKETS, since, type Tiers } from "./tiers.js";

export interface Query {
  readonly from: number;
  /** May be `Infinity`. */
  readonly to: number;
  /** The milliseconds of one bucket. With 0, the finest points that are kept. */
  readonly width: number;
  readonly rate: boolean;
}

/**
 * The points in and around a window, and the position in the live topic that they go up to. The tiers form a tree, and
 * a block's children are read only if it overlaps the window and is too coarse. Coarse tiers are read first, so that
 * whatever is sealed meanwhile is still found in the finer one.
 */
export async function readPoints(tiers: Tiers, query: Query): Promise<{ merged: MergedPoints; position: Position }> {
  const overlaps = ({ t }: Columns): boolean => (t[0] as number) <= query.to && (t.at(-1) as number) >= query.from;
  const isTooCoarse = ({ t }: Columns): boolean =>
    ((t.at(-1) as number) - (t[0] as number)) / BLOCK_BUCKETS >= query.width;
  const [top, ...finer] = [tiers.full, ...tiers.thinned.map(({ topic }) => topic)].reverse();
  let blocks = await readBack(top as Topic<Block>, query.from);
  let through = blocks.at(-1)?.through;
  const pieces: Chunk[] = blocks.filter(overlaps);
  for (const topic of finer) {
    const parents = blocks.filter((block) => overlaps(block) && isTooCoarse(block));
    const children = await Promise.all(parents.map((parent) => childrenOf(parent, topic)));
    // Starts one block early: the last block that the coarser tier covers has the position to read the next tier from.
    const { entries } = await since(topic, through && { ...through, offset: through.offset - 1 });
    const isNew = ({ position }: { position: Position }) =>
      position.epoch !== through?.epoch || position.offset !== through.offset;
    blocks = [...children.flat(), ...entries.filter(isNew).map(({ value }) => value)];
    through = entries.at(-1)?.value.through;
    pieces.push(...blocks.filter(overlaps));
  }
  const { entries, head } = await since(tiers.live, through);
  // Chunks outside the window are included too, since gaps are found from their spacing.
  pieces.push(...entries.map(({ value }) => value));
  return { merged: mergePieces(pieces, query.rate), position: head };
}

/** A window to draw: thinned by minimum and maximum, with a null in each gap. */
export async function readWindow(
  tiers: Tiers,
  query: Query,
  buckets: number,
): Promise<Columns & { position: Position }> {
  const { merged, position } = await readPoints(tiers, query);
  const points = between(markGaps(merged, null), query.from, query.to);
  const { t } = points;
  if (t.length <= 2 * buckets) return { ...points, position };
  // A window with no end may hold newer points than its width was chosen for.
  const width = Math.max(query.width, ((t.at(-1) as number) - query.from) / buckets) || 1;
  const bucketOf = (at: number): number => Math.min(Math.floor(((t[at] as number) - query.from) / width), buckets - 1);
  return { ...thin(points, bucketOf), position };
}

/** The newest block and all that may reach `from`, oldest first. */
async function readBack(topic: Topic<Block>, from: number): Promise<Block[]> {
  const blocks: Block[] = [];
  for (let before: Position | undefined, limit = 2; ; limit *= 2) {
    const { entries } = await topic.history({ before, limit });
    blocks.unshift(...entries.map(({ value }) => value));
    if (entries.length < limit || (blocks[0]?.latest ?? Infinity) < from) return blocks;
    before = entries[0]?.position;
  }
}

async function childrenOf({ first, through }: Block, topic: Topic<Block>): Promise<Block[]> {
  if (!through || first === undefined) return [];
  // The last block is read separately. Reading before the next position would look like a lost log if that is past the
  // head, and reading forward from the first block would return later blocks if it has expired.
  const [earlier, last] = await Promise.all([
    topic.history({ before: through, limit: through.offset - first }),
    topic.history({ after: { ...through, offset: through.offset - 1 }, limit: 1 }),
  ]);
  return [...earlier.entries, ...(last.gap ? [] : last.entries)].map(({ value }) => value);
}
