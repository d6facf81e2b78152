/*
 * What is stored for each series. It outlives releases: fields may be added, and any other change needs a new number in
 * the topics' names, with a reader for the old.
 */
import type { Position } from "../../index.js";

/** Points in order of time. */
export interface Columns {
  /** Milliseconds since 1970. */
  readonly t: number[];
  /** `null` is a break in the line. */
  readonly v: (number | null)[];
}

export interface Trace extends Columns {
  /** @internal Points that are more milliseconds apart than this have a gap between them. Absent if not known. */
  readonly reach?: number | undefined;
}

/** A value of any of a series' topics. */
export interface Piece extends Trace {
  /**
   * @internal Only if the points are thinned: their rates per second, computed before thinning and thinned separately.
   */
  readonly rates?: Trace;
}

/** One flush of a series, which is a value of its live topic. `pointsOf` gives what to draw. */
export interface Chunk extends Piece {
  /**
   * @internal The time and value that came before, so that a chunk alone gives its first rate and shows a gap before
   * it.
   */
  readonly before?: readonly [number, number | null] | undefined;
}

/** A value of the full tier's topic or of a thinned one: many points, packed together. */
export interface Block extends Piece {
  /** Everything in the next finer topic up to this position is covered by this block or an earlier one. */
  readonly through?: Position | undefined;
  /** In a thinned block: the offset of the first of the finer blocks that it stands for. */
  readonly first?: number;
  /** In a thinned block: the greatest time in it or any earlier one, so that a search backward knows when to stop. */
  readonly latest?: number;
}

export const FORMAT_VERSION = 1;
export const TOPIC_PREFIX = `dashboard:${FORMAT_VERSION}:`;
/** Any later format must publish its number here. An older dashboard would otherwise show stale topics as current. */
export const VERSION_TOPIC = "dashboard:version";
