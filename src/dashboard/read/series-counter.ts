import type { Labels, Point } from "../point.js";
import type { SeriesSummary, Summary } from "./types.js";

const MAX_SERIES = 10_000;

/** Counts the series and the time range of an input, in bounded memory. */
export class SeriesCounter {
  readonly #series = new Map<string, SeriesSummary>();
  /** A cache by the labels' identity, so that no key is built for each point. */
  readonly #known = new WeakMap<Labels, Map<string, SeriesSummary>>();
  #from = Infinity;
  #to = -Infinity;
  #more = false;

  constructor(private readonly note: (text: string) => void) {}

  add({ name, labels, time, value }: Point): void {
    if (value === null) return;
    if (time < this.#from) this.#from = time;
    if (time > this.#to) this.#to = time;
    const series = this.#known.get(labels)?.get(name) ?? this.#find(name, labels);
    if (!series) return;
    series.count++;
    if (value < series.min) series.min = value;
    if (value > series.max) series.max = value;
  }

  get result(): Pick<Summary, "series" | "moreSeries" | "range"> {
    const range = this.#from <= this.#to ? { from: this.#from, to: this.#to } : undefined;
    return { series: [...this.#series.values()], moreSeries: this.#more, range };
  }

  #find(name: string, labels: Labels): SeriesSummary | undefined {
    const key = JSON.stringify([name, Object.entries(labels).sort()]);
    let series = this.#series.get(key);
    if (!series) {
      this.#more = this.#series.size >= MAX_SERIES;
      if (this.#more) return undefined;
      series = { name, labels, count: 0, min: Infinity, max: -Infinity };
      if (this.#series.set(key, series).size === 1001)
        this.note("There are more than 1000 series. If a label should not split them, drop it with --ignore.");
    }
    this.#known.set(labels, (this.#known.get(labels) ?? new Map<string, SeriesSummary>()).set(name, series));
    return series;
  }
}
