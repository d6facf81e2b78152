import type { Position } from "../../index.js";
import type { Block, Chunk, Columns } from "./format.js";
import { counterRates, merge, mergePieces, mergeRaw, reachOf, withBefore } from "./points.js";
import { summarise } from "./thin.js";
import {
  BLOCK_BUCKETS,
  countSince,
  MAX_BLOCK_POINTS,
  MAX_CHUNK_POINTS,
  newest,
  SEAL_AT,
  since,
  THINNED_CHUNK_BUCKETS,
  type Tiers,
} from "./tiers.js";

/** At most this many blocks are published before they are thinned, so that none expires first. */
const BLOCKS_AT_ONCE = 64;
const RECENT_TIMES = 12;

/**
 * Stores one series. Each tier is made from what the store holds of the tier before, and records how far it got. So a
 * crash at any moment loses nothing that was stored, and two servers that seal at once only repeat some points.
 */
export class SeriesWriter {
  readonly #tiers: Tiers;
  #resumed = false;
  #liveMark: Position | undefined;
  /** The last known position of each thinned tier. It only decides when to read the store again. */
  readonly #marks: (Position | undefined)[] = [];
  readonly #mergeCounts: number[] = [];
  #unsealedPoints = 0;
  #last: Chunk["before"];
  #recent: number[] = [];

  constructor(tiers: Tiers) {
    this.#tiers = tiers;
  }

  /** Takes points in order of time. One call at a time. */
  async append(points: Columns): Promise<void> {
    if (!this.#resumed) await this.#resume();
    const { t, v } = points;
    const before = this.#last && this.#last[0] <= (t[0] as number) ? this.#last : undefined;
    let chunk: Chunk;
    if (t.length <= MAX_CHUNK_POINTS) {
      const reach = reachOf([...this.#recent, ...t.slice(-RECENT_TIMES)]);
      chunk = { t, v, before, reach: reach < Infinity ? reach : undefined };
    } else {
      const merged = mergeRaw(withBefore({ t, v, before }));
      await this.#store(merged);
      const skip = before ? 1 : 0;
      const own = { t: merged.t.slice(skip), v: merged.v.slice(skip), reach: merged.reach.slice(skip) };
      chunk = { ...summarise(own.t.length > 0 ? own : merged, counterRates(merged), THINNED_CHUNK_BUCKETS), before };
    }
    const head = await this.#tiers.live.publish(chunk);
    this.#remember(points);
    this.#unsealedPoints += chunk.t.length;
    if (this.#unsealedPoints >= SEAL_AT.points || countSince(this.#liveMark, head) >= SEAL_AT.chunks)
      await this.#seal();
  }

  async #resume(): Promise<void> {
    const { entries } = await this.#tiers.live.history({ limit: RECENT_TIMES });
    for (const { value } of entries) this.#remember(value);
    if (entries.length > 0) await this.#seal();
    this.#resumed = true;
  }

  #remember({ t, v }: Columns): void {
    this.#last = [t.at(-1) as number, v.at(-1) as number | null];
    this.#recent = this.#recent.concat(t.slice(-RECENT_TIMES)).slice(-RECENT_TIMES);
  }

  async #seal(): Promise<void> {
    const stored = (await newest(this.#tiers.full))?.through;
    const own = this.#liveMark;
    const mark = own && countSince(stored, own) > 0 ? own : stored;
    const { entries, head } = await since(this.#tiers.live, mark);
    // The points of a thinned chunk were sealed before it was published.
    const points = merge(entries.flatMap(({ value }) => (value.rates ? [] : withBefore(value))));
    this.#liveMark = mark;
    await this.#store(points, head);
    this.#liveMark = head;
    this.#unsealedPoints = 0;
  }

  async #store({ t, v }: Columns, through = this.#liveMark): Promise<void> {
    const count = Math.ceil(t.length / MAX_BLOCK_POINTS);
    const size = Math.ceil(t.length / count);
    let blocks: Block[] = [];
    for (let start = 0; start < t.length; start += size) {
      const isLast = start + size >= t.length;
      // Each block repeats the point before it, so that no rate is lost between two blocks.
      const range = [Math.max(start - 1, 0), start + size];
      blocks.push({ t: t.slice(...range), v: v.slice(...range), through: isLast ? through : this.#liveMark });
      if (!isLast && blocks.length < BLOCKS_AT_ONCE) continue;
      await this.#rollUp(await this.#tiers.full.publishMany(blocks));
      blocks = [];
    }
  }

  async #rollUp(fullHead: Position): Promise<void> {
    let [finer, head] = [this.#tiers.full, fullHead];
    for (const [level, { topic, mergeCount: usual }] of this.#tiers.thinned.entries()) {
      let mergeCount = this.#mergeCounts[level] ?? usual;
      if (countSince(this.#marks[level], head) < mergeCount) return;
      let previous = await newest(topic);
      const { entries, gap } = await since(finer, previous?.through);
      // `countSince` mistakes a new epoch for a new log even if nothing was lost, so also require a gap.
      const mayHaveDropped = gap !== undefined || !previous?.through;
      if (mayHaveDropped && entries.length < mergeCount && countSince(previous?.through, head) >= mergeCount) {
        // A full store drops blocks before there are enough to thin, so fewer are thinned at a time.
        mergeCount = Math.max(2, Math.floor(entries.length / 2));
        this.#mergeCounts[level] = mergeCount;
      }
      const blocks: Block[] = [];
      for (let start = 0; start + mergeCount <= entries.length; start += mergeCount) {
        const group = entries.slice(start, start + mergeCount);
        const pieces = group.map(({ value }) => value);
        const values = mergePieces(pieces, false);
        const rates = pieces.some((piece) => piece.rates) ? mergePieces(pieces, true) : counterRates(values);
        previous = {
          ...summarise(values, rates, BLOCK_BUCKETS),
          first: group[0]?.position.offset,
          through: group.at(-1)?.position,
          latest: Math.max(previous?.latest ?? -Infinity, values.t.at(-1) as number),
        };
        blocks.push(previous);
      }
      [finer, head] = [topic, await topic.publishMany(blocks)];
      this.#marks[level] = previous?.through;
    }
  }
}
