import type { SeriesInfo } from "../../contract.js";
import type { Columns } from "../../history/format.js";

/** The newest value of each series, from its points or from the overview, whichever is newer. */
export class LatestValues {
  readonly #points = new Map<string, { time: number; value: number | null }>();

  /** The greatest time seen. */
  get time(): number {
    return Math.max(...[...this.#points.values()].map(({ time }) => time));
  }

  note(id: string, { t, v }: Columns): void {
    const time = t.at(-1) ?? Number.NaN;
    if (time >= (this.#points.get(id)?.time ?? -Infinity)) this.#points.set(id, { time, value: v.at(-1) ?? null });
  }

  clear(): void {
    this.#points.clear();
  }

  /** A rate comes only from points, since the overview has none. */
  valueOf({ id, to, last }: SeriesInfo, rate: boolean): number | null {
    const point = this.#points.get(id);
    return point && (rate || point.time >= to) ? point.value : rate ? null : last;
  }
}
