import { seriesColor } from "../shared/theme.js";
import { PointBuffer } from "./point-buffer.js";

/** How a line chart shows one series. */
export interface SeriesOptions {
  /** What points call it. */
  readonly name: string;
  /** What the legend calls it. Default: its name. */
  readonly label?: string | undefined;
  /** Any CSS colour, `var()` included. */
  readonly color?: string | undefined;
  readonly hidden?: boolean | undefined;
  /** Takes the place of the chart's `maxGap`. */
  readonly maxGap?: number | undefined;
}

/** Bounds the memory when points keep coming with new names. */
const MAX_SERIES = 64;

// Seven markers, three dash patterns and eight colours have no common factor, so 21 series differ without their
// colours.
const MARKERS = [
  "M-3.4 0a3.4 3.4 0 1 0 6.8 0a3.4 3.4 0 1 0-6.8 0",
  "M-3-3h6v6h-6Z",
  "M0-4.2 4.2 3.2h-8.4Z",
  "M0-4.4 4.4 0 0 4.4-4.4 0Z",
  "M0 4.2 4.2-3.2h-8.4Z",
  "M-1.3-4.2h2.6v2.9h2.9v2.6H1.3v2.9h-2.6V1.3h-2.9v-2.6h2.9Z",
  "M-4-3.8 0-1l4-2.8v7.6L0 1l-4 2.8Z",
];
const DASHES: readonly (readonly number[])[] = [[], [6, 3], [2, 2.5]];

export class Series {
  readonly buffer: PointBuffer = new PointBuffer();
  /** Decides its colour, dashes and marker, and stays the same while other series come and go. */
  readonly slot: number;
  /** An SVG path around the origin. */
  readonly marker: string;
  readonly dash: readonly number[];
  options: SeriesOptions;
  hidden = false;

  constructor(options: SeriesOptions, slot: number) {
    this.options = options;
    this.slot = slot;
    this.marker = MARKERS[slot % MARKERS.length] as string;
    this.dash = DASHES[slot % DASHES.length] ?? [];
  }

  get label(): string {
    return String(this.options.label ?? this.options.name);
  }

  get color(): string {
    return this.options.color ?? seriesColor(this.slot);
  }
}

/** A chart's series, in the legend's order. */
export class SeriesSet {
  all: readonly Series[] = [];
  #byName = new Map<string, Series>();
  readonly #onChange: () => void;

  constructor(onChange: () => void) {
    this.#onChange = onChange;
  }

  get shown(): Series[] {
    return this.all.filter(({ hidden }) => !hidden);
  }

  get(name: string): Series | undefined {
    return this.#byName.get(name);
  }

  /** The series of a name, which is added if it is new and there is room. */
  getOrAdd(name: string = this.all[0]?.options.name ?? "Value"): Series | undefined {
    if (!this.#byName.has(name) && this.all.length < MAX_SERIES) {
      this.set([...this.all.map(({ options }) => options), { name }]);
    }
    return this.#byName.get(name);
  }

  /** A series whose name is still listed keeps its points, its style, and whether the user has hidden it. */
  set(list: readonly SeriesOptions[]): void {
    if (list.length > MAX_SERIES) {
      throw new RangeError(`A chart holds ${MAX_SERIES} series, not ${list.length}. Spread them over several charts.`);
    }
    const taken = new Set(list.map(({ name }) => this.#byName.get(name)?.slot));
    const next = new Map<string, Series>();
    for (const options of list) {
      let series = next.get(options.name) ?? this.#byName.get(options.name);
      if (!series || series.options.hidden !== options.hidden) {
        let slot = 0;
        while (taken.has(slot)) slot++;
        series ??= new Series(options, slot);
        series.hidden = options.hidden ?? false;
        taken.add(series.slot);
      }
      series.options = options;
      next.set(options.name, series);
    }
    this.#byName = next;
    this.all = [...next.values()];
    this.#onChange();
  }
}
