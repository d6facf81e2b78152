import type { Gap, TopicBatch } from "../../contract/position.js";
import { SharedItem } from "../../hub/streams/feed.js";
import type { PageLimit, Run } from "../store/store.js";
import { decodeValue } from "./values.js";

/** The most that goes into one item, unless a single value is larger. */
export const BATCH: PageLimit = { count: 2000, length: 64 * 1024 };

/** A run of values as an item for subscribers. */
export class Segment extends SharedItem {
  readonly run: Run;
  /** The offset before its first value. */
  readonly after: number;

  constructor(run: Run, gap?: Gap) {
    const { epoch, offset, values } = run;
    super((): TopicBatch => ({ epoch, offset, values: values.map(decodeValue), ...(gap && { gap }) }));
    this.run = run;
    this.after = offset - values.length;
  }
}
